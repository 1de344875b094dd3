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


def read_table(path: Path, search: HeaderSearch) -> RawTable:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from dayrunner.tables.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(path, data, search)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain xlsx or CSV")
    text = decode(path, data, search.encoding)
    read = read_json_lines if re.match(r'\s*(\{\s*["}]|\[\s*[][{])', text.content) else read_delimited
    return replace(read(path, text.content, search), encoding_is_guess=text.is_guess)
