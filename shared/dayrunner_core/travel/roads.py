"""The base of the `matrix` and `osrm` models. Effort is seconds, and unknown trips are estimated."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from dayrunner_core.model import Place, Shift
from dayrunner_core.settings import TravelSettings
from dayrunner_core.travel.base import MICROSECONDS, UNREACHABLE, FollowsPace, Hop, Table, seconds_for
from dayrunner_core.travel.geometric import Geometric

UNKNOWN = -1
USUAL_DETOUR = 1.3  # Assumed ratio of road to straight-line distance, unless `travel.detour` is set.


def unknown_table(size: int) -> Table:
    return Table(np.full((size, size), UNKNOWN, np.int32), np.full((size, size), UNKNOWN, np.int32))


class Roads(FollowsPace, ABC):
    def __init__(self, settings: TravelSettings) -> None:
        self._settings = settings
        self._estimates_unreachable = False

    def estimating_unreachable(self) -> Self:
        """A copy that returns an estimate instead of `UNREACHABLE` for a hop that has no road."""
        model = copy(self)
        model._estimates_unreachable = True
        return model

    @abstractmethod
    def _measure(self, origin: Place, destination: Place, profile: str) -> tuple[int, int] | None:
        """Metres and seconds, or None if they are unknown."""

    @abstractmethod
    def _measure_all(self, places: Sequence[Place], profile: str) -> Table:
        """A new table that the caller may change, with `UNKNOWN` for missing trips."""

    def hop(self, origin: Place, destination: Place, shift: Shift) -> Hop:
        if origin == destination:
            return Hop(0, 0)
        measured = self._measure(origin, destination, shift.profile)
        if measured is None or (self._estimates_unreachable and UNREACHABLE in measured):
            metres, seconds = (int(cells[0, 1]) for cells in self._estimate_all((origin, destination)))
            return Hop(metres, seconds_for(seconds, self.pace(shift)), estimated=True)
        metres, seconds = measured
        return Hop(metres, seconds if seconds == UNREACHABLE else seconds_for(seconds, self.pace(shift)))

    def table(self, places: Sequence[Place], profile: str) -> Table:
        table = self._measure_all(places, profile)
        unknown = table.effort == UNKNOWN
        if unknown.any():
            for cells, estimates in zip(table, self._estimate_all(places), strict=True):
                np.copyto(cells, estimates, where=unknown)
        return table

    def pace(self, shift: Shift) -> int:
        """Road times apply at `travel.speed_kmh`. Slower vehicles take longer; faster ones gain nothing."""
        factor = self._learned.factor(shift)
        if shift.speed_kmh is not None and not (shift.profile and self._settings.model == "osrm"):
            factor *= max(self._settings.speed_kmh / shift.speed_kmh, 1)
        return round(MICROSECONDS * factor)

    def shape(self, origin: Place, destination: Place, shift: Shift) -> str:
        return ""

    def _estimate_all(self, places: Sequence[Place]) -> Table:
        settings = self._settings
        if settings.detour == 1:
            settings = settings.model_copy(update={"detour": USUAL_DETOUR})
        metres = Geometric(settings).table(places, "").metres
        return Table(metres, np.ceil(metres * (3.6 / settings.speed_kmh)).astype(np.int32))
