"""Estimates a request's cost for every courier of a fleet, to pick the few worth pricing exactly."""

import math
from typing import NamedTuple

from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.engine.compiled import kernel


class Target(NamedTuple):
    """A request reduced to its first place (a point in km), its window and the length of its trip."""

    x: float
    y: float
    z: float
    ready_at: float
    due_at: float
    trip_km: float
    km_per_late_second: float  # The price of lateness.
    wait_from: float
    km_per_wait_second: float  # The price of starting after `wait_from`.


@kernel
def approach_km(waypoints: Floats, shifts: Floats, target: Target, now: float, prices: Floats) -> None:
    """Fill `prices` with each courier's least cost of reaching the target from one of their waypoints.

    The arrays are `Fleet.anchors` and `Fleet.terms`. The price is infinite if the shift ends too soon.
    """
    for courier in range(len(prices)):
        pace, ends_at = shifts[courier, 0], shifts[courier, 1]
        least = math.inf
        for waypoint in range(waypoints.shape[1] if ends_at >= max(now, target.ready_at) else 0):
            x, y, z, free_at = waypoints[courier, waypoint]
            km = math.sqrt((x - target.x) ** 2 + (y - target.y) ** 2 + (z - target.z) ** 2)
            start = max(max(free_at, now) + km * pace, target.ready_at)
            late_s = max(start + target.trip_km * pace - target.due_at, 0.0) + max(start - ends_at, 0.0)
            km += max(start - target.wait_from, 0.0) * target.km_per_wait_second
            # The last term breaks ties in favour of the earlier start.
            least = min(least, km + late_s * target.km_per_late_second + (start - now) * 1e-9)
        prices[courier] = least
