"""What couriers are doing, and who has a request."""

from typing import Literal

from dayrunner_core.state import Courier, Job, State

Activity = Literal["driving", "serving", "waiting", "idle", "resting", "failed"]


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
