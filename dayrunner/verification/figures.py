"""The figures of `summary.json`, worked out again."""

from collections import Counter
from collections.abc import Iterable
from math import inf

from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import RecomputedFigures
from dayrunner.verification.shifts import DrivenLeg, DrivenShift

FINAL_STATUSES = ("served", "unserved", "cancelled", "rejected")


def recompute(day: CheckedDay) -> RecomputedFigures:
    """From the stops. Only how a request ended unserved, and its reassignments, come from the outcomes."""
    outcomes, parcels = day.written.outcomes, day.parcels.values()
    statuses = Counter(outcome.status for outcome in outcomes)
    km, used = distance_km(day), shifts_used(day)
    waits_s = _times_to_door_s(day, day.asap_ids)
    return RecomputedFigures(
        requests=len(parcels) + len(day.bad_row_ids),
        served=sum(parcel.serving is not None for parcel in parcels),
        unserved=statuses["unserved"],
        cancelled=statuses["cancelled"],
        rejected=statuses["rejected"],
        open=sum(outcome.status not in FINAL_STATUSES for outcome in outcomes),
        unserved_by_reason=dict(Counter(each.reason for each in outcomes if each.status == "unserved")),
        late=sum(parcel.late_s > 0 for parcel in parcels),
        lateness_min=round(lateness_min(day), 2),
        distance_km=km,
        driving_hours=driving_hours(day),
        vehicles_used=len({shift.terms.id for shift in used}),
        shifts_used=len(used),
        cost=None if km is None else round(cost(day), 3),
        reassignments=sum(outcome.reassignments for outcome in outcomes),
        estimated_legs=sum("estimated" in stop.notes for stop in day.written.stops),
        working_hours=round(sum(shift.working_s for shift in day.shifts) / 3600, 3),
        door_min_mean=_mean_min(_times_to_door_s(day, day.parcels)),
        asap_served=len(waits_s),
        asap_door_min_mean=_mean_min(waits_s),
        waiting_cost=round(_waiting_cost(day), 3),
        work_spread=round(_work_spread(day), 2),
    )


def lateness_min(day: CheckedDay) -> float:
    return sum(parcel.late_s for parcel in day.parcels.values()) / 60


def driving_hours(day: CheckedDay) -> float:
    return round(sum(leg.stop.arrived_at - leg.stop.set_off_at for leg in day.legs) / 3600, 3)


def distance_km(day: CheckedDay) -> float | None:
    return None if any(leg.trip is None for leg in day.legs) else measured_km(day)


def measured_km(day: CheckedDay) -> float:
    return round(sum(shift.measured_km for shift in day.shifts), 3)


def cost(day: CheckedDay) -> float:
    """Over the legs that can be measured, with each shift at its own prices."""
    total, used = day.settings.costs.per_late_minute * lateness_min(day), shifts_used(day)
    if "waiting_cost" in day.written.summary:  # The first release did not price waiting.
        total += _waiting_cost(day)
    for shift in day.shifts:
        prices = shift.terms.prices
        total += prices.per_km * shift.measured_km + prices.per_hour * shift.working_s / 3600
        total += prices.per_vehicle * (shift in used)
    return total


def shifts_used(day: CheckedDay) -> set[DrivenShift]:
    worked = {leg.shift for leg in day.legs if _moves(leg) or "failed" in leg.stop.notes}
    return worked | set(day.handlings_of)


def _waiting_cost(day: CheckedDay) -> float:
    return day.settings.costs.per_wait_minute * sum(_times_to_door_s(day, day.asap_ids)) / 60


def _work_spread(day: CheckedDay) -> float:
    busy_s = [each for shift in day.shifts if (each := shift.busy_s) > 0]
    return len(busy_s) * max(busy_s) / sum(busy_s) if busy_s else 0.0


def _mean_min(times_s: list[float]) -> float:
    return round(sum(times_s) / len(times_s) / 60, 2) if times_s else 0.0


def _times_to_door_s(day: CheckedDay, request_ids: Iterable[str]) -> list[float]:
    times_s = []
    for parcel in (day.parcels[request_id] for request_id in request_ids):
        request, outcome = parcel.request, day.outcomes.get(parcel.request.id)
        created_at = request.created_at
        if day.from_journal and outcome and outcome.created_at is not None:
            created_at = min(created_at, outcome.created_at)  # A live request may be backdated.
        if (last := parcel.serving) and (ready_at := max(created_at, request.pickup_windows.opens_at)) > -inf:
            times_s.append(max(last.start - ready_at, 0))
    return times_s


def _moves(leg: DrivenLeg) -> bool:
    return leg.trip is None or round(1000 * leg.trip.km) > 0
