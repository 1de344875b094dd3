"""Parses cells that list time windows, as `START/END|START/END`."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from zoneinfo import ZoneInfo

from dayrunner.tables.cells import shown, value_text
from dayrunner.tables.table import Cell
from dayrunner.tables.times import DateOrder, ParsedTime, read_time
from dayrunner_core.limits import MAX_WINDOWS

ParsedWindows = tuple[tuple[ParsedTime, ParsedTime], ...]


def read_windows(cell: Cell, order: DateOrder | None, zone: ZoneInfo) -> ParsedWindows | None:
    windows = []
    for text in _window_texts(cell):
        start, end = (read_time(half, order, zone) for half in _halves(text))
        if start is None or end is None:
            raise _not_a_window(text)
        windows.append((start, end))
    return tuple(windows) or None


def time_texts(cells: Iterable[Cell]) -> Iterator[str]:
    """Every start and end in the cells. Faults are left for `read_windows` to report."""
    for cell in cells:
        with suppress(ValueError):
            for text in _window_texts(cell):
                yield from _halves(text)


def _window_texts(cell: Cell) -> list[str]:
    parts = [] if cell is None else [part for part in str(cell).split("|") if part.strip()]
    if len(parts) > MAX_WINDOWS:
        raise ValueError(f"{len(parts):,} windows, but the limit is {MAX_WINDOWS}")
    return list(filter(None, map(value_text, parts)))


def _halves(text: str) -> tuple[str, str]:
    """A date such as 16/03/2026 has two slashes of its own, and the end may leave its date out."""
    parts = text.split("/")
    if len(parts) not in (2, 4, 6):
        raise _not_a_window(text)
    in_start = 1 if len(parts) == 2 else 3
    return "/".join(parts[:in_start]), "/".join(parts[in_start:])


def _not_a_window(text: str) -> ValueError:
    return ValueError(f"{shown(text)} is not a window such as 09:00/12:00; put | between windows")
