"""Where a courier is, and where their next plan starts from."""

from collections.abc import Mapping
from typing import NamedTuple

from dayrunner_core.model import Place, Quantities, Route, Visit
from dayrunner_core.rules.load import Cargo
from dayrunner_core.state import Courier, Job
from dayrunner_core.travel import shapes


class Origin(NamedTuple):
    """The courier's state at the earliest moment from which a plan can change anything."""

    place: Place
    free_at: int
    aboard: dict[str, int]
    """The requests aboard, with the time at which each one's ride began."""
    load: Quantities
    route: Route
    """The stops planned from there."""
    owes_break: bool


def share_driven(courier: Courier, at: int) -> float:
    leg = courier.leg
    if leg is None:
        return 0.0
    if courier.arrived or at >= leg.arrived_at:
        return 1.0
    return max(at - leg.set_off_at, 0) / max(leg.arrived_at - leg.set_off_at, 1)


def position(courier: Courier, at: int) -> Place:
    """Interpolated along the road of the leg under way or, if that is unknown, along a straight line."""
    share = share_driven(courier, at)
    if courier.leg is None or share == 0:
        return courier.place
    if share == 1:
        return courier.leg.place
    if courier.leg.shape:
        return shapes.first_part(courier.leg.shape, share)[-1]
    (a, b), (c, d) = courier.place, courier.leg.place
    return round(a + share * (c - a), 6), round(b + share * (d - b), 6)


def can_turn(courier: Courier, now: int) -> bool:
    return courier.leg is not None and not courier.arrived and now < courier.leg.arrived_at


def origin(courier: Courier, jobs: Mapping[str, Job], now: int, turning: bool = False) -> Origin:
    """Where a plan starts: after the leg under way or, when `turning`, where the courier now is."""
    aboard = {request_id: jobs[request_id].ride_started_at or now for request_id in courier.aboard}
    owes_break = courier.shift.rest is not None and not courier.has_rested
    leg, load = courier.leg, courier.load
    if leg is None:
        return Origin(courier.place, max(now, courier.free_at), aboard, load, courier.route, owes_break)
    stop = leg.stop
    if turning:
        route = (stop, *courier.route) if stop else courier.route
        return Origin(position(courier, now), now, aboard, load, route, owes_break)
    free_at = max(leg.service_end, now if courier.arrived else now + leg.service_s)
    if stop is not None:
        request = jobs[stop.request_id].request
        if stop.kind == "delivery":
            del aboard[request.id]
        elif request.delivery is not None:
            aboard[request.id] = free_at
    load = Cargo.of(courier).after_visit(leg, jobs).load
    return Origin(leg.place, free_at, aboard, load, courier.route, owes_break and leg.kind != "break")


def leg_before(courier: Courier, start: Origin) -> Visit | None:
    """The leg under way, if the plan starts after it rather than turning the courier round."""
    leg = courier.leg
    return leg if leg and start.place == leg.place and start.free_at >= leg.service_end else None


def cargo_at(courier: Courier, start: Origin, jobs: Mapping[str, Job]) -> Cargo:
    cargo, leg = Cargo.of(courier), leg_before(courier, start)
    return cargo.after_visit(leg, jobs) if leg else cargo


def setup_spent_s(courier: Courier, start: Origin) -> int:
    """The set-up time already spent at the place where the plan starts."""
    if leg := leg_before(courier, start):
        return leg.setup_s
    return courier.setup_s if start.place == courier.place else 0


def has_set_out(courier: Courier, start: Origin) -> bool:
    """Whether the courier must drive to the end place even with no stop to make."""
    return courier.legs_done > 0 or courier.leg is not None or start.owes_break
