"""Bounds a paired request's cost for every courier of a fleet, by straight lines and with no hard rule."""

import math
from typing import NamedTuple

from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel, kernel


class PathStop(NamedTuple):
    """A place as a point in km, and its window. A courier's path starts with one for the origin."""

    x: float
    y: float
    z: float
    opens_at: float
    service_s: float
    due_at: float


class CourierTerms(NamedTuple):
    """A row of `Fleet.terms`."""

    s_per_km: float
    ends_at: float
    per_km: float
    per_vehicle: float  # 0 once the vehicle is in use.
    path_first: float  # The row in `Fleet.paths` at which the courier's path begins.
    path_length: float


FAR = 2
"""A courier whose detour alone costs this many times the lowest bound so far gets no closer bound."""
X, Y, Z, OPENS_AT, SERVICE_S, DUE_AT = range(len(PathStop._fields))


class Path(NamedTuple):
    """Rows `first` to `end - 1` of `stops`, and the pace at which they are driven."""

    stops: Floats
    first: int
    end: int
    s_per_km: float


@kernel
def least_costs(
    request: Floats, paths: Floats, terms: Floats, per_late_s: float, now: float, costs: Floats
) -> None:
    """Fill `costs`. `request` has the pickup and the delivery. An empty path gives no bound but 0."""
    lowest = math.inf
    for courier in range(len(costs)):
        s_per_km, ends_at, per_km, per_vehicle, first, length = terms[courier]
        path = Path(paths, max(int(first), 0), min(int(first + length), len(paths)), s_per_km)
        if path.first >= path.end:
            least = 0.0 if ends_at >= now else math.inf
        elif ends_at < max(now, request[0, OPENS_AT]):
            least = math.inf
        else:
            least = per_km * _least_detour_km(path, request)
            if least <= FAR * lowest:
                least = _cheapest_insertion(path, request, per_km, per_late_s, now)
                lowest = min(lowest, least + per_vehicle)
        costs[courier] = least + per_vehicle


@inline_kernel
def _cheapest_insertion(path: Path, request: Floats, per_km: float, per_late_s: float, now: float) -> float:
    least, (km, late_s) = math.inf, _walk(path, request, -1, -1, now)
    for pickup_after in range(path.first, path.end):
        for delivery_after in range(pickup_after, path.end):
            new_km, new_late_s = _walk(path, request, pickup_after, delivery_after, now)
            least = min(least, per_km * (new_km - km) + per_late_s * (new_late_s - late_s))
    return least


@inner_kernel
def _walk(
    path: Path, request: Floats, pickup_after: int, delivery_after: int, now: float
) -> tuple[float, float]:
    """The km and the seconds of lateness of a path with the request inserted."""
    km, late_s, here = 0.0, 0.0, path.stops[path.first]
    at = max(here[OPENS_AT], now)
    for index in range(path.first, path.end):
        for stop, is_visited in (
            (path.stops[index], index > path.first),
            (request[0], index == pickup_after),
            (request[1], index == delivery_after),
        ):
            if is_visited:
                leg_km = _km(here, stop)
                start = max(at + leg_km * path.s_per_km, stop[OPENS_AT])
                km, late_s = km + leg_km, late_s + max(start - stop[DUE_AT], 0.0)
                here, at = stop, start + stop[SERVICE_S]
    return km, late_s


@inline_kernel
def _least_detour_km(path: Path, request: Floats) -> float:
    """To the request's pickup, from any leg of the path or from its end."""
    stops, least = path.stops, math.inf
    from_km = _km(stops[path.first], request[0])
    for index in range(path.first + 1, path.end):
        to_km = _km(stops[index], request[0])
        least, from_km = min(least, from_km + to_km - _km(stops[index - 1], stops[index])), to_km
    return min(least, from_km)


@inline_kernel
def _km(a: Floats, b: Floats) -> float:
    return math.sqrt((a[X] - b[X]) ** 2 + (a[Y] - b[Y]) ** 2 + (a[Z] - b[Z]) ** 2)
