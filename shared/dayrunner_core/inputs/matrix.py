"""A travel matrix that the user supplies with an operation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from dayrunner_core.errors import InputError
from dayrunner_core.model import Place

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

UNREACHABLE = 2**30
"""Stands for metres, seconds and effort where no road leads."""


@dataclass(frozen=True, slots=True, kw_only=True)
class MatrixRow:
    """The trips from `origin` to the origin of each row, in the order of the rows."""

    origin: Place
    metres: tuple[int, ...]
    seconds: tuple[int, ...]


@dataclass(frozen=True)
class Matrix:
    """Uploaded a few rows at a time. Its `index` is empty until all rows are there."""

    rows: tuple[MatrixRow, ...] = ()

    @cached_property
    def index(self) -> dict[Place, int]:
        is_square = bool(self.rows) and len(self.rows) == len(self.rows[0].seconds)
        return {row.origin: number for number, row in enumerate(self.rows)} if is_square else {}

    @cached_property
    def arrays(self) -> "tuple[NDArray[np.int32], NDArray[np.int32]]":
        """Metres and seconds."""
        import numpy as np

        return (
            np.array([row.metres for row in self.rows], np.int32),
            np.array([row.seconds for row in self.rows], np.int32),
        )

    def extended(self, first: int, rows: tuple[MatrixRow, ...]) -> "Matrix":
        """A copy with `rows` appended. `first` must be the number of rows so far."""
        if first != len(self.rows):
            raise InputError(f"first: the matrix goes on at row {len(self.rows)}, not {first}")
        longer = self.rows + rows
        size = len(longer[0].seconds)
        if len(longer) > size or any(len(row.metres) != size or len(row.seconds) != size for row in rows):
            raise InputError(f"rows: the matrix must have {size} rows of {size} metres and {size} seconds")
        if len({row.origin for row in longer}) < len(longer):
            raise InputError("rows: two rows of the matrix have the same origin")
        return Matrix(longer)
