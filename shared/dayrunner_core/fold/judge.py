"""Checks a plan against the state. Routing checks its timing, since the fold has no travel times."""

from collections.abc import Mapping, Sequence

from dayrunner_core.journal.events import PlannedRoute
from dayrunner_core.model import Depot
from dayrunner_core.rules.load import first_overload
from dayrunner_core.rules.position import can_turn, cargo_at, origin
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Job


def plan_fault(
    routes: Sequence[PlannedRoute],
    jobs: Mapping[str, Job],
    couriers: Mapping[str, Courier],
    depots: Mapping[str, Depot],
    settings: Settings,
    now: int,
) -> str | None:
    """The first reason why these routes are void, or None."""
    changed = {route.courier: route for route in routes}
    if len(changed) < len(routes):
        return "a courier has two routes"
    seen: set[str] = set()
    for route in routes:
        courier = couriers.get(route.courier)
        if courier is None or courier.duty == "failed":
            return f"courier {route.courier!r} is not at work"
        if route.diverts and not (settings.rules.diversion and can_turn(courier, now)):
            return f"courier {route.courier!r} cannot be turned round"
        for _, depot_id in route.via:
            if depot_id not in depots and (depot_id or depots):
                return f"there is no depot {depot_id!r}"
        if fault := route_fault(route, courier, jobs, now):
            return f"courier {route.courier!r}: {fault}"
        for job in [jobs[stop.request_id] for stop in route.stops if stop.kind == "pickup"]:
            if job.id in seen:
                return f"request {job.id!r} is planned twice"
            seen.add(job.id)
            if job.courier is not None:
                giver, leg = changed.get(job.courier), couriers[job.courier].leg
                if giver is None:
                    return f"request {job.id!r} is still on the route of {job.courier!r}"
                if leg is not None and leg.request_id == job.id and not giver.diverts:
                    return f"courier {job.courier!r} is already on the way to request {job.id!r}"
    return None


def route_fault(route: PlannedRoute, courier: Courier, jobs: Mapping[str, Job], now: int) -> str | None:
    start = origin(courier, jobs, now, turning=route.diverts)
    aboard = set(start.aboard)
    for request_id, kind in route.stops:
        job = jobs.get(request_id)
        if job is None:
            return f"request {request_id!r} is not open"
        if kind == "delivery":
            if request_id not in aboard:
                return f"delivers request {request_id!r} without holding it"
            aboard.remove(request_id)
            continue
        if kind != "pickup" or job.status == "aboard":
            return f"request {request_id!r} has no {kind} left to do"
        if courier.duty != "on" or not job.may_go_to(courier.shift):
            return f"may not take request {request_id!r}"
        if job.request.delivery is not None:
            aboard.add(request_id)
    cargo = cargo_at(courier, start, jobs)
    if (index := first_overload(courier, cargo, route.stops, dict(route.via), jobs)) is not None:
        return f"has no room for request {route.stops[index].request_id!r}"
    return f"never delivers request {min(aboard)!r}" if aboard else None
