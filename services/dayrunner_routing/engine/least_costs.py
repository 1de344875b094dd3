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


FAR = 2
"""A courier whose detour alone costs this many times the lowest bound so far gets no closer bound."""
X, Y, Z, OPENS_AT, SERVICE_S, DUE_AT = range(len(PathStop._fields))


@kernel
def least_costs(stops: Floats, shifts: Floats, per_late_s: float, now: float, costs: Floats) -> None:
    """Fill `costs`. `stops` has the request's two stops and then all paths; `shifts` is `Fleet.terms`.

    An empty path gives no bound but 0.
    """
    end, lowest = 2, math.inf
    for courier in range(len(costs)):
        pace, ends_at, per_km, per_vehicle, length = shifts[courier]
        first, end = end, min(end + max(int(length), 0), len(stops))
        least = 0.0 if first == end and ends_at >= now else math.inf
        is_able = first < end and ends_at >= max(now, stops[0, OPENS_AT])
        least = per_km * _least_detour_km(stops, first, end) if is_able else least
        if is_able and least <= FAR * lowest:
            least = math.inf
            km, late_s = _walk(stops, first, end, -1, -1, pace, now)
            for pickup_after in range(first, end):
                for delivery_after in range(pickup_after, end):
                    new_km, new_late_s = _walk(stops, first, end, pickup_after, delivery_after, pace, now)
                    least = min(least, per_km * (new_km - km) + per_late_s * (new_late_s - late_s))
            lowest = min(lowest, least + per_vehicle)
        costs[courier] = least + per_vehicle


@inner_kernel
def _walk(
    stops: Floats, first: int, end: int, pickup_after: int, delivery_after: int, pace: float, now: float
) -> tuple[float, float]:
    """The km and the seconds of lateness of a path with the request inserted."""
    km, late_s, here, at = 0.0, 0.0, first, max(stops[first, OPENS_AT], now)
    for index in range(first, end):
        for stop in (index, 0 if index == pickup_after else -1, 1 if index == delivery_after else -1):
            if stop >= 0 and stop != first:
                leg_km = _km(stops, here, stop)
                start = max(at + leg_km * pace, stops[stop, OPENS_AT])
                km, late_s = km + leg_km, late_s + max(start - stops[stop, DUE_AT], 0.0)
                here, at = stop, start + stops[stop, SERVICE_S]
    return km, late_s


@inline_kernel
def _least_detour_km(stops: Floats, first: int, end: int) -> float:
    """To the request's pickup, from any leg of the path or from its end."""
    from_km = _km(stops, first, 0)
    least = math.inf
    for index in range(first + 1, end):
        to_km = _km(stops, index, 0)
        least, from_km = min(least, from_km + to_km - _km(stops, index - 1, index)), to_km
    return min(least, from_km)


@inline_kernel
def _km(stops: Floats, a: int, b: int) -> float:
    x, y, z = stops[a, X] - stops[b, X], stops[a, Y] - stops[b, Y], stops[a, Z] - stops[b, Z]
    return math.sqrt(x * x + y * y + z * z)
