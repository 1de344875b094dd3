"""Writes `routes.xlsx`: every stop of every route, beside the columns that the user's own file had."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from dayrunner.outputs.rounds import DriverRound, LeftOut, RoundStop
from dayrunner.tables.table import Cell
from dayrunner_core.clock import to_datetime
from dayrunner_core.settings import Settings

MAX_CELL_CHARS = 32_767
"""Excel's own limit."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,7})(\.(?!\d{3}$)\d{1,9})?", re.ASCII)
_STOP_HEADINGS = ("Vehicle", "Stop", "Action", "Order", "Day", "Time", "Opens", "Due", "Minutes late", "km")


class OwnColumns(NamedTuple):
    """The user's file as it was."""

    headings: Sequence[str]
    rows: Mapping[str, Sequence[Cell]]
    """By the order's id."""


def write_workbook(
    path: Path,
    rounds: Sequence[DriverRound],
    left_out: Sequence[LeftOut],
    own: OwnColumns,
    settings: Settings,
) -> None:
    def headings(*ours: str) -> list[str]:
        theirs = {name.casefold() for name in own.headings}
        return [*(f"{name} (plan)" if name.casefold() in theirs else name for name in ours), *own.headings]

    book = Workbook(write_only=True)
    stops = (row for each in rounds for row in _route_rows(each, own, settings.zone))
    _add_sheet(book, "Routes", headings(*_STOP_HEADINGS, *settings.travel.axes), stops)
    totals: Iterable[list[Cell]] = (
        [
            each.vehicle_id,
            each.leaves_at.date(),
            each.leaves_at.time(),
            each.ends_at.time(),
            each.totals.stops,
            round(each.totals.metres / 1000, 1),
        ]
        for each in rounds
    )
    _add_sheet(book, "Vehicles", ["Vehicle", "Day", "Leaves", "Done", "Stops", "km"], totals)
    unplanned = ([each.id, each.reason, *map(_typed, each.cells)] for each in left_out)
    _add_sheet(book, "Not planned", headings("Order", "Reason"), unplanned)
    book.save(path)


def _route_rows(driver_round: DriverRound, own: OwnColumns, zone: ZoneInfo) -> Iterator[list[Cell]]:
    def clock(at: int | None) -> time | None:
        return None if at is None else to_datetime(at, zone).time()

    def row(stop: RoundStop) -> list[Cell]:
        visit, day = stop.row, to_datetime(stop.row.service_start, zone).date()
        times = map(clock, (visit.service_start, *visit.window))
        figures = round(visit.late_s / 60) or None, round(visit.metres / 1000, 2), *visit.place
        order_id, action = (visit.request_id, visit.kind) if stop.order else (None, _action(stop))
        return [
            visit.vehicle_id,
            stop.number,
            action,
            order_id,
            day,
            *times,
            *figures,
            *map(_typed, own.rows.get(order_id or "", ())),
        ]

    return map(row, driver_round.stops)


def _typed(cell: Cell) -> Cell:
    """A CSV file has only text, and Excel cannot add that up."""
    return float(cell) if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell) else cell


def _action(stop: RoundStop) -> str:
    if stop.row.kind != "reposition":
        return stop.row.kind
    return "depot" if "loading" in stop.row.note else "drive"


def _add_sheet(book: Workbook, title: str, headings: list[str], rows: Iterable[Sequence[Cell]]) -> None:
    sheet, body = book.create_sheet(title), list(rows)
    for position, heading in enumerate(headings):
        lengths = (len(str(row[position])) for row in body[:200] if position < len(row))
        width = max(len(heading) + 2, *lengths, 6) + 2
        sheet.column_dimensions[get_column_letter(position + 1)].width = min(width, 45)
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", f"A1:{get_column_letter(len(headings))}{len(body) + 1}"
    titles = [_cell(sheet, heading) for heading in headings]
    for cell in titles:
        cell.font = Font(bold=True)
    sheet.append(titles)
    for row in body:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Cell) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value)[:MAX_CELL_CHARS])
        # Otherwise text that begins with = would be a formula, now or once someone edits the cell.
        cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(("=", "+", "-", "@"))
        return cell
    if isinstance(value, date | time):
        cell = WriteOnlyCell(sheet)
        cell.value = value
        formats = {date: "yyyy-mm-dd", time: "hh:mm", datetime: "yyyy-mm-dd hh:mm"}
        cell.number_format = formats[type(value)]
        return cell
    return value
