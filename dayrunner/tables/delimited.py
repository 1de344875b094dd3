"""CSV, with any of the usual delimiters."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from dayrunner.tables.decoding import Text
from dayrunner.tables.table import (
    HEADER_SEARCH_ROWS,
    MAX_CELLS,
    HeaderSearch,
    RawTable,
    Row,
    split_header,
    too_many_rows,
)
from dayrunner_core.errors import InputError
from dayrunner_core.limits import MAX_FIELD_CHARS

DELIMITERS = ",;\t|"
SAMPLE_CHARS = 100_000


def read_delimited(path: Path, text: Text, search: HeaderSearch) -> RawTable:
    content = text.content.replace("\r\r\n", "\n")
    delimiter = max(DELIMITERS, key=lambda candidate: _best_header(content[:SAMPLE_CHARS], candidate, search))
    if max(content.count("\n"), content.count("\r")) > search.max_rows + HEADER_SEARCH_ROWS:
        raise too_many_rows(path, search)
    if content.count(delimiter) > MAX_CELLS:
        raise InputError(f"{path}: more than {MAX_CELLS:,} cells, which is the limit")
    if '" ' in content:
        # The strict reader, which notices an unclosed quote, allows no space after a closing one.
        content = re.sub(rf'(?<![^{delimiter}\r\n]) *+("(?:[^"]++|"")*+") *', r"\1", content)
    number, header, rows = split_header(path, _rows(path, content, delimiter), search)
    return RawTable(
        header=header, header_row=number, rows=rows, delimiter=delimiter, encoding_is_guess=text.is_guess
    )


def _best_header(sample: str, delimiter: str, search: HeaderSearch) -> int:
    best = 0
    rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for cells in islice(filter(any, rows), HEADER_SEARCH_ROWS):
            best = max(best, search.score(cells))
    return best


def _rows(path: Path, content: str, delimiter: str) -> Iterator[Row]:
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
