"""Parses date and time cells leniently. A cell that cannot be read raises `ValueError`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from dateutil import parser

from dayrunner.tables.cells import shown, value_text
from dayrunner.tables.clocks import HourDecimals, match_clock, read_clock, since_midnight
from dayrunner.tables.months import in_english
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell
from dayrunner_core.limits import FIRST_YEAR, LAST_YEAR

DateOrder = Literal["dmy", "mdy", "ymd"]
Dashes = Literal["window", "offset"]
"""What follows the dash in `2026-03-16 22:00-05:00`."""
ParsedTime = datetime | date | timedelta
"""A full timestamp, a date alone, or a time of day alone."""

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.+Z-]*|\d{8}T\d{4}[\d:.+Z-]*")
_NUMERIC_DATE = re.compile(r"(?<![\d:])(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?![\d:])\.?")
_WEEKDAY = re.compile(r"(?i)\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?")
_NAMED_DATE = re.compile(
    r"(?i)(.*?[a-z]{3}.*?\d\d)(?:,? (?:at )?(\d{1,2}(?::|\.\d\d| ?(?:[ap]\.? ?m|h|uhr)).*))?"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class TimeFormats(NamedTuple):
    """How a file writes its times, as far as that is known."""

    zone: ZoneInfo
    order: DateOrder | None = None
    hour_decimals: HourDecimals | None = None
    dashes: Dashes | None = None


def date_orders(cells: Iterable[Cell], expected: date | None = None) -> set[DateOrder]:
    """The date orders that the cells prove: 16/03/2026 can only be day first.

    If none does, the order in which a cell gives the `expected` date.
    """
    fitting: set[DateOrder] = set()
    orders: set[DateOrder] = set()
    for cell in cells:
        for match in _NUMERIC_DATE.finditer(cell[:200]) if isinstance(cell, str) else ():
            first, second = int(match[1]), int(match[3])
            if len(match[1]) > 2 or first == second or not _has_year(match):
                continue
            if max(first, second) > 12:
                orders.add("dmy" if first > 12 else "mdy")
            elif expected and {first, second} == {expected.day, expected.month}:
                fitting.add("dmy" if first == expected.day else "mdy")
    return orders or fitting


def has_dotted_date(cell: Cell) -> bool:
    match = isinstance(cell, str) and _NUMERIC_DATE.search(cell[:80])
    return bool(match and match[2] == ".")


def read_time(cell: Cell, formats: TimeFormats) -> ParsedTime | None:
    """A dash after a time of day is taken for an offset here; `windows` tells it from a window."""
    parsed = _parse_time(cell, formats)
    if isinstance(parsed, date) and not FIRST_YEAR <= parsed.year <= LAST_YEAR:
        raise ValueError(f"{parsed.isoformat()} is outside {FIRST_YEAR} to {LAST_YEAR}")
    return parsed


def _parse_time(cell: Cell, formats: TimeFormats) -> ParsedTime | None:
    if isinstance(cell, time):
        return timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if cell is None or isinstance(cell, date | timedelta):
        return cell
    text = value_text(str(cell))
    if not text:
        return None
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return _from_number(text, formats)
    if match := _NUMERIC_DATE.search(text):
        day = _numeric_date(match, formats.order)
        clock = _WEEKDAY.sub("", in_english(f"{text[: match.start()]} {text[match.end() :]}")).strip(" ,")
        clock = re.sub(r"(?i)^(t|_|at |- )", "", clock).strip()
        return _on_day(day, clock, formats.zone, text) if clock else day
    time_of_day = read_clock(text, formats.hour_decimals)
    return _with_month_name(text, formats.zone) if time_of_day is None else time_of_day


def disambiguate(
    timestamp: datetime, zone: ZoneInfo, repeated_hour: Literal["first", "second"] | None
) -> datetime:
    """Give an offset to a local time that a clock change makes happen twice."""
    if timestamp.tzinfo is not None:
        return timestamp
    before, after = zone.utcoffset(timestamp), zone.utcoffset(timestamp.replace(fold=1))
    if before == after or before is None or after is None:
        return timestamp
    if before < after:
        raise ValueError(f"{timestamp} does not exist in {zone}: the clocks skip it")
    if repeated_hour is None:
        problem = f"{timestamp} happens twice in {zone}, as the clocks go back"
        raise AmbiguityError(problem, "repeated_hour", "first", "second")
    return timestamp.replace(tzinfo=timezone(before if repeated_hour == "first" else after))


def _unreadable(text: str) -> ValueError:
    return ValueError(f"{shown(text)} is not a date and time such as 2026-03-16 14:30")


def _from_number(text: str, formats: TimeFormats) -> ParsedTime:
    number = float(text.replace(",", "."))
    if number < 0:
        raise ValueError(f"{shown(text)} is a negative time")
    if re.fullmatch(r"(19|2[01])\d{6}(\d{4}|\d{6})?", text):
        with suppress(ValueError):
            return datetime.fromisoformat(f"{text[:8]}T{text[8:]}") if text[8:] else date.fromisoformat(text)
    elif 36_526 <= number < 73_051:  # A spreadsheet's count of days, in this century.
        timestamp = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
        return timestamp.date() if text.isdigit() else timestamp
    for per_second in (1, 1_000):  # Unix time in seconds or milliseconds, from 2001 to 2096.
        if 1e9 <= number / per_second < 4e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    if (time_of_day := read_clock(text, formats.hour_decimals)) is None:
        raise _unreadable(text)
    return time_of_day


def _has_year(match: re.Match[str]) -> bool:
    return len(match[4]) in (2, 4)


def _numeric_date(match: re.Match[str], order: DateOrder | None) -> date:
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4 or (order == "ymd" and len(match[4]) <= 2):
        year, month, day = first, second, third
    elif not _has_year(match):
        raise ValueError(f"{match[0]!r} is not a date")
    elif order == "mdy":
        year, month, day = third, first, second
    elif order == "dmy" or first == second or match[2] == ".":  # Dates with dots are day first.
        year, month, day = third, second, first
    else:
        problem = (
            f"{match[0]!r} is ambiguous: the file does not settle whether the day or the month comes first"
        )
        raise AmbiguityError(problem, "date_order", "dmy", "mdy")
    try:
        return date(year + 2000 if year < 100 else year, month, day)
    except ValueError:
        raise ValueError(f"{match[0]!r} is not a date: there is no day {day} of month {month}") from None


def _on_day(day: date, clock_text: str, zone: ZoneInfo, text: str) -> datetime:
    clock = match_clock(clock_text)
    if not clock or not 1 < day.year < 9999:
        raise _unreadable(text)
    timestamp = datetime.combine(day, time()) + since_midnight(clock)
    name = (clock["zone"] or "").upper()
    if clock["offset"]:
        digits = clock["offset"][1:].replace(":", "")
        hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
        if int(hours) > 14 or int(minutes) > 59:
            raise _unreadable(text)
        offset = timedelta(hours=int(hours), minutes=int(minutes))
        return timestamp.replace(tzinfo=timezone(-offset if clock["offset"][0] == "-" else offset))
    if name in ("Z", "UTC", "GMT"):
        return timestamp.replace(tzinfo=UTC)
    if not name:
        return timestamp
    for local in (timestamp.replace(tzinfo=zone), timestamp.replace(tzinfo=zone, fold=1)):
        if local.tzname() == name:
            return timestamp.replace(tzinfo=timezone(local.utcoffset() or timedelta()))
    raise ValueError(f"{name!r} is not what {zone} is called then; write a UTC offset, or change timezone")


def _with_month_name(text: str, zone: ZoneInfo) -> ParsedTime:
    parts = _NAMED_DATE.fullmatch(in_english(text))
    with suppress(parser.ParserError, OverflowError):
        # Any part that the text lacks comes from the default, and so differs between the two readings.
        defaults = (datetime(2000, 1, 1), datetime(2004, 3, 3))
        days = {parser.parse(parts[1], default=d, dayfirst=True, ignoretz=True) for d in defaults if parts}
        if parts and len(days) == 1:
            day = days.pop()
            if parts[2]:
                return _on_day(day.date(), parts[2], zone, text)
            if ":" not in text and day.time() == time():
                return day.date()
    raise _unreadable(text)
