"""Reads a time of day, as the time since midnight."""

import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Literal

from dayrunner.tables.cells import shown
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell

HourDecimals = Literal["minutes", "fraction"]
"""Whether 9.50 is 09:50 or 09:30."""

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:(?:[:.u]| ?h ?)(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?(?![\d:])"
    r" ?(?:(?:(?P<half>[ap])\.?(?: ?m\.?)?|h(?:rs?|s|oras|eures)?\.?|uhr|uur|o['’]?clock)(?![a-z]))?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?P<offset>[+-]\d{1,2}(?::?\d\d)?)?",
    re.IGNORECASE,
)
# Without its leading zero, 540 is more likely a count of minutes than 05:40.
_COMPACT = re.compile(r"^(\d\d|\d(?=00|15|30|45))([0-5]\d)(?![\d.,:])")
_WORDS = {"noon": "12:00", "12 noon": "12:00", "midday": "12:00", "midnight": "24:00"}
_WITH_DECIMALS = re.compile(r"(\d{1,2})[.,](\d+)")


def match_clock(text: str) -> re.Match[str] | None:
    """The match may go on to a `zone` and an `offset`."""
    return _CLOCK.fullmatch(_WORDS.get(text.lower()) or _COMPACT.sub(r"\1:\2", text))


def since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (clock["half"] and hour > 12):
        raise ValueError(f"{shown(clock.string)} is not a time of day such as 14:30")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def read_clock(text: str, decimals: HourDecimals | None) -> timedelta | None:
    """None if the text does not look like a time of day alone."""
    if number := _WITH_DECIMALS.fullmatch(text):
        return _from_decimals(number, decimals)
    clock = match_clock(text)
    return since_midnight(clock) if clock and not clock["zone"] and not clock["offset"] else None


def hour_decimals(cells: Iterable[Cell]) -> set[HourDecimals]:
    """The readings that the cells prove: 9.75 can only be a fraction of an hour."""
    numbers = (_WITH_DECIMALS.fullmatch(str(cell)[:40].strip()) for cell in cells)
    possible = (_readings(number) for number in numbers if number and int(number[1]))
    return {next(iter(readings)) for readings in possible if len(readings) == 1}


def _from_decimals(number: re.Match[str], decimals: HourDecimals | None) -> timedelta:
    hours, fraction = int(number[1]), float(f"0.{number[2]}")
    if number[1] == "0" and (minutes := _round_minutes(1_440 * fraction)) is not None:
        return timedelta(minutes=minutes)  # A spreadsheet's share of a day.
    readings = _readings(number)
    if decimals == "fraction":
        readings = {decimals: round(60 * fraction)}
    elif decimals in readings:
        readings = {decimals: readings[decimals]}
    if not readings or hours + fraction > 24:
        raise ValueError(f"{shown(number.string)} is not a time of day such as 14:30")
    if len(set(readings.values())) > 1:
        times = " or ".join(f"{hours:02}:{minute:02}" for minute in readings.values())
        raise AmbiguityError(f"{number.string!r} may be {times}", "hour_decimals", *readings)
    return timedelta(hours=hours, minutes=next(iter(readings.values())))


def _readings(number: re.Match[str]) -> dict[HourDecimals, int]:
    """The minutes past the hour under each reading. A spreadsheet shortens 9.30 to 9.3."""
    digits = number[2].ljust(2, "0")
    readings: dict[HourDecimals, int] = {}
    if len(digits) == 2 and int(digits) < 60:
        readings["minutes"] = int(digits)
    if (minutes := _round_minutes(60 * float(f"0.{digits}"))) is not None:
        readings["fraction"] = minutes
    return readings


def _round_minutes(minutes: float) -> int | None:
    """People choose times in steps of five minutes, so any other fraction was not meant as one."""
    nearest = 5 * round(minutes / 5)
    return nearest if abs(minutes - nearest) < 0.1 else None
