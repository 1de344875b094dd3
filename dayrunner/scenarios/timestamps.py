"""Turns the times in a row into full timestamps, where they lack a date or a time of day."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.tables.cells import AmbiguityError
from dayrunner.tables.table import SheetDate
from dayrunner.tables.times import ParsedTime, disambiguate
from dayrunner.tables.windows import ParsedWindows

TIME_COLUMNS: dict[str, tuple[str, ...]] = {
    "created_at": (),
    "ready_at": ("created_at",),
    "pickup_by": ("ready_at", "created_at"),
    "pickup_windows": ("created_at",),
    "deliver_after": ("ready_at", "pickup_windows", "created_at"),
    "due_at": ("deliver_after", "ready_at", "pickup_windows", "created_at"),
    "delivery_windows": ("ready_at", "pickup_windows", "created_at"),
    "cancelled_at": ("created_at",),
    "shift_start": (),
    "shift_end": ("shift_start",),
    "break_after": ("shift_start",),
    "break_by": ("break_after", "shift_start"),
    "fails_at": ("shift_start",),
    "opens_at": (),
    "closes_at": (),
}
"""Each time column, with the earlier columns from which it can take its date, nearest first."""

WINDOW_COLUMNS = ("pickup_windows", "delivery_windows")
DAILY_COLUMNS = ("opens_at", "closes_at")
"""In these, a time without a date holds every day."""
DEADLINES = ("pickup_by", "due_at", "shift_end", "break_by", "closes_at")
DAY = timedelta(days=1)
MAX_OVERNIGHT_GAP = timedelta(hours=12)
"""00:30 after 23:30 is the next day, but 13:00 after 14:00 is a mistake."""


def timestamps_in(value: object) -> list[datetime]:
    """The timestamps in a completed cell of a time column."""
    if isinstance(value, tuple):
        return [timestamp for window in value for timestamp in window]
    return [value] if isinstance(value, datetime) else []


class DateResolver(NamedTuple):
    options: FileOptions
    zone: ZoneInfo
    day: date | None

    def complete(self, columns: dict[str, list[Any]]) -> Iterator[tuple[int, str, ValueError]]:
        """Change the columns in place. Yields the index, the column and the cause where that fails."""
        for column, predecessors in TIME_COLUMNS.items():
            values = columns.get(column, [])
            for index, parsed in enumerate(values):
                if parsed is None:
                    continue
                try:
                    after = None
                    if not isinstance(parsed, datetime):
                        earlier = (columns[name][index] for name in predecessors if name in columns)
                        after = next((at for value in earlier for at in timestamps_in(value)), None)
                    values[index] = self._complete_cell(column, parsed, after)
                except (ValueError, OverflowError) as error:
                    values[index] = None
                    cause = error if isinstance(error, ValueError) else ValueError("out of range")
                    yield index, column, cause

    def _complete_cell(
        self, column: str, parsed: ParsedTime | ParsedWindows, after: datetime | None
    ) -> object:
        if isinstance(parsed, tuple):
            windows = []
            for start, end in parsed:
                after = self._timestamp(start, after, is_deadline=False)
                windows.append((after, self._timestamp(end, after, is_deadline=True)))
            return tuple(windows)
        if isinstance(parsed, timedelta) and column in DAILY_COLUMNS:
            return _time_of_day(parsed)
        return self._timestamp(parsed, after, column in DEADLINES)

    def _timestamp(self, parsed: ParsedTime, after: datetime | None, is_deadline: bool) -> datetime:
        if isinstance(parsed, SheetDate):
            parsed = self._on_bare_date(
                parsed.date(), is_deadline and self.options.deadline_dates is not None
            )
        elif not isinstance(parsed, datetime):
            parsed = self._complete_time(parsed, after, is_deadline)
        return disambiguate(parsed, self.zone, self.options.repeated_hour)

    def _complete_time(self, parsed: ParsedTime, after: datetime | None, is_deadline: bool) -> datetime:
        if isinstance(parsed, date):
            return self._on_bare_date(parsed, is_deadline)
        if parsed < timedelta():
            raise ValueError("a negative time")
        if after is None:
            if self.day is None:
                raise AmbiguityError(f"{parsed} has no date; set files.date in scenario.toml")
            return datetime.combine(self.day, time()) + parsed
        if after.tzinfo:
            after = after.astimezone(self.zone).replace(tzinfo=None)
        timestamp = datetime.combine(after.date(), time()) + parsed
        is_overnight = timestamp < after and (timestamp + DAY - after <= MAX_OVERNIGHT_GAP or not parsed)
        return timestamp + DAY if is_overnight else timestamp

    def _on_bare_date(self, day: date, is_deadline: bool) -> datetime:
        if not is_deadline or self.options.deadline_dates == "start-of-day":
            return datetime.combine(day, time())
        if self.options.deadline_dates is None:
            raise AmbiguityError(
                f"{day} has no time of day; "
                'set files.deadline_dates in scenario.toml to "end-of-day" or "start-of-day"'
            )
        return datetime.combine(day, time(23, 59, 59))


def _time_of_day(since_midnight: timedelta) -> str:
    if not timedelta() <= since_midnight <= DAY or since_midnight % timedelta(minutes=1):
        raise ValueError(f"{since_midnight} is not a time of day in whole minutes, such as 06:30")
    return f"{datetime.min + since_midnight:%H:%M}"
