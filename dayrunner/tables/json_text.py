"""JSON from files: one document, or a table with an object on each line."""

import json
import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from dayrunner.tables.table import MAX_COLUMNS, Cell, HeaderSearch, NumberedRow, RawTable
from dayrunner_core.errors import InputError
from dayrunner_core.limits import MAX_NESTING

_ALL_BUT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^][{}"]++')
_SPACE = re.compile(r"[\s,]*")


def require_shallow(path: Path, content: str) -> None:
    """Refuse deep nesting before it can overflow a parser's stack."""
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in _ALL_BUT_BRACKETS.sub("", content))
    if any(depth > MAX_NESTING for depth in depths):
        raise InputError(f"{path}: nested more than {MAX_NESTING} deep, which is the limit")


def documents(path: Path, content: str) -> Iterator[tuple[int, Any]]:
    """Each JSON value in the text, with the line that it starts on."""
    require_shallow(path, content)
    decoder, line, start, end = json.JSONDecoder(object_pairs_hook=_without_repeats), 1, 0, 0
    while (gap := _SPACE.match(content, end)) and gap.end() < len(content):
        line, start = line + content.count("\n", start, gap.end()), gap.end()
        try:
            value, end = decoder.raw_decode(content, start)
        except json.JSONDecodeError as error:
            is_comment = content.startswith(("#", "//", "/*"), error.pos)
            cause = "a comment, which JSON does not allow; remove it" if is_comment else error.msg
            raise InputError(f"{path}, line {error.lineno}, character {error.colno}: {cause}") from None
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {str(error).partition(': value has')[0]}") from None
        yield line, value


def read_json_lines(path: Path, content: str, search: HeaderSearch) -> RawTable:
    """Also accepts a list of objects. `{"pickup": {"lat": 1}}` gives the column `pickup_lat`."""
    if content.lstrip().startswith("{") and content.count("\n{") > search.max_rows:
        raise search.too_many_rows(path)
    columns: dict[str, tuple[int, str]] = {}  # Lower-case name: position and first spelling.
    rows: list[NumberedRow] = []
    for line, value in documents(path, content):
        for number, record in enumerate(value, start=1) if isinstance(value, list) else [(line, value)]:
            if not isinstance(record, dict):
                raise InputError(f"{path}, row {number}: expected a JSON object")
            cells: dict[int, Cell] = {}
            for name, cell in _flattened(record):
                if (index := columns.setdefault(name.lower(), (len(columns), name))[0]) in cells:
                    raise InputError(f"{path}, row {number}: {name[:80]!r} is given twice")
                cells[index] = cell
            if len(columns) > MAX_COLUMNS:
                raise InputError(f"{path}, row {number}: more than {MAX_COLUMNS} fields, which is the limit")
            if len(rows) == search.max_rows:
                raise search.too_many_rows(path)
            if cells:
                rows.append((number, [cells.get(index) for index in range(len(columns))]))
    return RawTable(header=[name for _, name in columns.values()], header_row=1, rows=rows)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f"{key[:80]!r} is given twice")
        record[key] = value
    return record


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        name = prefix + key.strip()
        if isinstance(value, dict):
            yield from _flattened(value, f"{name}_")
        elif isinstance(value, list):
            yield name, "|".join(map(str, value))
        else:
            yield name, str(value).lower() if isinstance(value, bool) else value
