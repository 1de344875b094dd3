"""Reads xls workbooks, the format of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import time, timedelta
from pathlib import Path
from typing import Any

import xlrd

from dayrunner.tables.sheets import Merge, choose_sheet, table_with_merges
from dayrunner.tables.table import Cell, HeaderSearch, NumberedRow, RawTable
from dayrunner_core.errors import InputError


def read_old_workbook(path: Path, data: bytes, search: HeaderSearch) -> RawTable:
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        sheets = {sheet.name: _rows(book, sheet) for sheet in book.sheets()}
        hidden = {sheet.name for sheet in book.sheets() if sheet.visibility}
        sheet = book.sheet_by_name(choose_sheet(path, sheets, hidden, search))
        merges = [Merge(column, first + 1, last) for first, last, column, _ in sheet.merged_cells]
        found = table_with_merges(path, _rows(book, sheet), merges, search)
        return replace(found, hidden_rows=sum(row.hidden for row in sheet.rowinfo_map.values()))
    except InputError:
        raise
    except Exception:  # xlrd lets whatever its record readers raise come through.
        raise InputError(
            f"{path}: a damaged or password-protected Excel file; save it as xlsx or CSV"
        ) from None


def _rows(book: Any, sheet: Any) -> Iterator[NumberedRow]:
    for number, cells in enumerate(sheet.get_rows(), start=1):
        yield number, [_value(book, cell) for cell in cells]


def _value(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_DATE:
        if cell.value <= 1:
            return timedelta(seconds=round(86_400 * cell.value))
        timestamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
        shows_time = "h" in book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower()
        value: Cell = timestamp if shows_time or timestamp.time() != time() else timestamp.date()
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code[cell.value]
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = "true" if cell.value else "false"
    elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer() and abs(cell.value) < 1e15:
        value = int(cell.value)
    else:
        value = None if cell.value == "" else cell.value
    return value
