"""A table as it comes out of a file: a header and untyped cells."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import chain, islice, zip_longest
from pathlib import Path

from dayrunner_core.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 500
HEADER_SEARCH_ROWS = 50

Cell = str | int | float | date | time | timedelta | None
NumberedRow = tuple[int, Sequence[Cell]]
"""A row's number, as a spreadsheet would show it, and its cells."""


@dataclass(frozen=True, kw_only=True)
class HeaderSearch:
    """How to recognise the wanted table in a file, and how long it may be."""

    knows: Callable[[str], bool]
    """Tells whether a cell is a known column name. The header is found by counting such cells."""
    max_rows: int = MAX_ROWS
    encoding: str | None = None
    sheet: str | None = None
    sheet_option: str = "sheet"

    def score(self, cells: Sequence[Cell]) -> int:
        names = (cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str) and 0 < len(cell) < 300)
        return sum(map(self.knows, set(names)))

    def too_many_rows(self, path: Path) -> InputError:
        return InputError(f"{path}: more than {self.max_rows:,} rows, which is the limit")


@dataclass(frozen=True)
class RawTable:
    header: list[str]
    header_row: int
    rows: list[NumberedRow]
    delimiter: str = ""
    encoding_is_guess: bool = False
    hidden_rows: int = 0
    repeated_cells: Collection[tuple[int, int]] = ()
    """The row number and position of each cell that has the value of a merged cell above it."""

    def column(self, position: int) -> list[Cell]:
        return [row[position] if position < len(row) else None for _, row in self.rows]


def is_blank(cells: Sequence[Cell]) -> bool:
    for cell in cells:  # noqa: SIM110 - runs for each row, and nearly always ends at its first cell
        if cell is not None and (not isinstance(cell, str) or cell.strip()):
            return False
    return True


def check_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{path}: more than {MAX_CELLS:,} cells, which is the limit")


def find_table(
    path: Path, rows: Iterable[NumberedRow], search: HeaderSearch, delimiter: str = ""
) -> RawTable:
    """Find the header below any title rows. Empty rows and repeats of the header are dropped."""
    filled = (row for row in rows if not is_blank(row[1]))
    top = list(islice(filled, HEADER_SEARCH_ROWS))
    if not top:
        raise InputError(f"{path}: the file is empty")
    # Take the first good row, not the best: a wider header further down would hide the rows above it.
    scores = [search.score(cells) for _, cells in top]
    position = next((index for index, score in enumerate(scores) if 2 * score > max(scores)), 0)
    number, names = top[position]
    if not is_blank(names[MAX_COLUMNS:]):
        raise InputError(f"{path}, row {number}: more than {MAX_COLUMNS} columns, which is the limit")
    header, last = _texts(names), position
    if position and _is_split(top[position - 1][1], names, search):
        header = _joined(_texts(top[position - 1][1]), header)
    elif top[position + 1 :] and _is_split(names, top[position + 1][1], search):
        header, last = _joined(header, _texts(top[position + 1][1])), position + 1
    below = (row for row in chain(top[last + 1 :], filled) if row[1] != names)
    body = list(islice(below, search.max_rows + 1))
    if len(body) > search.max_rows:
        raise search.too_many_rows(path)
    return RawTable(header, number, body, delimiter)


def _texts(cells: Sequence[Cell]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in cells[:MAX_COLUMNS]]


def _is_split(upper: Sequence[Cell], lower: Sequence[Cell], search: HeaderSearch) -> bool:
    """Whether two rows are one header, with `Pickup` standing over `Lat` and `Lon`, say."""
    groups, names = _texts(upper), _texts(lower)
    known = [name for name in names if name and search.score([name])]
    if sum(map(bool, groups)) < 2 or len(known) < 2 or any(name[:1].isdigit() for name in names + groups):
        return False
    if not any(name and not group for group, name in zip_longest(groups, names)):
        return False
    # Without this, a title of two cells would be taken for groups.
    return len(set(known)) < len(known) or any(
        group and name in (group, "", None) and search.score([group])
        for group, name in zip_longest(groups, names)
    )


def _joined(groups: list[str], names: list[str]) -> list[str]:
    header, group = [], ""
    for above, name in zip_longest(groups, names, fillvalue=""):
        group = above or (group if name else "")
        header.append(name if name == group else f"{group} {name}".strip())
        group = "" if name in ("", group) else group
    return header
