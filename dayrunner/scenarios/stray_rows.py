"""Takes out the rows of a table that hold no record: units, totals and a footer."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dayrunner.scenarios.kinds import kind_of, place_prefix
from dayrunner.scenarios.sources import SourceColumn
from dayrunner.tables.cells import read_number, without_accents
from dayrunner.tables.table import Cell, RawTable, is_blank
from dayrunner.tables.units import LOAD_MEASURES, unit_called

_TOTALS = re.compile(
    r"(?i)((grand|sub|zwischen|gesamt)[ -]?)?"
    r"(totals?|totales?|totaal|totaux|sum|suma|summe|somma|somme|gesamt|insgesamt|ergebnis|razem|celkem)"
    r"(\W+(\d.*|orders|weight|general|kg))?\W*"
)
_REMARK = re.compile(r"(?i)[*#]|(export|generat|print|report|page|end of|source|note|erstellt|stand)\w*\W")
FEWEST_ADDED_UP = 4
"""The sum of fewer rows may be an order's own load."""


def take_out_stray_rows(table: RawTable, sources: Sequence[SourceColumn]) -> Iterator[tuple[int, str]]:
    """Yields each one's number, and what it holds. A row of units gives the columns their units."""
    rows, judge = table.rows, _RowJudge([each for each in sources if each.column])
    if rows[1:] and judge.holds_units(rows[0][1]):
        number, units = rows.pop(0)
        for source in sources:
            if spelling := _unit_in(units[source.position : source.position + 1]):
                source.unit_spelling = spelling
        yield number, "units"
    while rows[1:] and (content := judge.at_the_bottom(rows[-1][1], table)):
        yield rows.pop()[0], content
    subtotals = [number for number, cells in rows if judge.holds_subtotals(cells)]
    if subtotals:
        left_out = set(subtotals)
        rows[:] = [row for row in rows if row[0] not in left_out]
    yield from ((number, "totals") for number in subtotals)


class _RowJudge:
    def __init__(self, sources: Sequence[SourceColumn]) -> None:
        self._positions = {each.position: each.column or "" for each in sources}
        self._places = [
            position
            for position, column in self._positions.items()
            if place_prefix(column) is not None or column.endswith("address")
        ]

    def holds_units(self, cells: Sequence[Cell]) -> bool:
        texts = {
            self._positions.get(n, ""): str(cell) for n, cell in enumerate(cells) if not is_blank([cell])
        }
        if any(column == "id" or column.endswith("address") for column in texts):
            return False
        has_digit = re.search(r"(?<![a-z])\d", "".join(text for column, text in texts.items() if column))
        has_unit = any("°" in text or _unit_in([text]) for text in texts.values())
        has_text = any(kind_of(column) == "text" for column in texts)
        return not has_digit and (has_unit or ("id" in self._positions.values() and not has_text))

    def at_the_bottom(self, cells: Sequence[Cell], table: RawTable) -> str | None:
        filled = [position for position, cell in enumerate(cells) if not is_blank([cell])]
        label, columns = _label(cells), [self._positions.get(position, "") for position in filled]
        if any(kind_of(column) in ("time", "window") for column in columns[1:]):
            return None
        if any(position in self._places for position in filled[1:]):
            # A spreadsheet adds up coordinates too. Every real row has a time if there is a `created_at`.
            return "totals" if _TOTALS.fullmatch(label) and "created_at" in self._positions.values() else None
        if _TOTALS.fullmatch(label):
            return "totals"
        if filled == [0] and _REMARK.match(label):
            return "a remark"
        loads = (position for position in filled if kind_of(self._positions.get(position, "")) == "load")
        is_unnamed = kind_of(columns[0]) == "load"
        is_unlikely_by_chance = _TOTALS.match(label) or (
            len(table.rows) > FEWEST_ADDED_UP and not re.search(r"\d", label)
        )
        if (
            (is_unnamed or is_unlikely_by_chance)
            and table.rows[2:]
            and any(_adds_up(table, n) for n in loads)
        ):
            return "totals"
        return None

    def holds_subtotals(self, cells: Sequence[Cell]) -> bool:
        has_place = any(not is_blank(cells[position : position + 1]) for position in self._places)
        return bool(self._places and not has_place and _TOTALS.fullmatch(_label(cells)))


def _label(cells: Sequence[Cell]) -> str:
    return without_accents(next((str(cell).strip()[:200] for cell in cells if not is_blank([cell])), ""))


def _unit_in(cell: Sequence[Cell]) -> str:
    spelling = "".join(map(str, cell)).strip(" ()[]").lower().removeprefix("in ")
    return spelling if unit_called(spelling, *LOAD_MEASURES, "duration", "distance", "speed") else ""


def _adds_up(table: RawTable, position: int) -> bool:
    with suppress(ValueError):
        *amounts, total = (read_number(cell, ".") or 0 for cell in table.column(position))
        return total > 0 and math.isclose(sum(amounts), total, rel_tol=1e-3)
    return False
