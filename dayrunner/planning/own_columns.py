"""Keeps the user's own columns beside a planned scenario, for the workbook of routes."""

from collections.abc import Sequence
from pathlib import Path

from dayrunner.outputs.workbook import OwnColumns
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import Cell, HeaderSearch, is_blank
from dayrunner.tables.writing import unguard, write_table
from dayrunner_core.inputs.rows import DETAIL_FIELDS
from dayrunner_core.inputs.scenario import Scenario

_KEY = "request_id"


def own_columns_of(orders: TableRecords, ids: dict[int, str]) -> OwnColumns:
    """`ids` is by row number. The rows of one order become one, with differing cells side by side."""
    table = orders.sources[0].table
    cells_of, positions = dict(table.rows), [each.position for each in orders.sources]

    def cells(number: int) -> list[Cell]:
        rows = [cells_of[each] for each in (number, *orders.joined_rows.get(number, ()))]
        return [_joined([row[n] for row in rows if not is_blank(row[n : n + 1])]) for n in positions]

    return OwnColumns([each.heading for each in orders.sources], {name: cells(n) for n, name in ids.items()})


def save_own_columns(path: Path, own: OwnColumns) -> None:
    write_table(path, [_KEY, *own.headings], ([name, *cells] for name, cells in own.rows.items()))


def load_own_columns(path: Path, scenario: Scenario) -> OwnColumns:
    """A scenario that `plan` did not make gives its text for couriers instead."""
    if not path.is_file():
        names = [name for name in DETAIL_FIELDS if any(getattr(row, name) for row in scenario.requests)]
        return OwnColumns(
            names, {row.id: [getattr(row, name) for name in names] for row in scenario.requests}
        )
    table = read_table(path, HeaderSearch(knows=_KEY.__eq__))
    rows = ([unguard(str(cell)) for cell in cells] for _, cells in table.rows)
    return OwnColumns(list(map(unguard, table.header[1:])), {name: cells for name, *cells in rows})


def _joined(cells: Sequence[Cell]) -> Cell:
    if len(set(cells)) > 1:
        return "; ".join(map(str, cells))
    cell = next(iter(cells), None)
    return unguard(cell) if isinstance(cell, str) else cell
