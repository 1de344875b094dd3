"""Writes CSV, escaping cells such as `=cmd|...` that a spreadsheet would run as a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

# Text that already begins with the guard is guarded again, so that `unguard` is an exact inverse.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and guard(text[1:]) == text else text


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. Text is guarded, times are ISO 8601, and None is an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        # With this line ending, the csv module leaves a lone carriage return unquoted.
        quoting_writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerow(map(guard, columns))
        for row in rows:
            cells = [_cell(value) for value in row]
            has_return = any(isinstance(cell, str) and "\r" in cell for cell in cells)
            (quoting_writer if has_return else writer).writerow(cells)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return guard(value)
    return value.isoformat() if isinstance(value, datetime) else value
