"""What the two formats of Excel share: choosing a sheet, and merged cells."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import (
    HEADER_SEARCH_ROWS,
    MAX_COLUMNS,
    Cell,
    HeaderSearch,
    NumberedRow,
    RawTable,
    find_table,
    is_blank,
)
from dayrunner_core.errors import InputError

MAX_REPEATED_CELLS = 1_000_000


class Merge(NamedTuple):
    position: int
    """Of its first column, from 0."""
    first_row: int
    last_row: int


def choose_sheet(
    path: Path, sheets: Mapping[str, Iterable[NumberedRow]], hidden: Collection[str], search: HeaderSearch
) -> str:
    """The title of the sheet that is asked for, or of the only one that holds such a table."""
    titles = {title.strip().casefold(): title for title in sheets}
    named = titles.get((search.sheet or path.stem).strip().casefold())
    candidates = list(sheets)
    if search.sheet is None:
        scores = {
            title: max((search.score(cells) for _, cells in islice(rows, HEADER_SEARCH_ROWS)), default=0)
            for title, rows in sheets.items()
            if title not in hidden
        }
        best = max(scores.values())
        candidates = [title for title, score in scores.items() if 2 * score > best or score == best]
        if len(candidates) == 1 or best == 0:
            return candidates[0]
    if named in candidates:
        return named
    problem = f"no sheet is called {search.sheet!r}" if search.sheet else "several sheets hold such a table"
    raise AmbiguityError(problem, search.sheet_option, *candidates)


def table_with_merges(
    path: Path, rows: Iterable[NumberedRow], merges: Iterable[Merge], search: HeaderSearch
) -> RawTable:
    repeated: set[tuple[int, int]] = set()
    return replace(find_table(path, _filled(path, rows, merges, repeated), search), repeated_cells=repeated)


def _filled(
    path: Path, rows: Iterable[NumberedRow], merges: Iterable[Merge], repeated: set[tuple[int, int]]
) -> Iterator[NumberedRow]:
    """Repeats a merged value in each row that it covers. A row that holds nothing else stays empty."""
    beginning = defaultdict[int, list[Merge]](list)
    for merge in (each for each in merges if each.position < MAX_COLUMNS):
        beginning[merge.first_row].append(merge)
    carried: dict[int, tuple[Cell, int]] = {}
    for number, cells in rows:
        carried = {position: held for position, held in carried.items() if held[1] >= number}
        if carried and not is_blank(cells):
            if len(repeated) > MAX_REPEATED_CELLS:
                raise InputError(
                    f"{path}: merged cells cover over {MAX_REPEATED_CELLS:,} others, which is the limit"
                )
            cells = [*cells, *[None] * (max(carried) + 1 - len(cells))]
            for position, (value, _) in carried.items():
                cells[position] = value
                repeated.add((number, position))
        for position, _, last_row in beginning.get(number, ()):
            if position < len(cells) and cells[position] is not None:
                carried[position] = cells[position], last_row
        yield number, cells
