"""Reads a column that says of each row whether it is a pickup or a delivery."""

import re
from collections.abc import Sequence
from contextlib import suppress

from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import read_flag, shown
from dayrunner.tables.table import Cell

_INITIALS = (("p", "dt"), ("c", "d"), ("r", "e"), ("a", "l"), ("e", "l"))
"""A pickup's initial, and those that go with it: two English sets, then Spanish, German and French."""
_UNCLEAR = re.compile(r"ret[ou]|r.ckhol|devol|exchange|swap|tausch")


def looks_like_stop_kinds(sample: Sequence[Cell]) -> bool:
    named = [parse_heading(str(cell)[:40]).stops for cell in sample]
    return {"pickup"} in named and all(named) and all(len(str(cell).split()) < 4 for cell in sample)


def pickup_initial(cells: Sequence[str]) -> str | None:
    """P may be for parcel, so an initial counts only if the column's other cells go with it."""
    used = set(filter(None, cells))
    fits = (own for own, others in _INITIALS if used <= {own, *others} and (own == "p" or used - {own}))
    return next(fits, None)


def is_pickup(text: str, initial: str | None, heading: str) -> bool:
    """`text` is in lower case."""
    if parse_heading(heading).stops == {"pickup"}:
        with suppress(ValueError):
            return bool(read_flag(text))
    if len(named := parse_heading(text).stops) == 2 or _UNCLEAR.search(text):
        raise ValueError(f"{shown(text)} is not clearly a pickup or a delivery")
    return named == {"pickup"} or text == initial
