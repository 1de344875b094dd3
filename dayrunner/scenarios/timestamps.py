"""Makes whole moments of the times in a row, some of which may lack a date or a time of day."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.tables.cells import AmbiguityError
from dayrunner.tables.times import When, settle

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
"""Each with the columns that it follows, nearest first."""

DEADLINES = ("pickup_by", "due_at", "shift_end", "break_by")
DAY = timedelta(days=1)
LONGEST_NIGHT = timedelta(hours=12)
"""00:30 after 23:30 is the next day, but 13:00 after 14:00 is a slip."""


class DateResolver(NamedTuple):
    options: FileOptions
    zone: ZoneInfo
    day: date | None

    def complete(self, columns: dict[str, list[Any]]) -> Iterator[tuple[int, str, ValueError]]:
        """Change the columns in place. Yields the index, the column and the cause where that fails."""
        for column, forerunners in TIME_COLUMNS.items():
            values = columns.get(column, [])
            for index, when in enumerate(values):
                if when is None:
                    continue
                try:
                    if not isinstance(when, datetime):
                        earlier = (columns[name][index] for name in forerunners if name in columns)
                        when = self._moment(column, when, next(filter(None, earlier), None))
                    values[index] = settle(when, self.zone, self.options.repeated_hour)
                except (ValueError, OverflowError) as error:
                    values[index] = None
                    yield (
                        index,
                        column,
                        error if isinstance(error, ValueError) else ValueError("out of range"),
                    )

    def _moment(self, column: str, when: When, after: datetime | None) -> datetime:
        if isinstance(when, date):
            return self._on_bare_date(column, when)
        if when < timedelta():
            raise ValueError("a negative time")
        if after is None:
            if self.day is None:
                raise AmbiguityError(f"{when} has no date; set files.date in scenario.toml")
            return datetime.combine(self.day, time()) + when
        if after.tzinfo:
            after = after.astimezone(self.zone).replace(tzinfo=None)
        moment = datetime.combine(after.date(), time()) + when
        is_overnight = moment < after and (moment + DAY - after <= LONGEST_NIGHT or not when)
        return moment + DAY if is_overnight else moment

    def _on_bare_date(self, column: str, day: date) -> datetime:
        if column not in DEADLINES or self.options.deadline_dates == "start-of-day":
            return datetime.combine(day, time())
        if self.options.deadline_dates is None:
            raise AmbiguityError(
                f"{day} has no time of day; "
                'set files.deadline_dates in scenario.toml to "end-of-day" or "start-of-day"'
            )
        return datetime.combine(day, time(23, 59, 59))
