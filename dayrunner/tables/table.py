"""A table as it comes out of a file: a header and untyped cells."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import chain, islice
from pathlib import Path

from dayrunner_core.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 500
HEADER_SEARCH_ROWS = 50

Cell = str | int | float | date | time | timedelta | None
Row = tuple[int, Sequence[Cell]]
"""With its number, as a spreadsheet would show it."""


@dataclass(frozen=True, kw_only=True)
class HeaderSearch:
    """What the caller knows of the table that it wants."""

    knows: Callable[[str], bool]
    """Whether a cell is the name of a column. The header is the row that is full of them."""
    max_rows: int = MAX_ROWS
    encoding: str | None = None
    sheet: str | None = None
    sheet_setting: str = "sheet"

    def score(self, cells: Sequence[Cell]) -> int:
        names = (cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str) and 0 < len(cell) < 300)
        return sum(map(self.knows, set(names)))


@dataclass(frozen=True, kw_only=True)
class RawTable:
    header: list[str]
    header_row: int
    rows: list[Row]
    delimiter: str = ""
    encoding_is_guess: bool = False


def is_blank(cells: Sequence[Cell]) -> bool:
    for cell in cells:  # noqa: SIM110 - runs for each row, and nearly always ends at its first cell
        if cell is not None and (not isinstance(cell, str) or cell.strip()):
            return False
    return True


def too_many_rows(path: Path, search: HeaderSearch) -> InputError:
    return InputError(f"{path}: more than {search.max_rows:,} rows, which is the limit")


def split_header(path: Path, rows: Iterable[Row], search: HeaderSearch) -> tuple[int, list[str], list[Row]]:
    """Find the header under any title. Empty rows, and the header said again, are dropped."""
    filled = (row for row in rows if not is_blank(row[1]))
    top = list(islice(filled, HEADER_SEARCH_ROWS))
    if not top:
        raise InputError(f"{path}: the file is empty")
    # The first good row rather than the best, or a wider header further down would hide the rows above it.
    scores = [search.score(cells) for _, cells in top]
    position = next((index for index, score in enumerate(scores) if 2 * score > max(scores)), 0)
    number, names = top[position]
    if not is_blank(names[MAX_COLUMNS:]):
        raise InputError(f"{path}, row {number}: more than {MAX_COLUMNS} columns, which is the limit")
    body = list(
        islice((row for row in chain(top[position + 1 :], filled) if row[1] != names), search.max_rows + 1)
    )
    if len(body) > search.max_rows:
        raise too_many_rows(path, search)
    return number, ["" if name is None else str(name).strip() for name in names[:MAX_COLUMNS]], body
