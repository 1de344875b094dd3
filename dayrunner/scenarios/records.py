"""Converts a table's cells to values. Number and date formats are inferred from the whole file."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios.columns import ColumnLayout
from dayrunner.scenarios.diagnostics import Diagnostics, Fault
from dayrunner.scenarios.header import HeaderMatcher
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.scenarios.timestamps import TIME_COLUMNS, WINDOW_COLUMNS, DateResolver
from dayrunner.tables import cells, times, windows
from dayrunner.tables.decoding import reads_as_western
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import MAX_ROWS, Cell, HeaderSearch, NumberedRow, RawTable, is_blank
from dayrunner_core import limits
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import DETAIL_FIELDS

MAX_FAULTS = 10_000
"""Reading a file stops after this many bad rows, since the whole file is probably wrong."""
_TEXT_COLUMNS = ("id", "profile", "skills", "depot")
_TOTALS = re.compile(r"(?i)((grand )?totals?|sum):?")
_ROW_LIMITS = {
    "requests": MAX_ROWS,
    "vehicles": limits.MAX_SHIFTS,
    "depots": limits.MAX_DEPOTS,
    "matrix": limits.MAX_MATRIX_PLACES**2,
}


@dataclass
class TableRecords:
    """A table by column. An empty cell, and one that could not be read, is None."""

    path: Path
    diagnostics: Diagnostics
    row_numbers: list[int]
    columns: dict[str, list[Any]] = field(default_factory=dict)
    bad_rows: set[int] = field(default_factory=set)
    header_is_valid: bool = True
    """False if the header has a fault, in which case only single cells are checked."""
    ambiguous_columns: set[str] = field(default_factory=set)

    def add_column(self, column: str, values: list[Cell], read: Callable[[Cell], object]) -> None:
        """Parse each distinct cell once, and refuse the rows that hold one that cannot be read."""
        converted: dict[Cell, object] = {}
        errors: dict[Cell, ValueError] = {}
        for cell in set(values):
            try:
                converted[cell] = read(cell)
            except ValueError as error:
                errors[cell] = error.with_traceback(None)
        for number, cell in zip(self.row_numbers, values, strict=True) if errors else ():
            if cell in errors:
                self.refuse_cell(number, column, errors[cell])
        self.columns[column] = [converted.get(cell) for cell in values]

    def refuse_cell(self, number: int, column: str, error: ValueError) -> None:
        if not isinstance(error, cells.AmbiguityError):
            self.refuse(number, f"{column}: {error}")
            return
        # An ambiguity concerns the whole file, so it is reported once and skipping rows cannot clear it.
        self.bad_rows.add(number)
        if column not in self.ambiguous_columns:
            self.ambiguous_columns.add(column)
            self.diagnostics.refuse(f"{self.path}, row {number}, {column}: {error}")

    def refuse(self, number: int, cause: object) -> None:
        self.bad_rows.add(number)
        self.diagnostics.faults.append(Fault(f"{self.path}, row {number}, {cause}", (self.path, number)))
        if len(self.bad_rows) > MAX_FAULTS:
            raise InputError(
                f"{self.path}: more than {MAX_FAULTS:,} rows have faults, so the rest went unread"
            )


class RecordReader(NamedTuple):
    options: FileOptions
    zone: ZoneInfo
    diagnostics: Diagnostics

    def read(self, path: Path, layout: ColumnLayout, day: date | None = None) -> TableRecords:
        """`day` is the date given to rows that have only times of day."""
        options = getattr(self.options, layout.name)
        header, faults_before = HeaderMatcher(layout, options), len(self.diagnostics.faults)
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
            self._drop_units_and_totals(path, table, positions)
        records = TableRecords(path, self.diagnostics, [number for number, _ in table.rows])
        records.header_is_valid = len(self.diagnostics.faults) == faults_before
        self._check_widths(records, table, max(positions.values(), default=0))
        raw = {
            column: [row[index] if index < len(row) else None for _, row in table.rows]
            for column, index in positions.items()
        }
        distinct = {column: set(values) for column, values in raw.items()}
        if table.encoding_is_guess:
            self._check_guessed_encoding(
                path, [distinct[column] for column in _TEXT_COLUMNS if column in distinct]
            )
        decimal, order = self._infer_formats(table, distinct)
        for column, values in raw.items():
            records.add_column(column, values, self._cell_reader(column, decimal, order))
        for index, column, error in DateResolver(self.options, self.zone, day).complete(records.columns):
            records.refuse_cell(records.row_numbers[index], column, error)
        return records

    def _drop_units_and_totals(self, path: Path, table: RawTable, positions: dict[str, int]) -> None:
        """Drop a row of units under the header, and a row of totals at the bottom."""

        def texts(row: NumberedRow, columns: Iterable[str]) -> list[str]:
            indices = (positions[column] for column in columns if column in positions)
            return [str(row[1][i]).strip() for i in indices if not is_blank(row[1][i : i + 1])]

        rows, dropped = table.rows, []
        if len(rows) < 2:
            return
        if not texts(rows[0], ["id"]) and not re.search(r"\d", "".join(texts(rows[0], positions))):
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
                records.refuse(number, cause + hint)
        if table.delimiter and (short := [number for number, row in table.rows if len(row) <= last_used]):
            self.diagnostics.note(
                f"{records.path.name}: {len(short):,} of its rows, first row {short[0]}, "
                "end before the header does; the missing cells count as empty"
            )

    def _check_guessed_encoding(self, path: Path, columns: list[set[Cell]]) -> None:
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

    def _infer_formats(
        self, table: RawTable, distinct: dict[str, set[Cell]]
    ) -> tuple[cells.DecimalMark | None, times.DateOrder | None]:
        marks: set[str] = set()
        orders: set[times.DateOrder] = set()
        for column, values in distinct.items():
            if column in TIME_COLUMNS:
                orders |= times.date_orders(
                    windows.time_texts(values) if column in WINDOW_COLUMNS else values
                )
            elif column not in (*_TEXT_COLUMNS, *DETAIL_FIELDS):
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
        if column in WINDOW_COLUMNS:
            return partial(windows.read_windows, order=order, zone=self.zone)
        if column in TIME_COLUMNS:
            return partial(times.read_time, order=order, zone=self.zone)
        if column in _TEXT_COLUMNS:
            return cells.read_names if column == "skills" else cells.read_text
        if column in DETAIL_FIELDS:
            return cells.read_free_text
        if column == "asap":
            return cells.read_flag
        if _is_degrees(column):
            return cells.read_degrees
        if column.endswith("minutes"):
            return partial(cells.read_minutes, decimal=decimal)
        return partial(cells.read_number, decimal=decimal, unit=column.rpartition("_")[2])


def _is_degrees(column: str) -> bool:
    return column in ("lat", "lon") or column.endswith(("_lat", "_lon"))
