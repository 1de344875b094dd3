"""Converts VROOM's locations and matrices."""

from dayrunner.importers.matrices import distinct_places, matrix_of
from dayrunner.importers.vroom_input import Location, Square, VroomInput, VroomVehicle
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.limits import MAX_MATRIX_PLACES
from dayrunner_core.model import Place

OPEN_END = -1
"""The index of a made-up end, reached from anywhere in no time. It makes a route finish within its shift."""
MADE_UP_ORIGIN = (1.0, 1.0)
PLANE_DEGREES = 0.2
"""A plane is shrunk to this size, since a scenario's matrix is keyed by latitude and longitude."""
FAR_DEGREES = 3


class VroomPlaces:
    def __init__(self, problem: VroomInput) -> None:
        self._problem, self._tables = problem, problem.tables
        self.notes: list[str] = []
        self._places = self._indexed_places() if self._tables.durations else {}
        self.are_far_apart = any(
            max(axis) - min(axis) > FAR_DEGREES for axis in zip(*self._places.values(), strict=True)
        )

    def fields(self, prefix: str, location: Location | None, index: int | None) -> dict[str, object]:
        if location is None and index is None:
            return {}
        if self._places and index is not None:
            lat, lon = self._places[index]
        elif location and not self._tables.durations:
            lon, lat = location
        else:
            needed = "an index, as there is a" if self._tables.durations else "coordinates, as there is no"
            raise InputError(f"the {prefix} at {location or index} needs {needed} matrix")
        return {f"{prefix}_lat": lat, f"{prefix}_lon": lon}

    def end_fields(self, vehicle: VroomVehicle) -> dict[str, object]:
        is_timed_and_open = OPEN_END in self._places and vehicle.is_open_ended and vehicle.time_window
        return self.fields("end", vehicle.end, OPEN_END if is_timed_and_open else vehicle.end_index)

    def matrix(self, speed_factor: float, with_distances: bool) -> Matrix:
        durations, distances = self._tables.durations, self._tables.distances
        if not durations:
            return Matrix()
        seconds = [[cell / speed_factor for cell in row] for row in self._used(durations, "durations")]
        metres = self._used(distances, "distances") if distances and with_distances else None
        return matrix_of(list(self._places.values()), seconds, metres)

    def _used(self, square: Square, name: str) -> Square:
        if any(len(row) != len(square) for row in square):
            raise InputError(f"{name}: the matrix is not square")
        if max(self._places, default=0) >= len(square):
            raise InputError(
                f"{name}: the matrix has {len(square)} rows, but the index {max(self._places)} is used"
            )
        return [
            [0 if column == OPEN_END else square[row][column] for column in self._places]
            for row in self._places
        ]

    def _indexed_places(self) -> dict[int, Place]:
        vehicles = self._problem.vehicles
        uses = [(step.location_index, step.location) for step in self._problem.steps]
        uses += [(v.start_index, v.start) for v in vehicles] + [(v.end_index, v.end) for v in vehicles]
        indices = sorted({index for index, _ in uses if index is not None})
        if len(indices) > MAX_MATRIX_PLACES:
            raise InputError(f"matrices: {len(indices):,} places, but the limit is {MAX_MATRIX_PLACES:,}")
        known = self._on_the_globe({index: (at[1], at[0]) for index, at in uses if at and index is not None})
        if not known.keys() >= set(indices):
            self.notes.append(
                "places with only an index were given made-up coordinates, so maps mean nothing"
            )
        if any(vehicle.is_open_ended and vehicle.time_window for vehicle in vehicles):
            indices.append(OPEN_END)
            self.notes.append(
                "time_window: a vehicle without an end was given a made-up one, which takes no time to reach"
            )
        lat, lon = next(iter(known.values()), MADE_UP_ORIGIN)
        made_up = (
            (round(lat + n // 40 * 1e-4, 6), round(lon + n % 40 * 1e-4, 6)) for n in range(len(indices))
        )
        return dict(zip(indices, distinct_places(map(known.get, indices, made_up)), strict=True))

    def _on_the_globe(self, known: dict[int, Place]) -> dict[int, Place]:
        if all(abs(lat) < 90 and abs(lon) < 180 for lat, lon in known.values()):
            return known
        self.notes.append("the locations lie on a plane, and were shrunk onto a map; only the matrix counts")
        scale = PLANE_DEGREES / max(abs(value) for place in known.values() for value in place)
        lat, lon = MADE_UP_ORIGIN
        return {
            index: (round(lat + y * scale, 6), round(lon + x * scale, 6)) for index, (y, x) in known.items()
        }
