"""Reads amounts such as `2.5 kgs` and `1 h 30`, and converts between units."""

import re
from collections.abc import Iterable
from datetime import time, timedelta
from typing import Literal, NamedTuple

from dayrunner.tables.cells import DecimalMark, read_number, shown, value_text
from dayrunner.tables.table import Cell

Measure = Literal["weight", "volume", "duration", "distance", "speed"]


class Unit(NamedTuple):
    name: str
    measure: Measure
    size: float
    """In the first unit of its measure."""
    spellings: str


# A ton and a gallon are left out, since each has several sizes.
UNITS = (
    Unit("kg", "weight", 1, "kgs kilo kilos kilogram kilograms kilogramm kilogramos"),
    Unit("g", "weight", 0.001, "gr gram grams gramm grammes gramos"),
    Unit("t", "weight", 1_000, "tonne tonnes tonnen toneladas"),
    Unit("lb", "weight", 0.45359237, "lbs pound pounds"),
    Unit("oz", "weight", 0.028349523125, "ounce ounces"),
    Unit("m3", "volume", 1, "cbm"),
    Unit("l", "volume", 0.001, "ltr litre litres liter liters litros dm3"),
    Unit("cm3", "volume", 0.000001, "ml"),
    Unit("ft3", "volume", 0.028316846592, "cuft cbf"),
    Unit("minutes", "duration", 1, "min mins minute minuten minutos mn m"),
    Unit("s", "duration", 1 / 60, "sec secs second seconds sek sekunden seg segundos"),
    Unit("h", "duration", 60, "hr hrs hour hours std stunden horas heures"),
    Unit("km", "distance", 1, "kms kilometres kilometers"),
    Unit("metres", "distance", 0.001, "m meters"),
    Unit("mi", "distance", 1.609344, "miles"),
    Unit("kmh", "speed", 1, "kph"),
    Unit("mph", "speed", 1.609344, ""),
)
MINUTES = next(unit for unit in UNITS if unit.name == "minutes")
LOAD_MEASURES: tuple[Measure, ...] = ("weight", "volume")
_BY_SPELLING = {
    (spelling, unit.measure): unit for unit in UNITS for spelling in (unit.name, *unit.spellings.split())
}
_PIECES = re.compile(
    r"x|pcs?|pieces?|units?|items?|parcels?|packages?|pkgs?|box(es)?|stk|uds?|bultos?|colis|pakete?"
)
_AMOUNT = re.compile(r"([-+]?[\d.,'’ ]*\d) ?([^\W\d][^\W\d]*(?:/h|3(?!\d))?)\.? ?")
_ON_A_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")


def unit_called(spelling: str, *measures: Measure) -> Unit | None:
    key = re.sub(r"[ ./^]", "", spelling.lower()).replace("³", "3")
    return next(filter(None, (_BY_SPELLING.get((key, measure)) for measure in measures)), None)


def units_in(cells: Iterable[Cell], *measures: Measure) -> set[Unit]:
    """The units that are written in the cells themselves."""
    texts = (cell for cell in cells if isinstance(cell, str) and len(cell) < 80 and "#" not in cell)
    spellings = {spelling for text in texts for _, spelling in _parts(text)}
    return set(filter(None, (unit_called(spelling, *measures) for spelling in spellings)))


def read_amount(cell: Cell, decimal: DecimalMark | None, wanted: Unit, stated: Unit | None) -> float | None:
    """The amount in the `wanted` unit. A bare number is in the unit `stated` for its column, if any."""
    parts = _parts(cell)
    if not parts:
        number = read_number(cell, decimal)
        return None if number is None else _converted(number, stated or wanted, wanted)
    total = 0.0
    for amount, spelling in parts:
        if (unit := unit_called(spelling, wanted.measure)) is None:
            raise ValueError(f"{shown(cell)} is not a {wanted.measure} such as 5 {wanted.name}")
        total += _converted(read_number(amount, decimal) or 0, unit, wanted)
    return total


def read_count(cell: Cell, decimal: DecimalMark | None, noun: str) -> float | None:
    """A number without a unit. What it counts may follow it, as in `3 pallets`."""
    parts = _parts(cell)
    if len(parts) == 1:
        word = parts[0][1].lower()
        if word.removesuffix("s") == noun.removesuffix("s") or _PIECES.fullmatch(word):
            cell = parts[0][0]
    return read_number(cell, decimal)


def read_minutes(cell: Cell, decimal: DecimalMark | None, stated: Unit | None = None) -> float | None:
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 60
    if isinstance(cell, time):
        cell = cell.isoformat("seconds")
    if isinstance(cell, str):
        text = value_text(cell)
        if clock := _ON_A_CLOCK.fullmatch(text):
            if not clock[3] and int(clock[1]):
                raise ValueError(f"{text!r} may be hours or minutes; write it as {text}:00 or 0:{text:0>5}")
            return 60 * int(clock[1]) + int(clock[2]) + int(clock[3] or 0) / 60
        cell = re.sub(r"(?i)^(\d+ ?h ?[0-5]\d)$", r"\1 min", text)
    return read_amount(cell, decimal, MINUTES, stated)


def _parts(cell: Cell) -> list[tuple[str, str]]:
    """`2 lb 4 oz` has two. Empty unless the whole cell is such parts."""
    text = value_text(cell) if isinstance(cell, str) else ""
    if len(text) > 80 or not text[-1:].strip("012456789"):
        return []
    return [] if _AMOUNT.sub("", text) else _AMOUNT.findall(text)


def _converted(amount: float, unit: Unit, wanted: Unit) -> float:
    return amount if unit == wanted else round(amount * unit.size / wanted.size, 6)
