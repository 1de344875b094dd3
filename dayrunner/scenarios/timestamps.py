"""Turns the times in a row into full timestamps, where they lack a date or a time of day."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.tables.cells import AmbiguityError
from dayrunner.tables.times import ParsedTime, disambiguate

TIME_COLUMNS: dict[str, tuple[str, ...]] = {
    "created_at": (),
    "ready_at": ("created_at",),
    "pickup_by": ("ready_at", "created_at"),
    "deliver_after": ("ready_at", "created_at"),
    "due_at": ("deliver_after", "ready_at", "created_at"),
    "cancelled_at": ("created_at",),
    "shift_start": (),
    "shift_end": ("shift_start",),
    "break_after": ("shift_start",),
    "break_by": ("break_after", "shift_start"),
    "fails_at": ("shift_start",),
}
"""Each time column, with the earlier columns from which it can take its date, nearest first."""

DEADLINES = ("pickup_by", "due_at", "shift_end", "break_by")
DAY = timedelta(days=1)
MAX_OVERNIGHT_GAP = timedelta(hours=12)
"""00:30 after 23:30 is the next day, but 13:00 after 14:00 is a mistake."""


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
                    if not isinstance(parsed, datetime):
                        earlier = (columns[name][index] for name in predecessors if name in columns)
                        parsed = self._complete_time(column, parsed, next(filter(None, earlier), None))
                    values[index] = disambiguate(parsed, self.zone, self.options.repeated_hour)
                except (ValueError, OverflowError) as error:
                    values[index] = None
                    cause = error if isinstance(error, ValueError) else ValueError("out of range")
                    yield index, column, cause

    def _complete_time(self, column: str, parsed: ParsedTime, after: datetime | None) -> datetime:
        if isinstance(parsed, date):
            return self._on_bare_date(column, parsed)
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

    def _on_bare_date(self, column: str, day: date) -> datetime:
        if column not in DEADLINES or self.options.deadline_dates == "start-of-day":
            return datetime.combine(day, time())
        if self.options.deadline_dates is None:
            raise AmbiguityError(
                f"{day} has no time of day; "
                'set files.deadline_dates in scenario.toml to "end-of-day" or "start-of-day"'
            )
        return datetime.combine(day, time(23, 59, 59))
