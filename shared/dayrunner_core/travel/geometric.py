"""The `haversine`, `euclidean` and `manhattan` models."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.model import Depot, Place, Request, Shift
from dayrunner_core.settings import TravelSettings
from dayrunner_core.travel.base import UNREACHABLE, FollowsPace, Hop, Table, seconds_for

EARTH_RADIUS_KM = 6371.0088
CELLS_AT_ONCE = 4_096
"""A table is filled in parts that fit the processor's cache."""


class Geometric(FollowsPace):
    """The road models also use this, for their great-circle estimates."""

    def __init__(self, settings: TravelSettings) -> None:
        self._settings = settings
        self._geographic = settings.geographic
        self._manhattan = settings.model == "manhattan"
        self._metres_per_km = 1000 * settings.detour

    def point(self, place: Place) -> tuple[float, float, float]:
        """The place as a 3D point in km, so that nearer places have a smaller Euclidean distance."""
        if not self._geographic:
            return place[0], place[1], 0.0
        latitude, longitude = math.radians(place[0]), math.radians(place[1])
        ring_km = EARTH_RADIUS_KM * math.cos(latitude)
        return (
            ring_km * math.cos(longitude),
            ring_km * math.sin(longitude),
            EARTH_RADIUS_KM * math.sin(latitude),
        )

    def metres(self, origin: Place, destination: Place) -> int:
        if self._geographic:
            chord_km = math.dist(self.point(origin), self.point(destination))
            km = 2 * EARTH_RADIUS_KM * math.asin(min(chord_km / (2 * EARTH_RADIUS_KM), 1))
        elif self._manhattan:
            km = abs(origin[0] - destination[0]) + abs(origin[1] - destination[1])
        else:
            km = math.dist(origin, destination)
        return min(round(km * self._metres_per_km), UNREACHABLE)

    def hop(self, origin: Place, destination: Place, shift: Shift) -> Hop:
        metres = self.metres(origin, destination)
        return Hop(metres, seconds_for(metres, self.pace(shift)))

    def table(self, places: Sequence[Place], profile: str) -> Table:
        axes = np.array([self.point(place) for place in places]).reshape(-1, 3).T.copy()
        metres = np.empty((len(places), len(places)), np.int32)
        rows = max(CELLS_AT_ONCE // max(len(places), 1), 1)
        for first in range(0, len(places), rows):
            metres[first : first + rows] = self._metres_along(
                axes[:, first : first + rows, None] - axes[:, None]
            )
        return Table(metres, metres)

    def _metres_along(self, km_by_axis: NDArray[np.float64]) -> NDArray[np.float64]:
        if self._manhattan:
            km: NDArray[np.float64] = np.abs(km_by_axis).sum(axis=0)
        else:
            km = np.sqrt(np.einsum("aij,aij->ij", km_by_axis, km_by_axis))
        if self._geographic:
            km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(km / (2 * EARTH_RADIUS_KM), 1))
        km *= self._metres_per_km
        return np.rint(np.minimum(km, UNREACHABLE, out=km), out=km)

    def pace(self, shift: Shift) -> int:
        return round(3_600_000 * self._learned.factor(shift) / (shift.speed_kmh or self._settings.speed_kmh))

    def shape(self, origin: Place, destination: Place, shift: Shift) -> str:
        return ""

    def require_measurable(self, user: Request | Shift | Depot) -> None:
        """Any place can be measured."""
