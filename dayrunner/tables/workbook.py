"""Reads Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from dayrunner.tables import table
from dayrunner.tables.table import (
    HEADER_SEARCH_ROWS,
    MAX_FILE_BYTES,
    HeaderSearch,
    NumberedRow,
    RawTable,
    SheetDate,
)
from dayrunner_core.errors import InputError

MAX_PARTS = 1_000
MAX_COMPRESSION = 100
"""Real sheets shrink 5 to 20 times."""
SMALL_BYTES = 5_000_000
"""A workbook that unpacks to no more than this is accepted at any compression ratio."""
UNCALCULATED = "#FORMULA!"
"""Stands for a formula that was saved without its result, which would otherwise read as an empty cell."""


def read_workbook(path: Path, data: bytes, search: HeaderSearch) -> RawTable:
    try:
        has_formulas = _inspect_archive(path, data)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles and extensions.
            sheet = _choose_sheet(path, _open(data, results=True), search)
            rows = _rows(path, sheet, search)
            if has_formulas:
                rows = _mark_uncalculated(rows, _rows(path, _open(data, results=False)[sheet.title], search))
            return table.find_table(path, _values(rows), search)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets whatever its zip and XML readers raise come through.
        raise InputError(f"{path}: not a readable xlsx workbook ({type(error).__name__})") from None


def _inspect_archive(path: Path, data: bytes) -> bool:
    """Refuse a zip bomb, and return whether the workbook has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        allowed = min(MAX_FILE_BYTES, max(SMALL_BYTES, MAX_COMPRESSION * len(data)))
        if len(parts) > MAX_PARTS or unpacked > allowed:
            raise InputError(
                f"{path}: unpacks to {unpacked:,} bytes in {len(parts):,} parts; the limits are "
                f"{MAX_FILE_BYTES:,} bytes, {MAX_COMPRESSION} times the file's size and {MAX_PARTS:,} parts"
            )
        has_formulas = False
        for part in parts:
            with archive.open(part) as stream:
                # The read is bounded, in case a part is larger than its header states.
                has_formulas |= bool(re.search(rb"<(\w+:)?f[ >]", stream.read(part.file_size + 1)))
        return has_formulas


def _open(data: bytes, results: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _choose_sheet(path: Path, workbook: Any, search: HeaderSearch) -> Any:
    sheets = {sheet.title.strip().casefold(): sheet for sheet in workbook.worksheets}
    if (wanted := (search.sheet or path.stem).strip().casefold()) in sheets and search.sheet:
        return sheets[wanted]
    candidates = list(sheets.values())
    if search.sheet is None:
        scores = {
            sheet: max((search.score(cells) for _, cells in _top_rows(path, sheet, search)), default=0)
            for sheet in candidates
            if sheet.sheet_state == "visible"
        }
        best = max(scores.values())
        candidates = [sheet for sheet, score in scores.items() if 2 * score > best or score == best]
        if len(candidates) == 1 or best == 0:
            return candidates[0]
        if sheets.get(wanted) in candidates:
            return sheets[wanted]
    titles = ", ".join(repr(sheet.title) for sheet in candidates)
    raise InputError(f"{path}: set {search.sheet_setting} in scenario.toml to one of the sheets {titles}")


def _top_rows(path: Path, sheet: Any, search: HeaderSearch) -> Iterator[NumberedRow]:
    return islice(_values(_rows(path, sheet, search)), HEADER_SEARCH_ROWS)


def _rows(path: Path, sheet: Any, search: HeaderSearch) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs state too few rows, and the rest would be lost.
    cell_count = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        cell_count += len(cells)
        table.check_cells(path, cell_count)
        if number > search.max_rows + 100_000:  # Formatted but empty rows may run to a sheet's very end.
            raise search.too_many_rows(path)
        yield list(cells)


def _mark_uncalculated(results: Iterator[list[Any]], sources: Iterator[list[Any]]) -> Iterator[list[Any]]:
    for cells, written in zip(results, sources, strict=True):
        yield [
            UNCALCULATED
            if source.data_type == "f" and cell.value is None and cell.data_type != "str"
            else cell
            for cell, source in zip(cells, written, strict=True)
        ]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return SheetDate(value.year, value.month, value.day)
    return value


def _values(rows: Iterator[list[Any]]) -> Iterator[NumberedRow]:
    for number, cells in enumerate(rows, start=1):
        values = (cell if cell is UNCALCULATED else _value(cell) for cell in cells)
        yield number, [str(value).lower() if isinstance(value, bool) else value for value in values]
