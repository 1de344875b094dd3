"""Reads xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from dayrunner.tables import table
from dayrunner.tables.sheets import Merge, choose_sheet, table_with_merges
from dayrunner.tables.table import MAX_FILE_BYTES, HeaderSearch, NumberedRow, RawTable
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
            workbook = _open(data, results=True)
            sheets = {each.title: _values(_rows(path, each, search)) for each in workbook.worksheets}
            hidden = {each.title for each in workbook.worksheets if each.sheet_state != "visible"}
            sheet = workbook[choose_sheet(path, sheets, hidden, search)]
            rows = _rows(path, sheet, search)
            if has_formulas:
                rows = _mark_uncalculated(rows, _rows(path, _open(data, results=False)[sheet.title], search))
            merges, hidden_rows = _layout(data, sheet)
            found = table_with_merges(path, _values(rows), merges, search)
            return replace(found, hidden_rows=hidden_rows)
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
        if "mimetype" in archive.namelist():
            raise InputError(f"{path}: an OpenDocument file; save it as xlsx or CSV")
        has_formulas = False
        for part in parts:
            with archive.open(part) as stream:
                # The read is bounded, in case a part is larger than its header states.
                has_formulas |= bool(re.search(rb"<(\w+:)?f[ >]", stream.read(part.file_size + 1)))
        return has_formulas


def _open(data: bytes, results: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _layout(data: bytes, sheet: Any) -> tuple[list[Merge], int]:
    """The merged cells and the number of hidden rows, which openpyxl leaves out when it streams a sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        source = archive.read(sheet._worksheet_path)
    merges = []
    for cells in re.findall(rb"<(?:\w+:)?mergeCell ref=.([A-Z]+\d+:[A-Z]+\d+)", source):
        column, first_row, _, last_row = (bound or 0 for bound in range_boundaries(cells.decode()))
        merges.append(Merge(column - 1, first_row, last_row))
    return merges, len(re.findall(rb"<(?:\w+:)?row [^<>]*hidden=.(?:1|true)", source))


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
        return value.date()
    return value


def _values(rows: Iterator[list[Any]]) -> Iterator[NumberedRow]:
    for number, cells in enumerate(rows, start=1):
        values = (cell if cell is UNCALCULATED else _value(cell) for cell in cells)
        yield number, [str(value).lower() if isinstance(value, bool) else value for value in values]
