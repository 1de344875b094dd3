"""Small maps as SVG paths, drawn without any tiles so that they open offline."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from dayrunner.geography import KM_PER_DEGREE
from dayrunner.outputs.geojson import lines_of
from dayrunner.outputs.results import RunResult, StopRow
from dayrunner.outputs.rounds import DriverRound
from dayrunner_core.model import Place

SIZE = 1_000
ROUND_HEIGHT = 580


class RoundSketch(NamedTuple):
    path: str
    start: Place
    labels: list[tuple[Place, str]]
    """The stops' numbers. Stops that would cover each other share a label."""
    scale_km: float
    scale_length: float
    height: int = ROUND_HEIGHT


class _Projection:
    """Fits the places into a box that is SIZE wide."""

    def __init__(self, places: Sequence[Place], geographic: bool, height: int = SIZE) -> None:
        self._geographic, self._height = geographic, height
        self._lon_scale = math.cos(math.radians(places[0][0])) if geographic else 1
        xs, ys = zip(*map(self._flat, places), strict=True)
        self._scale = 1 / (max((max(xs) - min(xs)) / SIZE, (max(ys) - min(ys)) / height) or 1e-5)
        self._middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        self.per_km = self._scale / KM_PER_DEGREE if geographic else self._scale

    def point(self, place: Place) -> Place:
        (x, y), (middle_x, middle_y) = self._flat(place), self._middle
        return round(SIZE / 2 + (x - middle_x) * self._scale), round(
            self._height / 2 + (y - middle_y) * self._scale
        )

    def path(self, stops: Iterable[StopRow]) -> str:
        lines = (" ".join(f"{x} {y}" for x, y in map(self.point, line)) for line in lines_of(stops))
        return "".join(f"M{line}" for line in lines)

    def _flat(self, place: Place) -> Place:
        return (place[1] * self._lon_scale, -place[0]) if self._geographic else (place[0], -place[1])


def route_sketches(runs: Mapping[str, RunResult]) -> dict[str, list[str]]:
    """For each run, a path for each vehicle. All are on one scale, inside a square of side SIZE."""
    places = [place for run in runs.values() for stop in run.stops for place in (stop.origin, stop.place)]
    if not places:
        return {label: [] for label in runs}
    projection = _Projection(places, next(iter(runs.values())).settings.travel.geographic)
    return {
        label: [projection.path(stops) for _, stops in groupby(run.stops, key=lambda stop: stop.vehicle_id)]
        for label, run in runs.items()
    }


def round_sketch(driver_round: DriverRound, geographic: bool) -> RoundSketch:
    rows = [stop.row for stop in driver_round.stops]
    places = [rows[0].origin, *(row.place for row in rows), *(at for line in lines_of(rows) for at in line)]
    projection = _Projection(places, geographic, ROUND_HEIGHT)
    groups: list[tuple[Place, list[int]]] = []
    for stop in driver_round.stops:
        point = projection.point(stop.row.place)
        if stop.number and groups and math.dist(point, groups[-1][0]) < 22:
            groups[-1][1].append(stop.number)
        elif stop.number:
            groups.append((point, [stop.number]))
    labels = [
        (point, f"{numbers[0]}–{numbers[-1]}" if numbers[1:] else str(numbers[0]))
        for point, numbers in groups
    ]
    scale_km = 10 ** math.floor(math.log10(SIZE / 4 / projection.per_km))
    return RoundSketch(
        projection.path(rows), projection.point(places[0]), labels, scale_km, scale_km * projection.per_km
    )
