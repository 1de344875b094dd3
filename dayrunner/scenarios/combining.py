"""Puts a record together from parts that a file spreads over several cells or rows."""

import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import Any

from dayrunner.scenarios.joining import join_rows, joined_cell
from dayrunner.scenarios.kinds import LIMIT_PAIRS, kind_of, load_prefix, place_prefix
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.sources import SourceColumn
from dayrunner.scenarios.stop_kinds import is_pickup, pickup_initial
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import shown
from dayrunner.tables.table import RawTable, is_blank
from dayrunner_core.inputs.rows import WINDOW_FIELDS

_AT_A_PICKUP = {
    "date": "pickup_date",
    **dict(zip(WINDOW_FIELDS["delivery"], WINDOW_FIELDS["pickup"], strict=True)),
}


def add_weight_units(table: RawTable, sources: Sequence[SourceColumn]) -> None:
    """Writes the unit from a column such as `Weight unit` into the weight's own cells."""
    units = next((each for each in sources if each.column == "weight_unit"), None)
    weights = [
        each for each in sources if each is not units and "weight" in parse_heading(each.heading).concepts
    ]
    for index, unit in enumerate(units.cells() if units and weights else ()):
        number, cells = table.rows[index][0], list(table.rows[index][1])
        for position in (each.position for each in weights if each.column):
            if not is_blank([unit]) and not is_blank(cells[position : position + 1]):
                amount = cells[position]
                cells[position] = f"{amount:.4f} {unit}" if isinstance(amount, float) else f"{amount} {unit}"
        table.rows[index] = number, cells


def joined(column: str, parts: list[list[Any]]) -> list[Any]:
    return parts[0] if len(parts) == 1 else [joined_cell(column, row) for row in zip(*parts, strict=True)]


def combine(records: TableRecords) -> None:
    _split_places(records)
    _gather_windows(records)
    if "line_item" in records.columns:
        join_rows(records, adds_loads=True)
    _move_collections(records)
    _note_merged_loads(records)
    _fix_guessed_breaks(records)
    if "id" not in records.columns and "reference" in records.columns:
        records.columns["id"] = list(records.columns["reference"])
    for part in ("weight_unit", "line_item", "stop_kind"):
        records.columns.pop(part, None)


def _note_merged_loads(records: TableRecords) -> None:
    for source in (each for each in records.sources if load_prefix(each.column or "") == "load"):
        merged = [n for n in records.row_numbers if (n, source.position) in source.table.repeated_cells]
        records.note_rows(
            merged, f"{shown(source.heading)} is merged with the row above, and counts for each"
        )


def _fix_guessed_breaks(records: TableRecords) -> None:
    """`Lunch` from 12:00 to 12:30, with no length of its own, takes just that time."""
    windows = () if "break_minutes" in records.columns else records.columns.get("break_window", ())
    for index, listed in enumerate(windows):
        start, end = listed[0] if listed else (None, None)
        if isinstance(start, timedelta) and isinstance(end, timedelta) and not listed[1:]:
            records.column("break_minutes")[index] = (end - start).total_seconds() / 60
            records.columns["break_window"][index] = ((start, start),)


def _split_places(records: TableRecords) -> None:
    for column in [name for name in records.columns if kind_of(name) == "place"]:
        places = records.columns.pop(column)
        for index, axis in enumerate(("lat", "lon")):
            records.columns[f"{place_prefix(column)}{axis}"] = [place and place[index] for place in places]


def _gather_windows(records: TableRecords) -> None:
    """Moves every window into the part for windows: those in a limit's cell, and a second or third."""
    columns = records.columns
    for window, pair in LIMIT_PAIRS.items():
        for limit in (name for name in pair if name in columns):
            for index, value in enumerate(columns[limit]):
                if isinstance(value, tuple):
                    columns[limit][index] = None
                    if records.column(window)[index] not in (None, value):
                        records.refuse(records.row_numbers[index], f"{limit}: the row has another window too")
                    columns[window][index] = value
        for suffix in ("_2", "_3"):
            if any(name + suffix in columns for name in (window, *pair)):
                _add_further_windows(records, window, suffix)


def _add_further_windows(records: TableRecords, window: str, suffix: str) -> None:
    names = (window, *LIMIT_PAIRS[window])
    first, further = ([records.column(name + ending) for name in names] for ending in ("", suffix))

    def take(columns: list[list[Any]], index: int) -> tuple[Any, ...]:
        listed, opens, closes = (values[index] for values in columns)
        for values in columns:
            values[index] = None
        return listed or (() if opens is None and closes is None else ((opens, closes),))

    for index, number in enumerate(records.row_numbers):
        if later := take(further, index):
            first[0][index] = windows = (*take(first, index), *later)
            if windows[1:] and any(end is None or isinstance(end, tuple) for each in windows for end in each):
                records.refuse(number, f"{window}: each of several windows needs a start and an end")
                first[0][index] = None
    for name in names:
        del records.columns[name + suffix]


def _move_collections(records: TableRecords) -> None:
    """A column that names no stop, such as `Duration`, belongs to the pickup in a row with no delivery."""
    columns = records.columns
    has_pickups = any(place_prefix(name) == "pickup_" or name == "pickup_address" for name in columns)
    if "stop_kind" in columns and not has_pickups:
        _move_to_pickup(records, _marked_pickups(records), list(columns))
        join_rows(records, adds_loads=False)
    elif has_pickups:
        named = {each.column for each in records.sources if each.names_a_stop}
        places = [
            values
            for name, values in columns.items()
            if place_prefix(name) == "delivery_"
            or (name == "delivery_address" and not _is_for_pickups(records))
        ]
        rows = [n for n in range(len(records.row_numbers)) if all(values[n] is None for values in places)]
        _move_to_pickup(
            records, rows, [name for name in columns if name not in named or name == "delivery_window"]
        )


def _is_for_pickups(records: TableRecords) -> bool:
    """Whether a plain `Address` stands beside coordinates that are only those of pickups."""
    named = {each.column for each in records.sources if each.names_a_stop}
    prefixes = set(map(place_prefix, records.columns))
    return not named & {"delivery_address", "pickup_address"} and "delivery_" not in prefixes


def _marked_pickups(records: TableRecords) -> list[int]:
    heading = next(each.heading for each in records.sources if each.column == "stop_kind")
    texts: list[Any] = [(text or "").lower() for text in records.columns["stop_kind"]]
    read = partial(is_pickup, initial=pickup_initial(texts), heading=heading)
    marks = records.read_column("stop_kind", texts, lambda text: read(str(text)))
    return [index for index, mark in enumerate(marks) if mark]


def _move_to_pickup(records: TableRecords, rows: list[int], columns: list[str]) -> None:
    for column in columns if rows else ():
        limit = column.removesuffix("_date")
        target = _AT_A_PICKUP[limit] + column[len(limit) :] if limit in _AT_A_PICKUP else column
        if (target := re.sub("^delivery_", "pickup_", target)) != column:
            old, new = records.columns[column], records.column(target)
            for index in (index for index in rows if new[index] is None):
                old[index], new[index] = None, old[index]
