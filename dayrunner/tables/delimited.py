"""Reads CSV, detecting which of the usual delimiters it uses."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from dayrunner.tables import table
from dayrunner.tables.table import HEADER_SEARCH_ROWS, HeaderSearch, NumberedRow, RawTable
from dayrunner_core.errors import InputError
from dayrunner_core.limits import MAX_FIELD_CHARS

DELIMITERS = ",;\t|"
SAMPLE_CHARS = 100_000


def read_delimited(path: Path, content: str, search: HeaderSearch) -> RawTable:
    content = content.replace("\r\r\n", "\n")
    delimiter = max(DELIMITERS, key=lambda each: _header_score(content[:SAMPLE_CHARS], each, search))
    if max(content.count("\n"), content.count("\r")) > search.max_rows + HEADER_SEARCH_ROWS:
        raise search.too_many_rows(path)
    table.check_cells(path, content.count(delimiter))
    if '" ' in content:
        # The strict reader, which notices an unclosed quote, allows no space after a closing one.
        content = re.sub(rf'(?<![^{delimiter}\r\n]) *+("(?:[^"]++|"")*+") *', r"\1", content)
    return table.find_table(path, _rows(path, content, delimiter), search, delimiter)


def _header_score(sample: str, delimiter: str, search: HeaderSearch) -> int:
    best = 0
    rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for cells in islice(filter(any, rows), HEADER_SEARCH_ROWS):
            best = max(best, search.score(cells))
    return best


def _rows(path: Path, content: str, delimiter: str) -> Iterator[NumberedRow]:
    number = 0
    reader = csv.reader(
        io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error as error:
        cause = "a quotation mark is opened and not properly closed"
        if "limit" in str(error):
            cause = f"a cell is far longer than the limit of {MAX_FIELD_CHARS:,} characters, or {cause}"
        raise InputError(f"{path}, row {number + 1}: {cause}") from None
