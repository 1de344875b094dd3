"""`outcomes.csv` has one row for each request, and tells the same story as the stops."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.figures import FINAL_STATUSES
from dayrunner.verification.parcels import Parcel
from dayrunner.verification.results import RuleFault
from dayrunner.verification.terms import Point
from dayrunner.verification.written import WrittenOutcome

ROUNDING_MIN = 0.0051


@check
def one_outcome_each(day: CheckedDay) -> Findings:
    counts = Counter(outcome.id for outcome in day.written.outcomes)
    for request_id in (*day.parcels, *day.bad_row_ids):
        if (count := counts.pop(request_id, 0)) != 1:
            yield RuleFault("outcome", f"outcomes.csv has {count} rows for it", request_id=request_id)
    for request_id in counts:
        yield RuleFault("outcome", "it is in outcomes.csv, but not in the scenario", request_id=request_id)


@check
def final_with_a_reason(day: CheckedDay) -> Findings:
    for outcome in day.written.outcomes:
        if outcome.status not in FINAL_STATUSES:
            yield RuleFault("outcome", f"it is still {outcome.status}", request_id=outcome.id)
        elif outcome.status != "served" and not outcome.reason:
            yield RuleFault("outcome", f"it is {outcome.status} with no reason", request_id=outcome.id)


@check
def status_follows_from_stops(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        stated = f"{outcome.status}, {outcome.reason}" if outcome.reason else outcome.status
        if parcel.serving:
            shown, agrees = "it served", stated == "served"
        elif parcel.returned:
            shown, agrees = "it taken back", stated == "cancelled, returned_to_sender"
        elif parcel.handlings:
            shown, agrees = "it left aboard", stated == "unserved, stranded"
        else:
            shown = "no pickup"
            agrees = outcome.status != "served" and outcome.reason not in ("returned_to_sender", "stranded")
        if not agrees:
            yield parcel.fault("outcome", f"outcomes.csv says {stated!r}, but the stops show {shown}")


@check
def cancelled_if_called_off(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        cancelled_at = parcel.request.cancelled_at
        if outcome.status == "cancelled" and cancelled_at == inf:
            yield parcel.fault("outcome", "it is cancelled, but has no cancelled_at")
        elif (
            outcome.status == "unserved" and not parcel.handlings and (outcome.closed_at or 0) > cancelled_at
        ):
            yield parcel.fault("outcome", f"it is unserved, but was cancelled at {day.clock(cancelled_at)}")


@check
def rejected_if_bad_input(day: CheckedDay) -> Findings:
    for request_id in day.bad_row_ids:
        if (outcome := day.outcomes.get(request_id)) and outcome.status != "rejected":
            yield RuleFault("outcome", f"its row is bad, but it is {outcome.status}", request_id=request_id)
    for parcel, outcome in _with_outcomes(day):
        places = filter(None, (parcel.request.pickup, parcel.request.delivery))
        if outcome.status == "rejected" and all(_is_in_area(day, place) for place in places):
            yield parcel.fault("outcome", "it is rejected, but nothing is wrong with its row")


@check
def reasons_about_the_fleet(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        if outcome.reason not in ("missing_skill", "too_heavy"):
            continue
        request = parcel.request
        load = request.load if outcome.reason == "too_heavy" else {}
        for terms in (shift.terms for shift in day.shifts):
            if min(terms.shift_end, terms.fails_at) <= (outcome.closed_at or 0):
                continue  # It may have left the fleet by the time that the reason was given.
            has_room = all(amount <= terms.capacity.get(suffix, inf) for suffix, amount in load.items())
            if request.skills <= terms.skills and has_room:
                yield parcel.fault("outcome", f"{outcome.reason} is untrue of vehicle {terms.id!r}")
                break


@check
def vehicle_and_times(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        starts = {handling.action: handling.start for handling in reversed(parcel.handlings)}
        times = [("delivered_at", outcome.delivered_at, starts.get("delivery"))]
        if (picked_up_at := starts.get("pickup", starts.get("loading"))) or not parcel.handlings:
            times.append(("picked_up_at", outcome.picked_up_at, picked_up_at))
        for column, stated, shown in times:
            if stated != shown:
                text = f"{column} is {day.clock(stated)}, but by the stops it is {day.clock(shown)}"
                yield parcel.fault("outcome", text)
        finished = parcel.handlings and not parcel.left_aboard
        if finished and outcome.vehicle_id != parcel.handlings[-1].shift.terms.id:
            yield parcel.fault("outcome", f"outcomes.csv gives it to vehicle {outcome.vehicle_id or ''!r}")


@check
def late_minutes(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        if abs(outcome.late_min - parcel.late_s / 60) > ROUNDING_MIN:
            text = f"late_min is {outcome.late_min:.2f}, but by the stops it is {parcel.late_s / 60:.2f}"
            latest = max(parcel.handlings, key=lambda handling: handling.late_s) if parcel.late_s else parcel
            yield latest.fault("lateness", text)


def _with_outcomes(day: CheckedDay) -> Iterator[tuple[Parcel, WrittenOutcome]]:
    return ((parcel, day.outcomes[key]) for key, parcel in day.parcels.items() if key in day.outcomes)


def _is_in_area(day: CheckedDay, place: Point) -> bool:
    """The loader refuses other places, but a scenario made in memory can have them."""
    travel, radius_km = day.settings.travel, day.settings.rules.service_radius_km
    if travel.model == "matrix" and not day.meter.in_matrix(place):
        return False
    starts = (shift.terms.start for shift in day.shifts)
    return not travel.geographic or any(day.meter.straight_km(start, place) <= radius_km for start in starts)
