"""Reads a CSV file that Dayrunner wrote. It has one form, so nothing is guessed."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from dayrunner.tables.cells import shown
from dayrunner.tables.decoding import read_bytes
from dayrunner.tables.writing import unguard
from dayrunner.verification.terms import unix_seconds
from dayrunner_core.errors import InputError

MAX_FILE_BYTES = 2_000_000_000
YEARS = range(1970, 2300)
"""Wider than a scenario's, since work may go on past its last time."""


@dataclass(frozen=True, slots=True)
class OutputRow:
    """Each method reads one cell, or raises `InputError` with its place."""

    path: Path
    number: int
    cells: dict[str, str]

    def optional_text(self, column: str) -> str | None:
        return unguard(self.cells[column]) or None

    def text(self, column: str) -> str:
        if text := self.optional_text(column):
            return text
        raise self._refusal(column, "a value")

    def choice(self, column: str, choices: Collection[str]) -> str:
        if self.cells[column] in choices:
            return self.cells[column]
        raise self._refusal(column, f"one of {', '.join(choices)}")

    def number_within(self, column: str, limit: float) -> float:
        try:
            if abs(number := float(self.cells[column])) <= limit:
                return number
        except ValueError:
            pass
        raise self._refusal(column, f"a number between {-limit:,} and {limit:,}")

    def count(self, column: str) -> int:
        try:
            return int(self.cells[column])
        except ValueError:
            raise self._refusal(column, "a whole number") from None

    def time(self, column: str, zone: ZoneInfo) -> int:
        try:
            if (moment := datetime.fromisoformat(self.cells[column])).year in YEARS:
                return unix_seconds(moment, zone)
        except ValueError:
            pass
        raise self._refusal(column, f"an ISO 8601 time from {YEARS[0]} to {YEARS[-1]}")

    def optional_time(self, column: str, zone: ZoneInfo) -> int | None:
        return self.time(column, zone) if self.cells[column] else None

    def _refusal(self, column: str, expected: str) -> InputError:
        found = shown(self.cells[column]) if self.cells[column] else "an empty cell"
        return InputError(f"{self.path}, row {self.number}, {column}: expected {expected}, found {found}")


def read_text(path: Path) -> str:
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not valid UTF-8") from None
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def read_rows(path: Path, columns: Sequence[str]) -> Iterator[OutputRow]:
    reader, number = csv.reader(io.StringIO(read_text(path), newline=""), strict=True), 0
    try:
        header, number = next(reader), 1
        if missing := [column for column in columns if column not in header]:
            raise InputError(f"{path}, row 1: the header lacks {', '.join(missing)}")
        if repeated := [column for column in columns if header.count(column) > 1]:
            raise InputError(f"{path}, row 1: the header repeats {', '.join(repeated)}")
        for number, cells in enumerate(reader, start=2):
            if len(cells) == len(header):
                yield OutputRow(path, number, dict(zip(header, cells, strict=True)))
            elif cells:
                raise InputError(
                    f"{path}, row {number}: {len(cells)} cells, but the header has {len(header)}"
                )
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: not valid CSV: {error}") from None
