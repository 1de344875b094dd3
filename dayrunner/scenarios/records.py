"""From a table's cells to values. A file's spelling of numbers and dates is worked out from all of it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios.columns import ColumnLayout
from dayrunner.scenarios.diagnostics import MAX_FAULTS, Diagnostics
from dayrunner.scenarios.header import Header
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.scenarios.timestamps import TIME_COLUMNS, DateResolver
from dayrunner.tables import cells, times
from dayrunner.tables.decoding import reads_as_western
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import MAX_ROWS, Cell, HeaderSearch, RawTable, Row, is_blank
from dayrunner_core import limits
from dayrunner_core.errors import InputError

_TEXT_COLUMNS = ("id", "profile", "skills")
_TOTALS = re.compile(r"(?i)((grand )?totals?|sum):?")
_ROW_LIMITS = {"requests": MAX_ROWS, "vehicles": limits.MAX_SHIFTS, "matrix": limits.MAX_MATRIX_PLACES**2}


@dataclass
class TableRecords:
    """A table by column. An empty cell, and one that could not be read, is None."""

    path: Path
    numbers: list[int] = field(default_factory=list)
    columns: dict[str, list[Any]] = field(default_factory=dict)
    faulty: set[int] = field(default_factory=set)
    """Row numbers."""
    is_whole: bool = True
    """False if the header has a fault, so that no row can be judged as a whole."""
    ambiguous: set[str] = field(default_factory=set)
    """Columns."""

    def refuse_cell(self, diagnostics: Diagnostics, number: int, column: str, error: ValueError) -> None:
        if not isinstance(error, cells.AmbiguityError):
            self.refuse(diagnostics, number, f"{column}: {error}")
            return
        # A question about the whole file: asked once, and no reason to skip a row.
        self.faulty.add(number)
        if column not in self.ambiguous:
            self.ambiguous.add(column)
            diagnostics.refuse(f"{self.path}, row {number}, {column}: {error}")

    def refuse(self, diagnostics: Diagnostics, number: int, cause: object) -> None:
        self.faulty.add(number)
        diagnostics.refuse_row(self.path, number, cause)
        if len(self.faulty) > MAX_FAULTS:
            raise InputError(
                f"{self.path}: more than {MAX_FAULTS:,} rows have faults, so the rest went unread"
            )


class RecordReader(NamedTuple):
    options: FileOptions
    zone: ZoneInfo
    diagnostics: Diagnostics

    def read(self, path: Path, layout: ColumnLayout, day: date | None = None) -> TableRecords:
        """`day` is for rows that have only times of day."""
        options = getattr(self.options, layout.name)
        header, faults_before = Header(layout, options), len(self.diagnostics.faults)
        search = HeaderSearch(
            knows=header.knows,
            max_rows=_ROW_LIMITS[layout.name],
            encoding=self.options.encoding,
            sheet=options.sheet,
            sheet_setting=f"files.{layout.name}.sheet",
        )
        table = read_table(path, search)
        positions = header.match(path, table, self.diagnostics)
        if "id" in positions:
            self._drop_trimmings(path, table, positions)
        records = TableRecords(path, [number for number, _ in table.rows])
        records.is_whole = len(self.diagnostics.faults) == faults_before
        self._check_widths(records, table, max(positions.values(), default=0))
        raw = {
            column: [row[index] if index < len(row) else None for _, row in table.rows]
            for column, index in positions.items()
        }
        distinct = {column: set(values) for column, values in raw.items()}
        if table.encoding_is_guess:
            self._check_guess(path, [distinct[column] for column in _TEXT_COLUMNS if column in distinct])
        spelling = self._spelling(table, distinct)
        for column, values in raw.items():
            read = self._cell_reader(column, *spelling)
            records.columns[column] = self._convert(records, column, values, distinct[column], read)
        for index, column, error in DateResolver(self.options, self.zone, day).complete(records.columns):
            records.refuse_cell(self.diagnostics, records.numbers[index], column, error)
        return records

    def _drop_trimmings(self, path: Path, table: RawTable, positions: dict[str, int]) -> None:
        """A row of units under the header and a row of totals at the foot are no requests or shifts."""

        def texts(row: Row, columns: Iterable[str]) -> list[str]:
            indices = (positions[column] for column in columns if column in positions)
            return [str(row[1][i]).strip() for i in indices if not is_blank(row[1][i : i + 1])]

        rows, dropped = table.rows, []
        if (
            rows[1:]
            and not texts(rows[0], ["id"])
            and not re.search(r"\d", "".join(texts(rows[0], positions)))
        ):
            dropped.append((rows.pop(0)[0], "units"))
        label = next((str(cell) for cell in rows[-1][1] if not is_blank([cell])), "") if rows[1:] else ""
        if _TOTALS.fullmatch(label.strip()) and not texts(rows[-1], TIME_COLUMNS):
            dropped.append((rows.pop()[0], "totals"))
        for number, kind in dropped:
            self.diagnostics.note(f"{path.name}: ignored row {number}, which holds {kind}")

    def _check_widths(self, records: TableRecords, table: RawTable, last_used: int) -> None:
        width = max((index + 1 for index, name in enumerate(table.header) if name), default=0)
        for number, row in table.rows:
            if len(row) > width and not is_blank(row[width:]):
                extra = next(index for index in range(width, len(row)) if not is_blank([row[index]]))
                cause = f"column {extra + 1}: {cells.shown(row[extra])} has no heading"
                hint = f"; is there an unquoted {table.delimiter!r} inside a cell?" if table.delimiter else ""
                records.refuse(self.diagnostics, number, cause + hint)
        if table.delimiter and (short := [number for number, row in table.rows if len(row) <= last_used]):
            self.diagnostics.note(
                f"{records.path.name}: {len(short):,} of its rows, first row {short[0]}, "
                "end before the header does; the missing cells count as empty"
            )

    def _check_guess(self, path: Path, columns: list[set[Cell]]) -> None:
        accented = sorted(c for column in columns for c in column if isinstance(c, str) and not c.isascii())
        remedy = 'set files.encoding in scenario.toml to its code page, such as "cp1250", or save it as UTF-8'
        for text in accented:
            if not reads_as_western(text):
                raise InputError(f"{path}: not UTF-8, and Windows-1252 gives {cells.shown(text)}; {remedy}")
        if accented:
            self.diagnostics.note(
                f"{path.name} is not UTF-8, and was read as Windows-1252; "
                f"if {cells.shown(accented[0])} looks wrong, {remedy}"
            )

    def _spelling(
        self, table: RawTable, distinct: dict[str, set[Cell]]
    ) -> tuple[cells.DecimalMark | None, times.DateOrder | None]:
        marks: set[str] = set()
        orders: set[times.DateOrder] = set()
        for column, values in distinct.items():
            if column in TIME_COLUMNS:
                orders |= times.date_orders(values)
            elif column not in _TEXT_COLUMNS:
                marks |= cells.decimal_marks(values, grouping=not _is_degrees(column))
        decimal: cells.DecimalMark | None = None
        if marks == {","}:
            decimal = ","
        elif marks == {"."} or (not marks and table.delimiter in (",", "")):
            decimal = "."
        order = orders.pop() if len(orders) == 1 else None
        return self.options.decimal or decimal, self.options.date_order or order

    def _cell_reader(
        self, column: str, decimal: cells.DecimalMark | None, order: times.DateOrder | None
    ) -> Callable[[Cell], object]:
        if column in TIME_COLUMNS:
            return partial(times.read_when, order=order, zone=self.zone)
        if column in _TEXT_COLUMNS:
            return cells.read_names if column == "skills" else cells.read_text
        if _is_degrees(column):
            return cells.read_degrees
        if column.endswith("minutes"):
            return partial(cells.read_minutes, decimal=decimal)
        return partial(cells.read_number, decimal=decimal, unit=column.rpartition("_")[2])

    def _convert(
        self,
        records: TableRecords,
        column: str,
        values: list[Cell],
        distinct: set[Cell],
        read: Callable[[Cell], object],
    ) -> list[Any]:
        converted: dict[Cell, object] = {}
        causes: dict[Cell, ValueError] = {}
        for cell in distinct:
            try:
                converted[cell] = read(cell)
            except ValueError as error:
                causes[cell] = error.with_traceback(None)
        for number, cell in zip(records.numbers, values, strict=True) if causes else ():
            if cell in causes:
                records.refuse_cell(self.diagnostics, number, column, causes[cell])
        return [converted.get(cell) for cell in values]


def _is_degrees(column: str) -> bool:
    return column.endswith(("_lat", "_lon"))
