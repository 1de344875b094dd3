"""Reads a file's table into records. Times that lack a date are left for `timestamps`."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios import combining, loads
from dayrunner.scenarios.columns import REQUESTS, ColumnLayout
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.formats import Formats, Reader
from dayrunner.scenarios.header import HeaderMatcher
from dayrunner.scenarios.kinds import kind_of
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.scenarios.sources import Basis, SourceColumn
from dayrunner.scenarios.stray_rows import take_out_stray_rows
from dayrunner.tables.cells import shown
from dayrunner.tables.decoding import reads_as_western
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import MAX_ROWS, Cell, HeaderSearch, RawTable, is_blank
from dayrunner.tables.units import read_count
from dayrunner_core import limits
from dayrunner_core.errors import InputError

_ROW_LIMITS = {
    "requests": MAX_ROWS,
    "vehicles": limits.MAX_SHIFTS,
    "depots": limits.MAX_DEPOTS,
    "matrix": limits.MAX_MATRIX_PLACES**2,
}
_DATED_WINDOWS = ("pickup_window", "delivery_window", "shift_window")


class RecordReader(NamedTuple):
    options: FileOptions
    zone: ZoneInfo
    diagnostics: Diagnostics

    def read(self, path: Path, layout: ColumnLayout, fleet: Sequence[loads.Dimension] = ()) -> TableRecords:
        """For requests, `fleet` holds what the vehicles' capacities count."""
        combining.combine(records := self.read_rows(path, layout, fleet))
        return records

    def read_rows(self, path: Path, layout: ColumnLayout, fleet: Sequence[loads.Dimension]) -> TableRecords:
        """A record for each row of the file, before its parts are combined."""
        diagnostics, faults_before = self.diagnostics, len(self.diagnostics.faults)
        header = HeaderMatcher(layout, getattr(self.options, layout.name), diagnostics)
        table = self._table(path, layout, header)
        sources = header.match(path, table)
        for number, content in take_out_stray_rows(table, sources):
            diagnostics.note(f"{path.name}: ignored row {number}, which holds {content}")
        if layout.name == REQUESTS.name:
            combining.add_weight_units(table, sources)
            for fault in loads.fit_loads(sources, fleet, diagnostics.remedies):
                diagnostics.refuse(f"{path}, row {table.header_row}: {fault}")
        else:
            loads.name_capacities(sources)
        records = TableRecords(path, diagnostics, [number for number, _ in table.rows], sources=sources)
        records.dated_windows = tuple(name for name in _DATED_WINDOWS if name in layout.parts)
        records.header_is_valid = len(diagnostics.faults) == faults_before
        _check_rows(records, table)
        self._read_cells(records, table)
        return records

    def _table(self, path: Path, layout: ColumnLayout, header: HeaderMatcher) -> RawTable:
        search = HeaderSearch(
            knows=header.knows,
            max_rows=_ROW_LIMITS[layout.name],
            encoding=self.options.encoding,
            sheet=getattr(self.options, layout.name).sheet,
            sheet_option=f"{layout.name}.sheet",
        )
        try:
            return read_table(path, search)
        except AmbiguityError as question:
            raise InputError(f"{path}: {self.diagnostics.remedies.answer(question)}") from None

    def _read_cells(self, records: TableRecords, table: RawTable) -> None:
        raw = {source: source.cells() for source in records.sources if source.column}
        distinct = {source: set(cells) for source, cells in raw.items()}
        if table.encoding_is_guess:
            self._check_guessed_encoding(records.path, distinct)
        formats = Formats.of(table, distinct, self.options, self.zone)
        parts = defaultdict[str, list[list[object]]](list)
        for source, cells in raw.items():
            column, read = source.column or "", formats.reader(source, distinct[source])
            if source.is_optional and not _reads_all(read, distinct[source]):
                source.leave_out("it holds something else, and no limit depends on it")
                continue
            values = records.read_column(column, cells, read)
            if source.quantity:
                count = partial(read_count, decimal=formats.decimal, noun="")
                counts = records.read_column(shown(source.quantity.heading), source.quantity.cells(), count)
                values = [
                    each and each * (1 if n is None else n) for each, n in zip(values, counts, strict=True)
                ]
                records.diagnostics.note(
                    f"{records.path.name}: {shown(source.heading)} is taken for that of one item, "
                    f"and multiplied by {shown(source.quantity.heading)}"
                )
            parts[column].append(values)
        records.columns = {column: combining.joined(column, values) for column, values in parts.items()}

    def _check_guessed_encoding(self, path: Path, distinct: dict[SourceColumn, set[Cell]]) -> None:
        """Wrong letters in an id or a skill stop a run. In text for people, they get a note."""

        def accented(*kinds: str) -> list[str]:
            columns = (cells for source, cells in distinct.items() if kind_of(source.column or "") in kinds)
            return sorted(c for cells in columns for c in cells if isinstance(c, str) and not c.isascii())

        setting = self.diagnostics.remedies.set("encoding")
        remedy = f"save it as UTF-8, or {setting} with its code page, such as cp1250"
        for text in accented("id", "names"):
            if not reads_as_western(text):
                raise InputError(f"{path}: not UTF-8, and Windows-1252 gives {shown(text)}; {remedy}")
        if texts := sorted(accented("id", "names", "text"), key=reads_as_western):
            self.diagnostics.note(
                f"{path.name} is not UTF-8, and was read as Windows-1252; "
                f"if {shown(texts[0])} looks wrong, {remedy}"
            )


def note_how_it_was_read(records: TableRecords, table_name: str) -> None:
    guessed = [each for each in records.sources if each.column and each.basis >= Basis.MEANING]
    ignored = [each for each in records.sources if not each.column and not each.is_ignored]
    if guessed:
        listed = ", ".join(f"{shown(each.heading)} as {each.column}" for each in guessed)
        records.diagnostics.note(f"{table_name}: read {listed}")
    if ignored and records.header_is_valid:
        listed = ", ".join(
            shown(each.heading) + (f" ({each.why_not_read})" if each.why_not_read else "") for each in ignored
        )
        records.diagnostics.note(f"{table_name}: ignored the columns {listed}")


def _reads_all(read: Reader, cells: set[Cell]) -> bool:
    try:
        amounts = [amount for amount in map(read, cells) if isinstance(amount, float)]
    except ValueError:
        return False
    return all(0 <= amount <= limits.MAX_PRIORITY for amount in amounts)


def _check_rows(records: TableRecords, table: RawTable) -> None:
    width = max((index + 1 for index, name in enumerate(table.header) if name), default=0)
    for number, row in table.rows:
        if len(row) > width and not is_blank(row[width:]):
            extra = next(index for index in range(width, len(row)) if not is_blank([row[index]]))
            cause = f"column {extra + 1}: {shown(row[extra])} has no heading"
            hint = f"; is there an unquoted {table.delimiter!r} inside a cell?" if table.delimiter else ""
            records.refuse(number, cause + hint)
    last_used = max((each.position for each in records.sources if each.column), default=0)
    if table.delimiter and (short := [number for number, row in table.rows if len(row) <= last_used]):
        records.diagnostics.note(
            f"{records.path.name}: {len(short):,} of its rows, first row {short[0]}, "
            "end before the header does; the missing cells count as empty"
        )
    if table.hidden_rows:
        hidden = f"{table.hidden_rows:,} of its rows are hidden or filtered out"
        records.diagnostics.note(f"{records.path.name}: {hidden}, and were read like the others")
