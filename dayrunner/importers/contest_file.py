"""ORTEC's instances for the contest: VRPLIB files with a full matrix, and all times in seconds."""

from pathlib import Path
from typing import NamedTuple

from dayrunner.importers.lines import Line
from dayrunner.importers.matrices import distinct_places
from dayrunner.importers.vrplib_file import VrplibFile, parse
from dayrunner_core import limits
from dayrunner_core.model import DAY_S, Place

ORIGIN_LAT, ORIGIN_LON, UNITS_PER_DEGREE = 40, -4, 100_000
"""The files have a plane, but a matrix needs latitudes and longitudes."""
NODE_STEP_DEGREES = 1e-8
"""Keeps apart the nodes that share coordinates."""


class ContestInstance(NamedTuple):
    """Each list is by node, the depot first."""

    name: str
    capacity: float
    places: list[Place]
    drives_s: list[list[float]]
    windows_s: list[list[float]]
    services_s: list[float]
    loads: list[float]

    @property
    def closes_s(self) -> float:
        return self.windows_s[0][1]


def read_instance(path: Path) -> ContestInstance:
    file = parse(path)
    heading, nodes = file.entry("EDGE_WEIGHT_SECTION"), file.number("DIMENSION")
    if not 2 <= nodes <= limits.MAX_MATRIX_PLACES:
        raise file.entry("DIMENSION").error(f"DIMENSION is outside 2 to {limits.MAX_MATRIX_PLACES:,}")
    if len(lines := file.sections["EDGE_WEIGHT_SECTION"]) != nodes:
        raise heading.error(f"{len(lines):,} rows follow, but DIMENSION is {nodes:g}")
    points = _section(file, "NODE_COORD_SECTION", 2, UNITS_PER_DEGREE)
    windows_s = _section(file, "TIME_WINDOW_SECTION", 2, DAY_S)
    for line, (opens_s, closes_s) in zip(file.sections["TIME_WINDOW_SECTION"], windows_s, strict=True):
        if closes_s < opens_s:
            raise line.error("the window ends before it starts")
    return ContestInstance(
        name=file.text("NAME", path.stem),
        capacity=file.number("CAPACITY"),
        places=distinct_places(_place(node, x, y) for node, (x, y) in enumerate(points)),
        drives_s=[_within(line, line.numbers(len(lines)), DAY_S) for line in lines],
        windows_s=windows_s,
        services_s=[each for (each,) in _section(file, "SERVICE_TIME_SECTION", 1, DAY_S)],
        loads=[each for (each,) in _section(file, "DEMAND_SECTION", 1, limits.MAX_QUANTITY)],
    )


def _place(node: int, x: float, y: float) -> Place:
    lat = ORIGIN_LAT + y / UNITS_PER_DEGREE + node * NODE_STEP_DEGREES
    return round(lat, 8), round(ORIGIN_LON + x / UNITS_PER_DEGREE, 5)


def _section(file: VrplibFile, name: str, values: int, limit: float) -> list[list[float]]:
    rows = file.by_node(name, values)
    return [_within(line, row, limit) for line, row in zip(file.sections[name], rows, strict=True)]


def _within(line: Line, values: list[float], limit: float) -> list[float]:
    if min(values) < 0 or max(values) > limit:
        raise line.error(f"a value is outside 0 to {limit:,.0f}")
    return values
