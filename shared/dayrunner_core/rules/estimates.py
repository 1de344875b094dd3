"""When visits and requests are expected to happen. No time that is still to come lies in the past."""

from functools import cached_property
from typing import NamedTuple

from dayrunner_core.clock import midnight
from dayrunner_core.model import ALWAYS, Stop, Visit
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.costs import lateness_s
from dayrunner_core.rules.workdays import servable_from
from dayrunner_core.state import Courier, Job, State

AT_RISK_WITHIN_S = 900
"""A request without a courier is at risk this long before its deadline."""
SHIFTS_NEEDED_S = 2 * 3_600
"""A booking that no shift covers is at risk this long before its time, as is an `asap` request that
waits this long for a shift to begin."""
_LACKS_A_SHIFT = (reasons.NO_COURIER, reasons.MISSING_SKILL, reasons.TOO_HEAVY)


def expected_visits(state: State, vehicle_id: str) -> list[tuple[Courier, Visit]]:
    """What is left of all the vehicle's shifts, in time order. What is overdue moves up to now."""
    visits, free_at = list[tuple[Courier, Visit]](), state.now
    for courier in state.couriers_of(vehicle_id):
        for visit in courier.visits_left:
            if visit is courier.leg and not visits:
                visit = _under_way(visit, courier.arrived, state.now)
            elif visit.set_off_at < free_at:
                visit = _driven(visit, free_at, free_at + visit.drive_s)
            visits.append((courier, visit))
            free_at = visit.service_end
    return visits


def _under_way(leg: Visit, arrived: bool, now: int) -> Visit:
    if arrived:
        return leg if leg.service_end >= now else replace(leg, service_end=now)
    return leg if leg.arrived_at >= now else _driven(leg, leg.set_off_at, now)


def _driven(visit: Visit, set_off_at: int, arrived_at: int) -> Visit:
    start = max(arrived_at, visit.service_start)
    end = start + visit.service_s
    return replace(visit, set_off_at=set_off_at, arrived_at=arrived_at, service_start=start, service_end=end)


class Estimate(NamedTuple):
    """The start of service at each stop: the actual time if it has begun, else the itinerary's."""

    pickup_at: int | None
    delivery_at: int | None
    late_s: int
    at_risk: bool
    awaits_shifts: bool = False
    """It is booked for later, and no shift has been entered that could serve it."""


class Estimates:
    """Caches the itineraries of one state, so make a new instance after the state has changed."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._starts: dict[str | None, dict[Stop | None, int]] = {None: {}}

    def of(self, job: Job) -> Estimate:
        if job.closed_at is not None:
            return Estimate(job.picked_up_at, job.delivered_at, job.late_s, at_risk=False)
        now, request, starts = self._state.now, job.request, self._starts_of(job.courier)
        pickup_at = job.picked_up_at if job.status == "aboard" else starts.get(Stop(job.id, "pickup"))
        delivery_at = starts.get(Stop(job.id, "delivery"))
        late_s = 0 if job.returning else job.late_s
        for stop in job.stops:
            # A pickup may have started already; a delivery is late for as long as it is not confirmed.
            start = (pickup_at or now) if stop.kind == "pickup" else max(delivery_at or now, now)
            late_s = lateness_s(start, request.window_at(stop.kind, start)[1], late_s)
        if self._awaits_shifts(job):
            return Estimate(None, None, late_s, at_risk=False, awaits_shifts=True)
        return Estimate(pickup_at, delivery_at, late_s, at_risk=late_s > 0 or self._is_stuck(job))

    def _is_stuck(self, job: Job) -> bool:
        now, request = self._state.now, job.request
        if job.courier is None:
            return job.reason not in ("", reasons.POSTPONED) or request.deadline - now < AT_RISK_WITHIN_S
        starts_at = self._state.couriers[job.courier].shift.starts_at
        return request.asap and starts_at > max(now, servable_from(request)) + SHIFTS_NEEDED_S

    def _awaits_shifts(self, job: Job) -> bool:
        request, state = job.request, self._state
        if job.reason not in _LACKS_A_SHIFT or job.pinned_to or not request.has_times:
            return False
        opens_later = max(request.ready_at, request.deliver_after) > state.now
        needed_at = servable_from(request) if opens_later or request.lacks_deadline else request.deadline
        if state.now >= needed_at - SHIFTS_NEEDED_S or not (opens_later or needed_at >= state.day_ends_at):
            return False
        return job.reason == reasons.NO_COURIER or self._last_start < midnight(needed_at, state.settings.zone)

    @cached_property
    def _last_start(self) -> int:
        return max((courier.shift.starts_at for courier in self._state.couriers.values()), default=ALWAYS)

    def _starts_of(self, key: str | None) -> dict[Stop | None, int]:
        vehicle_id = key and self._state.couriers[key].shift.vehicle_id
        if vehicle_id not in self._starts:
            visits = expected_visits(self._state, vehicle_id or "")
            self._starts[vehicle_id] = {visit.stop: visit.service_start for _, visit in visits}
        return self._starts[vehicle_id]
