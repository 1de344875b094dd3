"""Converts between a route's stops and the engine's trips, in which a depot order is one stop."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from dayrunner_core.model import NEVER, Request, Route, Stop, Via
from dayrunner_core.rules.depots import depot_on_the_way
from dayrunner_core.rules.position import Origin, cargo_at
from dayrunner_core.state import Courier, Job
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View

Waypoint = Stop | str
"""A stop, or the id of a depot at which the vehicle loads a trip or unloads."""


def fits_a_trip(request: Request) -> bool:
    """Whether it is a depot order whose loading has no terms but `ready_at` and `pickup_minutes`."""
    own_terms = (
        request.pickup_windows or request.pickup_setup_s or min(request.pickup_by, request.max_ride_s) < NEVER
    )
    return request.pickup is None and not own_terms


def read_routes(
    view: View, keys: Sequence[str], origins: Sequence[Origin], plan: Plan, trips: bool
) -> tuple[list[list[Waypoint]], dict[str, str]]:
    """Each origin's route as waypoints, and the depots chosen for loadings that stay stops."""
    routes, loaded_at = list[list[Waypoint]](), dict[str, str]()
    for key, start in zip(keys, origins, strict=True):
        via = via_of(view, plan, key)
        if not via and all(view.jobs[request_id].request.pickup for request_id, _ in start.route):
            routes.append(list(start.route))
            continue
        depots = list(_depots_on_route(view.couriers[key], start, via, view.jobs))
        routes.append(_to_waypoints(start, depots, view.jobs, trips))
        chosen = (stop for stop in routes[-1] if not isinstance(stop, str) and stop in via)
        loaded_at |= {stop[0]: via[stop] for stop in chosen if view.jobs[stop[0]].request.is_loading(stop[1])}
    return routes, loaded_at


def _depots_on_route(
    courier: Courier, start: Origin, via: Via, jobs: Mapping[str, Job]
) -> Iterator[str | None]:
    """For each stop of `start.route`: where it loads, or where the courier unloads before it."""
    cargo = cargo_at(courier, start, jobs) if via else None
    for stop in start.route:
        request = jobs[stop[0]].request
        depot_id = depot_on_the_way(courier, stop, request, via)
        if cargo is not None:
            depot_id = depot_id if request.is_loading(stop[1]) or cargo.unloads_at(depot_id) else None
            cargo = cargo.after_depot(depot_id).after_stop(request, stop[1])
        yield depot_id


def _to_waypoints(
    start: Origin, depots: Sequence[str | None], jobs: Mapping[str, Job], trips: bool
) -> list[Waypoint]:
    """With `trips`, one depot call replaces the loadings of a trip, if that leaves their times as they are.

    Other loadings stay stops, such as one whose delivery follows a later depot call.
    """
    route, waypoints, delivered = start.route, list[Waypoint](), set[str]()
    end = len(route)
    while end:
        stop, depot_id, first = route[end - 1], depots[end - 1], end
        while (
            trips
            and first
            and depots[first - 1] == depot_id
            and _loads_for(route[first - 1], delivered, jobs)
        ):
            first -= 1
        if first < end:
            ready = [max(jobs[key].request.ready_at, start.free_at) for key, _ in route[first:end]]
            end = first + ready.index(max(ready))
        else:
            waypoints.append(stop)
            delivered.add(stop[0])
            end -= 1
            depot_id = None if jobs[stop[0]].request.is_loading(stop[1]) else depot_id
        if depot_id is not None:
            waypoints.append(depot_id)
            delivered = set()
    return waypoints[::-1]


def _loads_for(stop: Stop, delivered: set[str], jobs: Mapping[str, Job]) -> bool:
    return stop[1] == "pickup" and stop[0] in delivered and fits_a_trip(jobs[stop[0]].request)


def to_route(
    waypoints: Iterable[Waypoint], orders: Mapping[str, Request], loaded_at: Mapping[str, str], own_depot: str
) -> tuple[Route, dict[Stop, str]]:
    """The inverse of `read_routes`. `orders` has the requests whose loadings the depot calls stand for.

    The order that is ready last is loaded first, so that the loading is one unbroken visit. The others are
    loaded in the reverse of their deliveries.
    """
    stops, via, trip = list[Stop](), dict[Stop, str](), list[Request]()
    for waypoint in reversed(list(waypoints)):
        if not isinstance(waypoint, str):
            stops.append(waypoint)
            if waypoint[1] == "pickup" and loaded_at.get(waypoint[0], own_depot) != own_depot:
                via[waypoint] = loaded_at[waypoint[0]]
            trip += [orders[waypoint[0]]] if waypoint[0] in orders else []
        elif trip:
            trip.sort(key=lambda order: -order.ready_at)
            stops += (Stop(order.id, "pickup") for order in reversed(trip))
            via |= {Stop(o.id, "pickup"): waypoint for o in trip if waypoint != own_depot and not o.depot}
            trip = []
        elif stops:
            via.setdefault(stops[-1], waypoint)
    return tuple(reversed(stops)), via
