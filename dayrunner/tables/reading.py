"""Reads a table in any supported format, which is detected from the content and not the file name."""

import re
from dataclasses import replace
from pathlib import Path

from dayrunner.tables.decoding import decode, read_bytes
from dayrunner.tables.delimited import read_delimited
from dayrunner.tables.json_text import read_json_lines
from dayrunner.tables.table import HeaderSearch, RawTable
from dayrunner_core.errors import InputError

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".jsonl", ".ndjson", ".json")
OTHER_SUFFIXES = (".xls", ".xlsm", ".ods")
"""Often the original of a table that lies beside it, so such a file counts only if it is alone."""
_JSON_START = re.compile(r'(\s*+(#|//|/\*).*+){0,50}\s*(\{\s*["}]|\[\s*[][{])')


def read_table(path: Path, search: HeaderSearch) -> RawTable:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from dayrunner.tables.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(path, data, search)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        from dayrunner.tables.old_workbook import read_old_workbook

        return read_old_workbook(path, data, search)
    text = decode(path, data, search.encoding)
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", text.content):
        raise InputError(f"{path}: a web page or XML; open it in a spreadsheet, and save it as xlsx or CSV")
    read = read_json_lines if _JSON_START.match(text.content) else read_delimited
    return replace(read(path, text.content, search), encoding_is_guess=text.is_guess)
