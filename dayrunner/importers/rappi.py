"""Rappi's days of meal orders and courier shifts, as published in the repository mdrp-sim."""

import os
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from dayrunner.importers.lines import DAY_START
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.plausibility import check_places
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import MAX_ROWS, HeaderSearch, is_blank
from dayrunner_core.errors import InputError, explain
from dayrunner_core.inputs.fields import Latitude, Longitude
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_SHIFTS
from dayrunner_core.settings import Settings, TravelSettings

ORDERS_FILE, COURIERS_FILE = "orders.csv", "couriers.csv"
CITIES = {"14": "Medellin", "21": "Bucaramanga", "22": "Pereira"}
HISTORY_INSTANCES = {"21": ("15", "9"), "22": ("4", "10")}
"""Other days of the same city. Both tables go by the name of the instance's folder."""
SPEEDS_KMH = {"walking": 5, "bicycle": 15, "motorcycle": 23, "car": 25}
"""The publisher's."""

# Our assumptions: the source states none of these.
STOP_MINUTES = 2
CAPACITY_ORDERS = 3
DETOUR = 1.3

COORDINATE_DECIMALS = 3
"""About 100 m, so that a scenario holds no customer's exact address."""
_PLACE_COLUMNS = {
    "pickup_lat": "pick_up_lat",
    "pickup_lon": "pick_up_lng",
    "delivery_lat": "drop_off_lat",
    "delivery_lon": "drop_off_lng",
    "start_lat": "on_lat",
    "start_lon": "on_lng",
}
"""A scenario's names for them, and the files'."""


def _parse_clock(cell: object) -> time:
    try:
        return datetime.strptime(str(cell), "%H:%M:%S").time()
    except ValueError:
        raise ValueError(f"{str(cell)[:40]!r} is not a time of day such as 14:30:00") from None


def _round_degrees(degrees: float) -> float:
    return round(degrees, COORDINATE_DECIMALS)


_ClockTime = Annotated[time, BeforeValidator(_parse_clock)]
_RoundedLatitude = Annotated[Latitude, AfterValidator(_round_degrees)]
_RoundedLongitude = Annotated[Longitude, AfterValidator(_round_degrees)]


class _RappiOrder(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    pick_up_lat: _RoundedLatitude
    pick_up_lng: _RoundedLongitude
    drop_off_lat: _RoundedLatitude
    drop_off_lng: _RoundedLongitude
    placement_time: _ClockTime
    ready_time: _ClockTime
    expected_drop_off_time: _ClockTime


class _RappiCourier(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    vehicle: Literal["walking", "bicycle", "motorcycle", "car"]
    on_lat: _RoundedLatitude
    on_lng: _RoundedLongitude
    on_time: _ClockTime
    off_time: _ClockTime


_RappiRow = TypeVar("_RappiRow", _RappiOrder, _RappiCourier)


def read(path: Path) -> Scenario:
    """`path` is an instance's folder, or one of its two files."""
    folder = path.parent if path.name in (ORDERS_FILE, COURIERS_FILE) else path
    if not folder.is_dir():
        cause = "not a folder" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}; name the folder that holds {ORDERS_FILE} and {COURIERS_FILE}")
    requests = _requests(folder / ORDERS_FILE)
    shifts, notes = _shifts(folder / COURIERS_FILE)
    named = Path(os.path.abspath(folder))  # "." has no name, and resolving a link could change it.
    history = {}
    for age_days, instance in enumerate(HISTORY_INSTANCES.get(named.name, ()), start=1):
        if (file := named.parent / instance / ORDERS_FILE).exists():
            history[file] = _requests(file, age_days)
        else:
            notes.append(f"{file} is absent, so that day is left out of the history")
    city = CITIES.get(named.name, f"Rappi {named.name}")
    settings = Settings(
        name=f"{city}, one day of meal orders",
        timezone="America/Bogota",
        travel=TravelSettings(speed_kmh=SPEEDS_KMH["motorcycle"], detour=DETOUR),
    )
    orders = [_places(file, rows) for file, rows in {folder / ORDERS_FILE: requests, **history}.items()]
    check_places(_places(folder / COURIERS_FILE, shifts), orders, settings.rules.service_radius_km)
    return Scenario(
        settings=settings,
        requests=tuple(requests.values()),
        shifts=tuple(shifts.values()),
        history=tuple(tuple(rows.values()) for rows in history.values()),
        notes=tuple(notes),
    )


class _RappiPlaces(TableRecords):
    """Stops at the first place that a scenario's check refuses, and names the columns as the file does."""

    def refuse(self, number: int, cause: object) -> None:
        text = str(cause)
        for ours, theirs in _PLACE_COLUMNS.items():
            text = text.replace(ours, theirs)
        raise InputError(f"{self.path}, row {number}, {text}")


def _places(path: Path, rows: Mapping[int, RequestRow | ShiftRow]) -> _RappiPlaces:
    columns = {name: [getattr(row, name, None) for row in rows.values()] for name in _PLACE_COLUMNS}
    return _RappiPlaces(path, Diagnostics(), list(rows), columns)


def _requests(path: Path, age_days: int = 0) -> dict[int, RequestRow]:
    """By row of the file."""
    day = DAY_START.date() - timedelta(days=age_days)
    requests = {}
    for number, (row, order) in enumerate(_records(path, _RappiOrder, MAX_ROWS), start=1):
        placed_at = datetime.combine(day, order.placement_time)
        ready_at = max(_dated(order.ready_time, placed_at), placed_at)
        requests[row] = RequestRow(
            id=f"o{number}",
            created_at=placed_at,
            ready_at=ready_at,
            due_at=max(_dated(order.expected_drop_off_time, placed_at), ready_at),
            pickup_lat=order.pick_up_lat,
            pickup_lon=order.pick_up_lng,
            delivery_lat=order.drop_off_lat,
            delivery_lon=order.drop_off_lng,
            pickup_minutes=STOP_MINUTES,
            delivery_minutes=STOP_MINUTES,
            load=1,
        )
    return requests


def _dated(clock: time, placed_at: datetime) -> datetime:
    """The files have no dates, so a time over 12 hours before the order was placed is the next day's."""
    moment = datetime.combine(placed_at.date(), clock)
    return moment + timedelta(days=1) if placed_at - moment > timedelta(hours=12) else moment


def _shifts(path: Path) -> tuple[dict[int, ShiftRow], list[str]]:
    """The shifts that end after they start, by row of the file, and a note if there are others."""
    couriers = list(_records(path, _RappiCourier, MAX_SHIFTS))
    shifts = {
        row: ShiftRow(
            id=f"c{number}",
            start_lat=courier.on_lat,
            start_lon=courier.on_lng,
            shift_start=datetime.combine(DAY_START.date(), courier.on_time),
            shift_end=datetime.combine(DAY_START.date(), courier.off_time),
            speed_kmh=SPEEDS_KMH[courier.vehicle],
            capacity=CAPACITY_ORDERS,
        )
        for number, (row, courier) in enumerate(couriers, start=1)
        if courier.off_time > courier.on_time
    }
    if not shifts:
        raise InputError(f"{path}: no row has an off_time after its on_time")
    dropped = len(couriers) - len(shifts)
    note = f"{path.name}: left out {dropped:,} of {len(couriers):,} shifts for not ending after they start"
    return shifts, [note] if dropped else []


def _records(path: Path, model: type[_RappiRow], max_rows: int) -> Iterator[tuple[int, _RappiRow]]:
    table = read_table(path, HeaderSearch(knows=model.model_fields.__contains__, max_rows=max_rows))
    for name in model.model_fields:
        if (count := table.header.count(name)) != 1:
            cause = "is repeated" if count else "is missing"
            raise InputError(f"{path}, row {table.header_row}: the column {name} {cause}")
    if not table.rows:
        raise InputError(f"{path}: no rows follow the header")
    width = len(table.header)
    for number, cells in table.rows:
        if len(cells) < width or not is_blank(cells[width:]):
            raise InputError(f"{path}, row {number}: expected {width} cells, found {len(cells)}")
        stripped = (cell.strip() if isinstance(cell, str) else cell for cell in cells)
        try:
            yield number, model.model_validate(dict(zip(table.header, stripped, strict=False)))
        except ValidationError as error:
            raise InputError(f"{path}, row {number}, {explain(error)}") from None
