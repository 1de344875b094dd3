"""Finds the rows of a list that are cancelled, before the lines of an order are joined."""

import re
from typing import NamedTuple

from dayrunner.scenarios.joining import further_rows
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import is_null_word

_CANCELLED = re.compile(r"(?i)cancell?ed|\bvoid|(?<!ly.)refunded|storn|cancelad|anulad|annul")
_NOT_DUE = re.compile(
    r"(?i)(wc-)?(delivered|fulfilled|completed?|on.hold|failed|zugestellt|entregad[oa]|livrée?)"
)
_NO = re.compile(r"(?i)no?|false|0|nein|non|falsch")


class CancelledRows(NamedTuple):
    """By row number."""

    marked: set[int]
    further_lines: set[int]
    """Those of a cancelled order that have no status of their own."""


def cancelled_rows(orders: TableRecords) -> CancelledRows:
    """Also warns of rows whose status speaks against driving them."""
    numbers = orders.row_numbers
    times = zip(numbers, orders.columns.pop("cancelled_at", ()), strict=False)
    marked, stated, doubtful = {number for number, at in times if at is not None}, set[int](), set[int]()
    for source in (each for each in orders.sources if not each.column and not each.is_ignored):
        is_flag = bool(_CANCELLED.match(source.heading)) and len(source.heading.split()) == 1
        if is_flag or "status" in parse_heading(source.heading).concepts:
            cells = ((n, str(cell or "").strip()) for n, cell in zip(numbers, source.cells(), strict=True))
            words = {number: word for number, word in cells if not is_null_word(word)}
            stated |= words.keys()
            marked |= {
                n
                for n, word in words.items()
                if (not _NO.fullmatch(word) if is_flag else _CANCELLED.search(word))
            }
            doubtful |= {number for number, word in words.items() if _NOT_DUE.fullmatch(word)}
            source.leave_out("only shows which orders are cancelled")
    orders.note_rows(
        sorted(doubtful - marked), "warning: done or on hold by its status, but planned all the same"
    )
    lines = further_rows(orders) if "line_item" in orders.columns else ()
    further = {numbers[index] for index, first in lines if numbers[first] in marked}
    return CancelledRows(marked, further - stated - marked)
