"""A column of a file, and what it is read as."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.looks import Look, looks_of, sample_of
from dayrunner.tables.table import Cell, RawTable
from dayrunner.tables.units import Unit


class Basis(IntEnum):
    """Why a column is read as it is. Where two would be read as the same, the lower value wins."""

    MAPPED = 0
    OWN_NAME = 1
    ALIAS = 2
    MEANING = 3
    DOUBT = 4


@dataclass(eq=False)
class SourceColumn:
    table: RawTable
    position: int
    column: str | None = None
    """None if it is not read."""
    basis: Basis = Basis.DOUBT
    rule_number: int = 0
    unit_spelling: str = ""
    """The unit of its bare numbers."""
    read_in: Unit | None = None
    is_optional: bool = False
    """Whether nothing depends on it, so that it is left out if a cell cannot be read."""
    quantity: "SourceColumn | None" = None
    """The column that multiplies it, if it is the load of one item."""
    why_not_read: str = ""
    is_ignored: bool = False
    """Whether the user asked for it not to be read."""

    @property
    def heading(self) -> str:
        return self.table.header[self.position]

    @property
    def names_a_stop(self) -> bool:
        return self.basis < Basis.MEANING or bool(parse_heading(self.heading).stops)

    @cached_property
    def sample(self) -> list[Cell]:
        rows = (cells for _, cells in self.table.rows)
        return sample_of(cells[self.position] for cells in rows if self.position < len(cells))

    @cached_property
    def looks(self) -> set[Look]:
        return looks_of(self.sample)

    def cells(self) -> list[Cell]:
        return self.table.column(self.position)

    def leave_out(self, why: str = "") -> None:
        self.column, self.why_not_read = None, why
