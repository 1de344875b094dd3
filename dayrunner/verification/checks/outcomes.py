"""`outcomes.csv` has one row for each request, and tells the same story as the stops."""

from collections import Counter
from collections.abc import Iterator
from math import inf, isfinite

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
            agrees |= stated == "unserved, delivery_failed" and bool(parcel.failed_deliveries())
        elif parcel.handlings:
            shown, agrees = "it left aboard", stated == "unserved, stranded"
        else:
            shown = "no pickup"
            after_pickup = "returned_to_sender", "stranded", "delivery_failed"
            agrees = outcome.status != "served" and outcome.reason not in after_pickup
            agrees &= outcome.reason != "pickup_failed" or bool(parcel.failures)
            if outcome.status == "cancelled":
                agrees = outcome.reason == "cancelled_before_pickup"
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
        has_its_depot = parcel.request.depot in ("", *(depot.id for depot in day.depots.listed))
        if (
            outcome.status == "rejected"
            and has_its_depot
            and all(_is_in_area(day, place) for place in places)
        ):
            yield parcel.fault("outcome", "it is rejected, but nothing is wrong with its row")


@check
def reasons_about_the_fleet(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        if outcome.reason not in ("missing_skill", "too_heavy"):
            continue
        request = parcel.request
        loads = (
            [*request.load.items(), *request.collect_load.items()] if outcome.reason == "too_heavy" else []
        )
        for terms in (shift.terms for shift in day.shifts):
            if min(terms.shift_end, terms.fails_at) <= (outcome.closed_at or 0):
                continue  # It may have left the fleet by the time that the reason was given.
            has_room = all(amount <= terms.capacity.get(suffix, inf) for suffix, amount in loads)
            if request.skills <= terms.skills and has_room:
                yield parcel.fault("outcome", f"{outcome.reason} is untrue of vehicle {terms.id!r}")
                break


@check
def reasons_about_limits(day: CheckedDay) -> Findings:
    """Only that the scenario has such a limit. Whether it shuts the request out depends on the plans."""
    fleet = [shift.terms for shift in day.shifts]
    has_limits = any(min(terms.max_km, terms.max_stops, terms.max_working_s) < inf for terms in fleet)
    for parcel, outcome in _with_outcomes(day):
        if outcome.reason == "shift_limit" and not has_limits:
            yield parcel.fault("outcome", "shift_limit is untrue: no shift has a limit")
        if outcome.reason == "depot_closed":
            depots = (depot for depot in day.depots.listed if parcel.request.depot in ("", depot.id))
            if not (parcel.request.needs_a_depot and any(depot.has_hours for depot in depots)):
                yield parcel.fault("outcome", "depot_closed is untrue: it needs no depot that has hours")


@check
def times_of_service(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        starts = {handling.action: handling.start for handling in reversed(parcel.handlings)}
        times = [("delivered_at", outcome.delivered_at, starts.get("delivery"))]
        if (picked_up_at := starts.get("pickup", starts.get("loading"))) or not parcel.handlings:
            times.append(("picked_up_at", outcome.picked_up_at, picked_up_at))
        for column, stated, shown in times:
            if stated != shown:
                text = f"{column} is {day.clock(stated)}, but by the stops it is {day.clock(shown)}"
                yield parcel.fault("outcome", text)


@check
def times_of_the_request(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        if outcome.status == "rejected":
            continue  # Nothing of a rejected request is kept.
        request = parcel.request
        due_at = (request.delivery_windows if request.delivery else request.pickup_windows).closes_at
        times = []
        backdated = day.from_journal and (outcome.created_at or inf) < request.created_at
        if not backdated:
            times.append(("created_at", outcome.created_at, request.created_at))
        # A parcel that was sent back shows its first deadline, which a live operation may have changed.
        if not (day.from_journal and parcel.handlings and request.cancelled_at < inf):
            times.append(("due_at", outcome.due_at, due_at))
        for column, stated, limit in times:
            if stated != (given := limit if isfinite(limit) else None):
                text = f"{column} is {day.clock(stated)}, but by the scenario it is {day.clock(given)}"
                yield parcel.fault("outcome", text)


@check
def closed_after_the_rest(day: CheckedDay) -> Findings:
    """Only a lower bound: except in lock step, a report arrives some time after what it reports."""
    for outcome in day.written.outcomes:
        if outcome.status in FINAL_STATUSES and outcome.closed_at is None:
            yield RuleFault("outcome", f"it is {outcome.status} with no closed_at", request_id=outcome.id)
    for parcel, outcome in _with_outcomes(day):
        at, event = max(_before_closing(parcel, outcome), default=(-inf, ""))
        if outcome.closed_at is not None and outcome.closed_at < at:
            text = f"closed_at is {day.clock(outcome.closed_at)}, before {event} at {day.clock(at)}"
            yield parcel.fault("outcome", text)


@check
def last_holder(day: CheckedDay) -> Findings:
    vehicle_ids = {shift.terms.id for shift in day.shifts}
    for outcome in day.written.outcomes:
        parcel, holder = day.parcels.get(outcome.id), None
        if parcel and parcel.handlings:
            # A parcel that waits in vain to be recovered is no longer any courier's.
            if not (parcel.left_aboard and day.settings.rules.on_breakdown == "recover"):
                holder = parcel.handlings[-1].shift.terms.id
        elif parcel and parcel.failures and outcome.reason == "pickup_failed":
            holder = parcel.failures[-1].shift.terms.id
        elif outcome.vehicle_id in vehicle_ids and _may_be_assigned(outcome):
            continue
        if outcome.vehicle_id != holder:
            stated, shown = (f"vehicle {id!r}" if id else "no vehicle" for id in (outcome.vehicle_id, holder))
            text = f"outcomes.csv gives it to {stated}, but by the stops it ends with {shown}"
            yield parcel.fault("outcome", text) if parcel else RuleFault("outcome", text, None, outcome.id)


@check
def late_minutes(day: CheckedDay) -> Findings:
    for parcel, outcome in _with_outcomes(day):
        if abs(outcome.late_min - parcel.late_s / 60) > ROUNDING_MIN:
            text = f"late_min is {outcome.late_min:.2f}, but by the stops it is {parcel.late_s / 60:.2f}"
            latest = max(parcel.handlings, key=lambda handling: handling.late_s) if parcel.late_s else parcel
            yield latest.fault("lateness", text)


def _with_outcomes(day: CheckedDay) -> Iterator[tuple[Parcel, WrittenOutcome]]:
    return ((parcel, day.outcomes[key]) for key, parcel in day.parcels.items() if key in day.outcomes)


def _before_closing(parcel: Parcel, outcome: WrittenOutcome) -> Iterator[tuple[float, str]]:
    """What must have happened before the request could end as it did, with its time."""
    request = parcel.request
    # Closing an operation also ends the requests that were sent ahead of their `created_at`.
    if outcome.status != "rejected" and outcome.reason != "operation_closed":
        yield request.created_at, "its creation"
    if outcome.status == "cancelled" and request.cancelled_at < inf:
        yield request.cancelled_at, "its cancellation"
    for last in parcel.handlings[-1:]:
        yield last.end, f"the end of the {last.action}"
        if parcel.left_aboard and last.shift_is_certain and last.shift.terms.fails_at < inf:
            yield last.shift.terms.fails_at, "the breakdown"


def _may_be_assigned(outcome: WrittenOutcome) -> bool:
    """Whether a courier may have been about to collect it, which no row shows."""
    return outcome.status not in FINAL_STATUSES or outcome.reason == "operation_closed"


def _is_in_area(day: CheckedDay, place: Point) -> bool:
    """The loader refuses other places, but a scenario made in memory can have them."""
    travel, radius_km = day.settings.travel, day.settings.rules.service_radius_km
    if travel.model == "matrix" and not day.meter.in_matrix(place):
        return False
    starts = (shift.terms.start for shift in day.shifts)
    return not travel.geographic or any(day.meter.straight_km(start, place) <= radius_km for start in starts)
