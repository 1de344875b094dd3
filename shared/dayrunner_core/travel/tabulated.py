"""The `matrix` model. A place that it lacks, such as the spot of a breakdown, gets estimates."""

from collections.abc import Sequence

import numpy as np

from dayrunner_core.errors import InputError
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.model import Depot, Place, Request, Shift
from dayrunner_core.settings import TravelSettings
from dayrunner_core.travel.base import Table
from dayrunner_core.travel.roads import UNKNOWN, Roads, unknown_table


class Tabulated(Roads):
    def __init__(self, settings: TravelSettings, matrix: Matrix) -> None:
        super().__init__(settings)
        self._matrix = matrix

    def require_measurable(self, user: Request | Shift | Depot) -> None:
        if isinstance(user, Depot):
            places: dict[str, Place | None] = {"": user.place}
        elif isinstance(user, Request):
            places = {"pickup_": user.pickup, "delivery_": user.delivery}
        else:
            places = {"start_": user.start, "end_": user.end}
        for name, place in places.items():
            if place is not None and place not in self._matrix.index:
                raise InputError(f"{name}lat, {name}lon: the matrix lacks the place {place[0]}, {place[1]}")

    def _measure(self, origin: Place, destination: Place, profile: str) -> tuple[int, int] | None:
        index = self._matrix.index
        if origin not in index or destination not in index:
            return None
        row, column = self._matrix.rows[index[origin]], index[destination]
        return row.metres[column], row.seconds[column]

    def _measure_all(self, places: Sequence[Place], profile: str) -> Table:
        index = self._matrix.index
        if not index:
            return unknown_table(len(places))
        numbers = np.array([index.get(place, UNKNOWN) for place in places], np.intp)
        metres, seconds = (cells[np.ix_(numbers, numbers)] for cells in self._matrix.arrays)
        same_place, lacking = numbers[:, None] == numbers, numbers == UNKNOWN
        metres[same_place] = seconds[same_place] = 0
        seconds[lacking, :] = seconds[:, lacking] = UNKNOWN
        return Table(metres, seconds)
