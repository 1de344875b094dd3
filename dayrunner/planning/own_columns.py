"""Keeps the user's own columns beside a planned scenario, for the workbook of routes."""

from collections.abc import Sequence
from pathlib import Path

from dayrunner.outputs.rounds import LeftOut
from dayrunner.outputs.workbook import OwnColumns
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import Cell, HeaderSearch, is_blank
from dayrunner.tables.writing import unguard, write_table
from dayrunner_core.inputs.rows import DETAIL_FIELDS
from dayrunner_core.inputs.scenario import Scenario

_KEYS = ("request_id", "why_not_planned")


class OwnCells:
    """The cells of a file's rows as they were written."""

    def __init__(self, orders: TableRecords) -> None:
        self.headings = [each.heading for each in orders.sources]
        self._orders, self._rows = orders, dict(orders.sources[0].table.rows)

    def of(self, number: int) -> list[Cell]:
        """The rows of one order become one, with differing cells side by side."""
        rows = [self._rows[each] for each in (number, *self._orders.joined_rows.get(number, ()))]
        positions = (each.position for each in self._orders.sources)
        return [_joined([row[n] for row in rows if not is_blank(row[n : n + 1])]) for n in positions]


def save_own_columns(path: Path, own: OwnColumns, left_out: Sequence[LeftOut]) -> None:
    rows = [[name, "", *cells] for name, cells in own.rows.items()]
    write_table(
        path, [*_KEYS, *own.headings], rows + [[each.id, each.reason, *each.cells] for each in left_out]
    )


def load_own_columns(path: Path, scenario: Scenario) -> tuple[OwnColumns, tuple[LeftOut, ...]]:
    """A scenario that `plan` did not make gives its text for couriers instead."""
    requests = {row.id: row for row in scenario.requests}
    if not path.is_file():
        names = [name for name in DETAIL_FIELDS if any(getattr(row, name) for row in requests.values())]
        return OwnColumns(
            names, {key: [getattr(row, name) for name in names] for key, row in requests.items()}
        ), ()
    table = read_table(path, HeaderSearch(knows=_KEYS.__contains__))
    rows = [[unguard(str(cell)) for cell in cells] for _, cells in table.rows if cells[1:]]
    left_out = tuple(LeftOut(name, why, cells) for name, why, *cells in rows if why and name not in requests)
    by_id = {name: cells for name, _, *cells in reversed(rows)}
    return OwnColumns(list(map(unguard, table.header[len(_KEYS) :])), by_id), left_out


def _joined(cells: Sequence[Cell]) -> Cell:
    if len(set(cells)) > 1:
        return "; ".join(map(str, cells))
    cell = next(iter(cells), None)
    return unguard(cell) if isinstance(cell, str) else cell
