"""A rough price for each courier of a whole fleet, to pick the few that are worth pricing exactly."""

import math
from typing import NamedTuple

from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.engine.compiled import kernel


class Target(NamedTuple):
    """A request as seen from afar. Places are points in km."""

    x: float
    y: float
    z: float
    ready_at: float
    due_at: float
    trip_km: float
    km_per_late_second: float
    """What lateness costs, in km."""


@kernel
def approach_km(anchors: Floats, terms: Floats, target: Target, now: float, prices: Floats) -> None:
    """Fill `prices` with the least that reaching the errand costs from any of a courier's anchors.

    `anchors` holds x, y, z and a time, by courier and anchor. `terms` holds each courier's seconds per km
    and the end of their shift. Infinity marks those who cannot be there before it.
    """
    for courier in range(len(prices)):
        pace, ends_at = terms[courier, 0], terms[courier, 1]
        least = math.inf
        for anchor in range(anchors.shape[1] if ends_at >= max(now, target.ready_at) else 0):
            x, y, z, free_at = anchors[courier, anchor]
            km = math.sqrt((x - target.x) ** 2 + (y - target.y) ** 2 + (z - target.z) ** 2)
            start = max(max(free_at, now) + km * pace, target.ready_at)
            late_s = max(start + target.trip_km * pace - target.due_at, 0.0) + max(start - ends_at, 0.0)
            # Of two that are otherwise equal, the one who can start sooner.
            least = min(least, km + late_s * target.km_per_late_second + (start - now) * 1e-9)
        prices[courier] = least
