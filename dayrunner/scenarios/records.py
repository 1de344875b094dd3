"""A table whose cells have been read, by column."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dayrunner.scenarios.diagnostics import Diagnostics, Fault
from dayrunner.scenarios.kinds import load_prefix
from dayrunner.scenarios.loads import Dimension, dimension_name
from dayrunner.scenarios.sources import Basis, SourceColumn
from dayrunner.tables.cells import shown
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell
from dayrunner_core.errors import InputError

MAX_FAULTS = 10_000
"""Reading a file stops after this many bad rows, since the whole file is probably wrong."""


@dataclass
class TableRecords:
    """An empty cell, and one that could not be read, is None."""

    path: Path
    diagnostics: Diagnostics
    row_numbers: list[int]
    columns: dict[str, list[Any]] = field(default_factory=dict)
    sources: list[SourceColumn] = field(default_factory=list)
    bad_rows: set[int] = field(default_factory=set)
    header_is_valid: bool = True
    """False if the header has a fault, in which case only single cells are checked."""
    joined_rows: dict[int, list[int]] = field(default_factory=dict)
    """By the number of an order's first row: its further rows."""
    dated_windows: tuple[str, ...] = ()
    """The windows that a column of dates sets."""
    asked_options: set[str] = field(default_factory=set)

    def column(self, name: str) -> list[Any]:
        """Adds it, with empty cells, if the table lacks it."""
        if name not in self.columns:
            self.columns[name] = [None] * len(self.row_numbers)
        return self.columns[name]

    def dimensions(self) -> list[Dimension]:
        loads = {each.column: each for each in self.sources if each.column and load_prefix(each.column)}
        return [Dimension.called(dimension_name(column), each.read_in) for column, each in loads.items()]

    def read_column(self, column: str, values: list[Cell], read: Callable[[Cell], object]) -> list[Any]:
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
        return [converted.get(cell) for cell in values]

    def remove(self, indices: Collection[int]) -> None:
        for values in (self.row_numbers, *self.columns.values()) if indices else ():
            values[:] = [value for index, value in enumerate(values) if index not in indices]

    def refuse_cell(self, number: int, column: str, error: ValueError) -> None:
        found = (each for each in self.sources if each.column == column and each.basis == Basis.MEANING)
        label = next((shown(each.heading) for each in found), column)
        if not isinstance(error, AmbiguityError):
            self.refuse(number, f"{label}: {error}")
            return
        # An ambiguity concerns the whole file, so it is reported once and skipping rows cannot clear it.
        self.bad_rows.add(number)
        if error.option not in self.asked_options:
            self.asked_options.add(error.option)
            answer = self.diagnostics.remedies.answer(error)
            self.diagnostics.refuse(f"{self.path}, row {number}, {label}: {answer}")

    def refuse(self, number: int, cause: object) -> None:
        self.bad_rows.add(number)
        self.diagnostics.faults.append(Fault(f"{self.path}, row {number}, {cause}", (self.path, number)))
        if len(self.bad_rows) > MAX_FAULTS:
            raise InputError(
                f"{self.path}: more than {MAX_FAULTS:,} rows have faults, so the rest went unread"
            )

    def note_rows(self, numbers: list[int], text: str) -> None:
        if numbers:
            self.diagnostics.note(f"{self.path.name}, {rows_in_words(numbers)}: {text}")


def rows_in_words(numbers: list[int], at_most: int = 8) -> str:
    more = f" and {len(numbers) - at_most:,} more" if numbers[at_most:] else ""
    return f"row{'s' if numbers[1:] else ''} {', '.join(map(str, numbers[:at_most]))}{more}"
