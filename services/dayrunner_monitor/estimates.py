"""The expected times of requests and the activity of couriers, for the API, the map and the metrics."""

from typing import Literal, NamedTuple

from dayrunner_core.model import Stop
from dayrunner_core.rules import reasons
from dayrunner_core.rules.costs import lateness_s
from dayrunner_core.state import Courier, Job, State

AT_RISK_WITHIN_S = 900
"""A request without a courier is at risk this long before its deadline."""

Activity = Literal["driving", "serving", "waiting", "idle", "resting", "failed"]


class Estimate(NamedTuple):
    """The start of service at each stop: the actual time if it is done, else the itinerary's."""

    pickup_at: int | None
    delivery_at: int | None
    late_s: int
    at_risk: bool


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
        late_s = job.late_s
        for stop in job.stops:
            # A pickup may have started already; a delivery is late for as long as it is not confirmed.
            start = (pickup_at or now) if stop.kind == "pickup" else max(delivery_at or now, now)
            late_s = lateness_s(start, request.window_at(stop.kind, start)[1], late_s)
        stuck = job.status == "waiting" and (
            job.reason not in ("", reasons.POSTPONED) or request.deadline - now < AT_RISK_WITHIN_S
        )
        return Estimate(pickup_at, delivery_at, late_s, at_risk=stuck or late_s > 0)

    def _starts_of(self, key: str | None) -> dict[Stop | None, int]:
        if key not in self._starts:
            visits = self._state.couriers[key or ""].visits_left
            self._starts[key] = {visit.stop: visit.service_start for visit in visits}
        return self._starts[key]


def activity_of(courier: Courier, now: int) -> Activity | None:
    """What the courier is doing; None before the shift, and after it once its stops are done."""
    leg, shift = courier.leg, courier.shift
    if leg is not None:
        if leg.kind == "break":
            return "resting"
        if not courier.arrived:
            return "driving"
        has_work = leg.stop is not None or leg.depot is not None
        return "serving" if has_work and now >= leg.service_start else "waiting"
    if now < shift.starts_at:
        return None
    if courier.route:
        return "waiting"
    if courier.duty == "off" or now > courier.ends_at:
        return None
    return "failed" if courier.duty == "failed" else "idle"


def vehicle_of(job: Job, state: State) -> str | None:
    """The vehicle that has the request, or had it when it ended."""
    if job.courier is None:
        return None
    courier = state.couriers.get(job.courier)
    return courier.shift.vehicle_id if courier else job.history[-1].vehicle_id
