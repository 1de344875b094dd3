"""The figures of `summary.json`, worked out again."""

from collections import Counter

from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import RecomputedFigures
from dayrunner.verification.shifts import DrivenLeg, DrivenShift

FINAL_STATUSES = ("served", "unserved", "cancelled", "rejected")


def recompute(day: CheckedDay) -> RecomputedFigures:
    """From the stops. Only how a request ended unserved, and its reassignments, come from the outcomes."""
    outcomes, parcels = day.written.outcomes, day.parcels.values()
    statuses = Counter(outcome.status for outcome in outcomes)
    km, used = distance_km(day), shifts_used(day)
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
        cost=None if km is None else round(cost(day, km, len(used)), 3),
        reassignments=sum(outcome.reassignments for outcome in outcomes),
        estimated_legs=sum("estimated" in stop.notes for stop in day.written.stops),
    )


def lateness_min(day: CheckedDay) -> float:
    return sum(parcel.late_s for parcel in day.parcels.values()) / 60


def driving_hours(day: CheckedDay) -> float:
    return round(sum(leg.stop.arrived_at - leg.stop.set_off_at for leg in day.legs) / 3600, 3)


def distance_km(day: CheckedDay) -> float | None:
    return None if any(leg.trip is None for leg in day.legs) else measured_km(day)


def measured_km(day: CheckedDay) -> float:
    """Over the legs that can be measured, each in whole metres."""
    return sum(round(1000 * leg.trip.km) for leg in day.legs if leg.trip) / 1000


def cost(day: CheckedDay, km: float, shifts: int) -> float:
    costs = day.settings.costs
    return costs.per_km * km + costs.per_late_minute * lateness_min(day) + costs.per_vehicle * shifts


def shifts_used(day: CheckedDay) -> set[DrivenShift]:
    return {leg.shift for leg in day.legs if _moves(leg)} | set(day.handlings_of)


def _moves(leg: DrivenLeg) -> bool:
    return leg.trip is None or round(1000 * leg.trip.km) > 0
