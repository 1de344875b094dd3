"""Infers how a file writes numbers and times, and gives each column the reader for its cells."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time
from functools import partial
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from dayrunner.scenarios.kinds import MOMENTS, kind_of
from dayrunner.scenarios.loads import dimension_name
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.scenarios.sources import Basis, SourceColumn
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables import cells, clocks, coordinates, partial_dates, times, units, windows
from dayrunner.tables.table import Cell, RawTable

Reader = Callable[[Cell], object]
Distinct = Mapping[SourceColumn, set[Cell]]
_Choice = TypeVar("_Choice")

_OWN_UNITS = {"km": "km", "max_km": "km", "speed_kmh": "kmh"}


class Formats(NamedTuple):
    decimal: cells.DecimalMark | None
    times: times.TimeFormats
    near: date | None
    """The day that completes a date without its year."""

    @classmethod
    def of(cls, table: RawTable, distinct: Distinct, options: FileOptions, zone: ZoneInfo) -> "Formats":
        """One cell that can be read in only one way decides for the whole file."""
        time_cells = _cells_of(distinct, "time", "window", "date")
        dated = (cell for source, found in distinct.items() if _holds_dates(source) for cell in found)
        with_years = [partial_dates.with_year(cell, 2000) for cell in dated]
        orders = times.date_orders([*time_cells, *with_years], options.date) or _orders_in_headings(table)
        formats = times.TimeFormats(
            zone,
            order=options.date_order or _only(orders),
            hour_decimals=options.hour_decimals or _only(clocks.hour_decimals(time_cells)),
            dashes=options.dashes,
        )
        return cls(options.decimal or _decimal_mark(table, distinct, time_cells), formats, options.date)

    def reader(self, source: SourceColumn, distinct: set[Cell]) -> Reader:
        column = source.column or ""
        match kind_of(column):
            case "time" | "window" | "date":
                read = self._time_reader(source, distinct)
                return partial(self._read_with_partial_dates, read) if _holds_dates(source) else read
            case "id":
                return cells.read_text
            case "names":
                return cells.read_names
            case "text" if "access" in parse_heading(source.heading).concepts:
                return lambda cell: (text := cells.read_free_text(cell)) and f"{source.heading}: {text}"
            case "text":
                return cells.read_free_text
            case "flag":
                return cells.read_flag
            case "priority":
                return partial(cells.read_priority, decimal=self.decimal)
            case "degrees":
                return coordinates.read_degrees
            case "place":
                return partial(coordinates.read_coordinates, lon_first=column.endswith("lon_lat"))
            case "minutes":
                stated = units.unit_called(source.unit_spelling, "duration")
                return partial(units.read_minutes, decimal=self.decimal, stated=stated)
        if wanted := source.read_in or units.unit_called(_OWN_UNITS.get(column, ""), "distance", "speed"):
            stated = units.unit_called(source.unit_spelling, wanted.measure)
            return partial(units.read_amount, decimal=self.decimal, wanted=wanted, stated=stated)
        return partial(units.read_count, decimal=self.decimal, noun=dimension_name(column).rpartition("_")[2])

    def _read_with_partial_dates(self, read: Reader, cell: Cell) -> object:
        if isinstance(cell, str) and partial_dates.is_partial_date(cell):
            return partial_dates.read_partial_date(cell, self.near, self.times)
        return read(cell)

    def _time_reader(self, source: SourceColumn, distinct: set[Cell]) -> Reader:
        column, formats = source.column or "", self.times
        if kind_of(column) == "window":
            return partial(windows.read_windows, formats=formats)
        if kind_of(column) == "date":
            return partial(_read_date, formats=formats)
        if column in MOMENTS:
            return partial(_read_moment, formats=formats._replace(dashes="offset"))
        formats = formats._replace(dashes=formats.dashes or _only(windows.proven_dashes(distinct, formats)))
        # Under our own names, 2:30 is a time of the night.
        is_lenient = source.basis < Basis.MEANING and "number" not in source.looks
        read = partial(
            windows.read_time_or_windows if is_lenient else windows.read_clear_limit, formats=formats
        )
        if "date" in parse_heading(source.heading).concepts and "timestamp" not in source.looks:
            return lambda cell: _without_midnight(read(cell))
        return read


def _holds_dates(source: SourceColumn) -> bool:
    return kind_of(source.column or "") == "date" or "date" in parse_heading(source.heading).concepts


def _read_moment(cell: Cell, formats: times.TimeFormats) -> object:
    if isinstance(parsed := windows.read_time_or_windows(cell, formats), tuple):
        raise ValueError(f"{cells.shown(cell)} is a window, but this column takes one time")
    return parsed


def _read_date(cell: Cell, formats: times.TimeFormats) -> object:
    parsed = _without_midnight(times.read_time(cell, formats))
    if parsed is not None and type(parsed) is not date:
        raise ValueError(f"{cells.shown(cell)} is not a date alone, such as 2026-03-16")
    return parsed


def _without_midnight(parsed: object) -> object:
    """Many programs write a date with the time 00:00:00."""
    return parsed.date() if isinstance(parsed, datetime) and parsed.timetz() == time() else parsed


def _cells_of(distinct: Distinct, *kinds: str) -> list[Cell]:
    return [cell for each, found in distinct.items() if kind_of(each.column or "") in kinds for cell in found]


def _only(choices: Iterable[_Choice]) -> _Choice | None:
    found = list(choices)
    return found[0] if len(found) == 1 else None


def _orders_in_headings(table: RawTable) -> set[times.DateOrder]:
    patterns: dict[times.DateOrder, str] = {"dmy": r"(?i)\bdd.mm.yy", "mdy": r"(?i)\bmm.dd.yy"}
    return {order for order, pattern in patterns.items() if re.search(pattern, " ".join(table.header))}


def _decimal_mark(table: RawTable, distinct: Distinct, time_cells: list[Cell]) -> cells.DecimalMark | None:
    amounts = _cells_of(distinct, "load", "minutes", "number", "priority")
    in_amounts = cells.decimal_marks(amounts, grouping=True)
    marks = in_amounts | cells.decimal_marks(_cells_of(distinct, "degrees"), grouping=False)
    if marks == {","}:
        return ","
    # Coordinates are pasted with their points, also where people write decimal commas.
    has_commas = any(isinstance(cell, str) and "," in cell for cell in amounts)
    if (
        has_commas
        and not in_amounts
        and (table.delimiter == ";" or any(map(times.has_dotted_date, time_cells)))
    ):
        return None
    return "." if marks == {"."} or (not marks and table.delimiter in (",", "")) else None
