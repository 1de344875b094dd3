"""Tells what kind of values a column holds, so that its heading is not trusted alone."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Literal
from zoneinfo import ZoneInfo

from dayrunner.tables import cells, units
from dayrunner.tables.coordinates import read_coordinates, read_degrees
from dayrunner.tables.partial_dates import is_partial_date
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell
from dayrunner.tables.times import TimeFormats
from dayrunner.tables.windows import read_time_or_windows

Look = Literal[
    "number", "weight", "duration", "degrees", "place", "date", "timestamp", "clock", "window",
    "day", "pair", "unit", "flag", "range", "code", "address", "words",
]  # fmt: skip
SAMPLED_CELLS = 40
_ANY_FORMAT = TimeFormats(ZoneInfo("UTC"), dashes="offset")


def sample_of(column: Iterable[Cell]) -> list[Cell]:
    """The first filled cells."""
    filled = (cell for cell in column if cell is not None and _read(cells.value_text, str(cell)) != "")
    return list(islice(filled, SAMPLED_CELLS))


def looks_of(sample: list[Cell]) -> set[Look]:
    """What at least half of the cells can be read as. 930 is a number, and also a time of day."""
    counts: Counter[Look] = Counter()
    for cell, count in Counter(sample).items():
        counts.update(dict.fromkeys(_looks(cell), count))
    return {look for look, count in counts.items() if 2 * count >= len(sample)}


def _looks(cell: Cell) -> list[Look]:
    text = str(cell)
    if len(text) > 300:
        return ["words"]
    is_weight = bool(units.units_in([cell], "weight"))
    is_number = _read(lambda c: units.read_count(c, ".", ""), cell) is not None
    found: dict[Look, bool] = {
        "number": is_number or is_weight or bool(units.units_in([cell], "volume")),
        "weight": is_weight,
        "duration": _read(lambda c: units.read_minutes(c, "."), cell) is not None,
        "degrees": bool(re.search(r"[.,]\d\d|°", text)) and _read(read_degrees, cell) is not None,
        "place": bool(re.search(r"[.,]\d{3}|°", text)) and _read(read_coordinates, cell) is not None,
    }
    looks = [look for look, holds in found.items() if holds] + _time_looks(cell)
    has_words = not looks and bool(re.search(r"[^\W\d]{2}", text)) and _read(cells.read_flag, cell) is None
    found = {
        "unit": units.unit_called(text, "weight") is not None,
        "flag": _read(cells.read_flag, cell) is not None,
        "day": is_partial_date(cell),
        "pair": _read(read_coordinates, cell) is not None,
        "range": bool(
            re.fullmatch(r"\d+ ?- ?\d+", text)
        ),  # A window, but sizes and house numbers look so too.
        "code": bool(re.fullmatch(r"\S*\d\S*", text)),
        "words": has_words,
        "address": has_words and " " in text and bool(re.search(r"[\d,]", text)),
    }
    return looks + [look for look, holds in found.items() if holds]


def _time_looks(cell: Cell) -> list[Look]:
    for formats in (_ANY_FORMAT._replace(order="dmy"), _ANY_FORMAT._replace(order="mdy")):
        try:
            parsed = read_time_or_windows(cell, formats)
        except AmbiguityError:
            return ["clock"]
        except (ValueError, OverflowError):
            continue
        if parsed is None or isinstance(parsed, tuple):
            return ["window"]
        if isinstance(parsed, datetime):
            return ["date"] if parsed.time() == time() and not parsed.tzinfo else ["timestamp"]
        return ["clock"] if isinstance(parsed, timedelta) else ["date"]
    return []


def _read(reader: Callable[..., object], cell: Cell) -> object:
    try:
        return reader(cell)
    except ValueError:
        return None
