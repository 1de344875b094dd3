"""Reads time windows such as `09:00-12:00`, `9am to noon` and `before 14:00`, and lists of them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from dayrunner.tables.cells import shown, value_text
from dayrunner.tables.clocks import match_clock
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell
from dayrunner.tables.times import Dashes, ParsedTime, TimeFormats, read_time
from dayrunner_core.limits import MAX_WINDOWS

ParsedWindow = tuple[ParsedTime | None, ParsedTime | None]
ParsedWindows = tuple[ParsedWindow, ...]

NOON = timedelta(hours=12)
MAX_WINDOW_CHARS = 120
EARLIEST_PLAIN_START = timedelta(hours=6)
"""People write `2-4` for an afternoon, so an earlier start needs a leading zero, or am or pm."""
_WESTERN_OFFSETS = {timedelta(hours=-hours) for hours in (*range(1, 12), 2.5, 3.5, 9.5)}
_NAMED: dict[str, ParsedWindow] = {
    "any ?(time)?|all[ -]day|eod|end of day|flexible|ganztägig|todo el día|toute la journée": (None, None),
    r"a\.?m\.?|mornings?|vormittags?|mañanas|por la mañana|matin": (None, NOON),
    r"p\.?m\.?|afternoons?|nachmittags?|tardes?|por la tarde|après-midi": (NOON, None),
}
_BEFORE = re.compile(
    r"(?i)(?:before|by|until|till|pre|bis|vor|antes de(?: las)?|hasta(?: las)?|avant|<=?) ?(.+)"
)
_AFTER = re.compile(r"(?i)(?:after|from|ab|nach|después de(?: las)?|desde(?: las)?|après|>=?) ?(.+)")
_LEAD = re.compile(r"(?i)^(?:from|between|von|zwischen|de|entre) ")
_BETWEEN_ENDS = re.compile(r"(?i) ?[-–—~/] ?| (?:to|till?|until|and|bis|und|a|à|y|et|hasta|tot) ")
_BETWEEN_WINDOWS = re.compile(r"(?i) ?[,;&\n] ?| (?:/|\+|or|and|oder|und|o|y|ou|et) ")
_DASHED_TAIL = re.compile(r"(?P<seconds>:\d\d:\d\d[.,\d]*)? ?(?P<zone>UTC|GMT)? ?-(?P<tail>[\d:]+)$")


def read_windows(cell: Cell, formats: TimeFormats) -> ParsedWindows | None:
    if cell is not None and not isinstance(cell, str):
        cause = "; a spreadsheet makes a date of 9-12" if isinstance(cell, date) else ""
        raise ValueError(f"{_not_a_window(str(cell))}{cause}")
    parts = [part for part in (cell or "").split("|") if part.strip()]
    if len(parts) > MAX_WINDOWS:
        raise ValueError(f"{len(parts):,} windows, but the limit is {MAX_WINDOWS}")
    windows = [window for text in filter(None, map(value_text, parts)) for window in _listed(text, formats)]
    if len(windows) > 1 and any(end is None for window in windows for end in window):
        raise ValueError(f"in {shown(cell)}, each of several windows needs a start and an end")
    return None if windows in ([], [(None, None)]) else tuple(windows)


def read_time_or_windows(cell: Cell, formats: TimeFormats) -> ParsedTime | ParsedWindows | None:
    try:
        parsed = read_time(cell, formats)
    except AmbiguityError:
        raise
    except ValueError as error:
        try:
            return read_windows(cell, formats)
        except _NotAWindowError:
            raise error from None
    if not (isinstance(cell, str) and isinstance(parsed, datetime) and _is_behind_utc(parsed)):
        return parsed
    dashes = _proven_dash(cell, parsed) or formats.dashes or _likely_dash(cell, parsed, formats.zone)
    return read_windows(cell, formats) if dashes == "window" else parsed


def read_clear_limit(cell: Cell, formats: TimeFormats) -> ParsedTime | ParsedWindows | None:
    """Refuses a time such as `3:00`, which people write for the afternoon."""
    parsed = read_time_or_windows(cell, formats)
    if isinstance(parsed, timedelta) and _is_unclear(text := str(cell).strip(), parsed):
        raise _needs_half(text)
    return parsed


def proven_dashes(cells: Iterable[Cell], formats: TimeFormats) -> set[Dashes]:
    """The readings that the cells prove: no place is 12 hours behind UTC, so `09:00-12:00` is a window."""
    found = set()
    for cell in (cell for cell in cells if isinstance(cell, str) and "-" in cell[-9:]):
        with suppress(ValueError):
            if isinstance(parsed := read_time(cell, formats), datetime) and _is_behind_utc(parsed):
                found.add(_proven_dash(cell, parsed))
    return set(filter(None, found))


class _NotAWindowError(ValueError):
    pass


def _not_a_window(text: str) -> _NotAWindowError:
    return _NotAWindowError(f"{shown(text)} is not a window such as 09:00-12:00")


def _is_behind_utc(timestamp: datetime) -> bool:
    return (timestamp.utcoffset() or timedelta()) < timedelta()


def _as_window(timestamp: datetime) -> timedelta:
    """How long the window would be, were the offset its end. Negative if it would end the next day."""
    return -(timestamp.utcoffset() or timedelta()) - timedelta(hours=timestamp.hour, minutes=timestamp.minute)


def _proven_dash(text: str, timestamp: datetime) -> Dashes | None:
    tail = _DASHED_TAIL.search(text.strip())
    if tail is None or tail["zone"]:
        return "offset"
    if timestamp.utcoffset() not in _WESTERN_OFFSETS or tail["tail"].count(":") == 2:
        return "window"
    is_compact = len(tail["tail"]) == 4 and tail["tail"].isdigit() and ":" in text
    return "offset" if tail["seconds"] or is_compact or -NOON < _as_window(timestamp) <= timedelta() else None


def _likely_dash(text: str, timestamp: datetime, zone: ZoneInfo) -> Dashes:
    is_local = timestamp.utcoffset() == zone.utcoffset(timestamp.replace(tzinfo=None))
    is_same_day, is_iso = _as_window(timestamp) > timedelta(), bool(re.search(r"\dT\d", text))
    if is_local or (is_iso and not is_same_day):
        return "offset"
    if is_same_day and not is_iso:
        return "window"
    problem = f"{shown(text)} may end in a UTC offset or be a window"
    raise AmbiguityError(problem, "dashes", "window", "offset")


def _listed(text: str, formats: TimeFormats) -> list[ParsedWindow]:
    """A comma or an `and` may also stand inside one window, so that is tried first."""
    try:
        return [_window(text, formats)]
    except _NotAWindowError:
        parts = _BETWEEN_WINDOWS.split(text)
        if not 1 < len(parts) <= MAX_WINDOWS:
            raise
    try:
        return [_window(part, formats) for part in parts]
    except _NotAWindowError:
        raise _not_a_window(text) from None


def _window(text: str, formats: TimeFormats) -> ParsedWindow:
    if len(text) > MAX_WINDOW_CHARS:
        raise _not_a_window(text)
    for pattern, window in _NAMED.items():
        if re.fullmatch(pattern, text.lower()):
            return window
    bare = _LEAD.sub("", text)
    for gap in _BETWEEN_ENDS.finditer(bare):
        texts = bare[: gap.start()], bare[gap.end() :]
        start = _time_or_none(texts[0], formats)
        end = None if start is None else _time_or_none(texts[1], formats)
        if start is not None and end is not None and _go_together(texts, gap[0], start, end):
            return _with_halves_of_day(text, texts, start, end)
    for pattern_of_end in (_BEFORE, _AFTER):
        found = pattern_of_end.fullmatch(text)
        if found and (only := _time_or_none(found[1], formats)) is not None:
            if _is_unclear(found[1], only):
                raise _needs_half(text)
            return (None, only) if pattern_of_end is _BEFORE else (only, None)
    raise _not_a_window(text)


def _time_or_none(text: str, formats: TimeFormats) -> ParsedTime | None:
    if not re.search(r"(?i)\d|noon|mid", text):
        return None
    try:
        return read_time(text, formats._replace(hour_decimals="minutes") if text[-3:-2] == "." else formats)
    except AmbiguityError:
        raise
    except ValueError:
        return None


def _go_together(texts: tuple[str, str], gap: str, start: ParsedTime, end: ParsedTime) -> bool:
    """False for the two parts of something else: `16/03`, `2026-03`, or a date and its time of day."""
    if all(map(str.isdigit, texts)):
        return "/" not in gap and (len(texts[0]) > 2) == (len(texts[1]) > 2)
    return {type(start), type(end)} != {date, timedelta}


def _with_halves_of_day(
    text: str, texts: tuple[str, str], start: ParsedTime, end: ParsedTime
) -> ParsedWindow:
    """Supplies the am or pm that `1-3pm` and `9-5` leave out."""
    if not isinstance(start, datetime | timedelta) or not isinstance(end, timedelta):
        return start, end
    opens = start if isinstance(start, timedelta) else timedelta(hours=start.hour, minutes=start.minute)
    first = texts[0] if isinstance(start, timedelta) else re.split(r"(?i)[ t](?=\d)", texts[0])[-1]
    if _has_half(texts[1]) and _may_be_afternoon(first, opens):
        if not end:
            raise _needs_half(text)  # `10-12am` is written for noon as often as for midnight.
        return (start + NOON if opens + NOON < end else start), end
    if _is_unclear(first, opens):
        raise _needs_half(text)
    is_short_for_pm = _may_be_afternoon(texts[1], end) and end < opens < end + NOON
    return start, end + NOON if is_short_for_pm and (opens < NOON + NOON / 12 or _has_half(first)) else end


def _has_half(text: str) -> bool:
    clock = match_clock(text)
    return bool(clock and clock["half"])


def _may_be_afternoon(text: str, time_of_day: timedelta) -> bool:
    is_plain = re.fullmatch(r"[1-9]\d?([:.]\d\d)?", text)
    return bool(is_plain) and time_of_day < NOON


def _is_unclear(text: str, parsed: ParsedTime) -> bool:
    return isinstance(parsed, timedelta) and parsed < EARLIEST_PLAIN_START and _may_be_afternoon(text, parsed)


def _needs_half(text: str) -> ValueError:
    return ValueError(
        f"{shown(text)} does not say which half of the day is meant; write it as 14:00 or 02:00"
    )
