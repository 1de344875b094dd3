"""Reads dates that lack their year, and days of the week."""

import re
from datetime import date, timedelta

from dayrunner.tables.cells import shown, without_accents
from dayrunner.tables.months import FOREIGN_WEEKDAYS, in_english
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell
from dayrunner.tables.times import TimeFormats, read_time

_ENGLISH_OR_SHORT = (
    "monday mon mo",
    "tuesday tue tues di",
    "wednesday wed mi",
    "thursday thu thur thurs do",
    "friday fri fr",
    "saturday sat sa",
    "sunday sun so",
)
_WEEKDAYS = {
    name: number
    for week in (_ENGLISH_OR_SHORT, FOREIGN_WEEKDAYS)
    for number, names in enumerate(week)
    for name in names.split()
}
_NUMERIC = re.compile(r"(?:[A-Za-z]{2,10}\.?,? )?(\d{1,2})([/.])(\d{1,2})\.?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NAMED = re.compile(
    rf"(?i)(?:[a-z]+\.?,? )?(\d{{1,2}}(?:st|nd|rd|th|\.)?[ -]{_MONTH}|{_MONTH} \d{{1,2}}(?:st|nd|rd|th)?)"
)


def is_partial_date(cell: Cell) -> bool:
    return isinstance(cell, str) and (_weekday(cell) is not None or with_year(cell, 2000) != cell)


def with_year(cell: Cell, year: int) -> Cell:
    """Any cell but a date without its year stays as it is."""
    text = cell.strip() if isinstance(cell, str) and len(cell) < 40 else ""
    if (found := _NUMERIC.fullmatch(text)) and 0 < min(int(found[1]), int(found[3])) <= 12:
        return found[2].join([found[1], found[3], str(year)])
    found = _NAMED.fullmatch(in_english(text))
    return f"{found[1].replace('-', ' ')} {year}" if found else cell


def read_partial_date(cell: str, near: date | None, formats: TimeFormats) -> date:
    """Such a date nearest to `near`, or the first such weekday from then on."""
    if near is None:
        raise AmbiguityError(f"{shown(cell)} is not a whole date", "date")
    if (weekday := _weekday(cell)) is not None:
        return near + timedelta(days=(weekday - near.weekday()) % 7)
    days = []
    for year in (near.year - 1, near.year, near.year + 1):
        try:
            days.append(read_time(with_year(cell, year), formats))
        except AmbiguityError:
            raise
        except ValueError:
            continue  # Such as 29 February.
    if not (found := [day for day in days if isinstance(day, date)]):
        raise ValueError(f"{shown(cell)} is not a date")
    return min(found, key=lambda day: abs(day - near))


def _weekday(text: str) -> int | None:
    return _WEEKDAYS.get(without_accents(text[:20]).strip(". ").lower())
