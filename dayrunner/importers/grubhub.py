"""Grubhub's days of meal orders (Reyes et al.), each order wanted as soon as possible."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from dayrunner.importers.lines import Line, read_lines
from dayrunner.importers.matrices import KM_PER_HOUR, matrix_of
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_MATRIX_PLACES
from dayrunner_core.model import Place
from dayrunner_core.settings import Costs, Settings, TravelSettings

MINUTE_ZERO = datetime(2026, 3, 16, 9)
COSTS = Costs(per_km=0.05, per_wait_minute=1)
"""The source scores only the time to the door."""
ORIGIN_LAT, ORIGIN_LON, METRES_PER_LAT, METRES_PER_LON = 40, -4, 111_000, 85_000
"""The files have a plane, but a matrix needs latitudes and longitudes."""
MAX_COORDINATE_METRES = 200_000

PlaneMetres = tuple[float, float]


def read(folder: Path) -> Scenario:
    if not folder.is_dir():
        raise InputError(f"{folder}: expected an instance's folder, which holds orders.txt")
    line = _rows(folder / "instance_parameters.txt")[0]
    metres_per_minute, pickup_minutes, delivery_minutes, *_ = line.numbers(7)
    if metres_per_minute < 1 or min(pickup_minutes, delivery_minutes) < 0:
        raise line.error("the speed is under a metre a minute, or a service time is negative")
    places = _GrubhubPlaces()
    orders = list(_orders(folder, places, pickup_minutes, delivery_minutes))
    shifts = tuple(_shifts(folder, places))
    if len(places.known) > MAX_MATRIX_PLACES:
        raise InputError(f"{folder}: {len(places.known):,} places, but the limit is {MAX_MATRIX_PLACES:,}")
    travel = TravelSettings(model="matrix", speed_kmh=KM_PER_HOUR)
    return Scenario(
        settings=Settings(name="Grubhub", travel=travel, costs=COSTS),
        requests=tuple(sorted(orders, key=lambda row: row.created_at or MINUTE_ZERO)),
        shifts=shifts,
        matrix=places.matrix(metres_per_minute),
    )


class _GrubhubPlaces:
    def __init__(self) -> None:
        self.known: dict[Place, PlaneMetres] = {}

    def add(self, point: PlaneMetres) -> Place:
        x, y = point
        place = round(ORIGIN_LAT + y / METRES_PER_LAT, 6), round(ORIGIN_LON + x / METRES_PER_LON, 6)
        self.known.setdefault(place, point)
        return place

    def matrix(self, metres_per_minute: float) -> Matrix:
        """Each drive is rounded up to whole minutes, as in the source."""
        metres = [[math.dist(a, b) for b in self.known.values()] for a in self.known.values()]
        seconds = [[60 * math.ceil(cell / metres_per_minute) for cell in row] for row in metres]
        return matrix_of(list(self.known), seconds, metres)


def _orders(
    folder: Path, places: _GrubhubPlaces, pickup_minutes: float, delivery_minutes: float
) -> Iterator[RequestRow]:
    restaurants = {}
    for line in _rows(folder / "restaurants.txt"):
        name, x, y = _cells(line, 3)
        restaurants[name] = _point(line, x, y)
    for line in _rows(folder / "orders.txt"):
        name, x, y, placed, restaurant, ready = _cells(line, 6)
        if restaurant not in restaurants:
            raise line.error(f"restaurant {restaurant[:40]!r} is not in restaurants.txt")
        pickup, delivery = places.add(restaurants[restaurant]), places.add(_point(line, x, y))
        placed_minute, ready_minute = _numbers(line, placed, ready)
        with line.locating_errors():
            yield RequestRow(
                id=name,
                created_at=_at(placed_minute),
                pickup_lat=pickup[0],
                pickup_lon=pickup[1],
                delivery_lat=delivery[0],
                delivery_lon=delivery[1],
                # In the source, the food changes hands half-way through the stop.
                ready_at=_at(max(ready_minute - pickup_minutes / 2, placed_minute)),
                pickup_minutes=pickup_minutes,
                delivery_minutes=delivery_minutes,
                asap=True,
            )


def _shifts(folder: Path, places: _GrubhubPlaces) -> Iterator[ShiftRow]:
    for line in _rows(folder / "couriers.txt"):
        name, x, y, on, off = _cells(line, 5)
        (lat, lon), (on_minute, off_minute) = places.add(_point(line, x, y)), _numbers(line, on, off)
        if off_minute < on_minute:
            raise line.error("the shift ends before it starts")
        with line.locating_errors():
            yield ShiftRow(
                id=name, start_lat=lat, start_lon=lon, shift_start=_at(on_minute), shift_end=_at(off_minute)
            )


def _rows(path: Path) -> list[Line]:
    header, *rows = read_lines(path)
    if not rows:
        raise header.error("no rows follow the header")
    first_lines: dict[str, Line] = {}
    for line in rows:
        if first_lines.setdefault(name := line.text.split()[0], line) is not line:
            raise line.error(f"{name[:40]!r} is given twice")
    return rows


def _cells(line: Line, count: int) -> list[str]:
    if len(cells := line.text.split()) != count:
        raise line.error(f"expected {count} fields, found {len(cells)}")
    return cells


def _numbers(line: Line, *cells: str) -> list[float]:
    return line._replace(text=" ".join(cells)).numbers(len(cells))


def _point(line: Line, x: str, y: str) -> PlaneMetres:
    east, north = _numbers(line, x, y)
    if max(abs(east), abs(north)) > MAX_COORDINATE_METRES:
        raise line.error(f"a coordinate is beyond {MAX_COORDINATE_METRES:,} m")
    return east, north


def _at(minute: float) -> datetime:
    return MINUTE_ZERO + timedelta(seconds=round(60 * minute))
