"""Turns the times in a row into full timestamps, where they lack a date or a time of day."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from dayrunner.scenarios.kinds import LIMIT_PAIRS, kind_of, window_of
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.times import ParsedTime, disambiguate
from dayrunner.tables.windows import ParsedWindows
from dayrunner_core.clock import to_seconds
from dayrunner_core.inputs.rows import WINDOW_FIELDS

TIME_COLUMNS: dict[str, tuple[str, ...]] = {
    "created_at": (),
    "ready_at": ("created_at",),
    "pickup_by": ("ready_at", "created_at"),
    "pickup_window": ("created_at",),
    "pickup_windows": ("created_at",),
    "deliver_after": ("ready_at", "pickup_windows", "created_at"),
    "due_at": ("deliver_after", "ready_at", "pickup_windows", "created_at"),
    "delivery_window": ("deliver_after", "ready_at", "pickup_windows", "created_at"),
    "delivery_windows": ("ready_at", "pickup_windows", "created_at"),
    "cancelled_at": ("created_at",),
    "shift_start": (),
    "shift_end": ("shift_start",),
    "shift_window": (),
    "break_after": ("shift_start",),
    "break_by": ("break_after", "shift_start"),
    "break_window": ("shift_start",),
    "fails_at": ("shift_start",),
    "depot_until": ("shift_start",),
    "opens_at": (),
    "closes_at": (),
    "opening_window": (),
}
"""Each time column, with the earlier columns from which it can take its date, nearest first."""

REQUEST_LIMITS = tuple(name for stop, pair in WINDOW_FIELDS.items() for name in (*pair, f"{stop}_windows"))
DAILY_COLUMNS = ("opens_at", "closes_at")
"""In these, a time without a date holds every day."""
DEADLINES = tuple(closes for _, closes in LIMIT_PAIRS.values())
DAY = timedelta(days=1)
END_OF_DAY = time(23, 59, 59)
MAX_OVERNIGHT_GAP = timedelta(hours=12)
"""00:30 after 23:30 is the next day, but 13:00 after 14:00 is a mistake."""
EVENING_FROM, MORNING_UNTIL = time(17), time(12)


def timestamps_in(value: object) -> list[datetime]:
    """The timestamps in a completed cell of a time column."""
    if isinstance(value, tuple):
        return [timestamp for window in value for timestamp in window]
    return [value] if isinstance(value, datetime) else []


def times_as_written(records: TableRecords) -> Iterator[tuple[str, ParsedTime]]:
    """Each distinct time and date in a table that has not been completed, with its column."""
    for name, values in records.columns.items():
        for value in set(values) if kind_of(name) in ("time", "window", "date") else ():
            ends = (end for window in value for end in window) if isinstance(value, tuple) else (value,)
            yield from ((name, end) for end in ends if end is not None)


def local(timestamp: datetime, zone: ZoneInfo) -> datetime:
    return timestamp.astimezone(zone).replace(tzinfo=None) if timestamp.tzinfo else timestamp


def forget_dates_of_ordering(
    records: TableRecords, created: Sequence[datetime | None], zone: ZoneInfo
) -> None:
    """A plain `Date` that is not after `created_at` is the day on which the order was placed."""
    dates = records.columns.get("date", [])
    for index, (day, at) in enumerate(zip(dates, created, strict=False)):
        if day and at and day <= local(at, zone).date():
            dates[index] = None


def move_to_next_day(records: TableRecords, index: int, day: date) -> None:
    """Moves those of a completed row's limits that fall on this day."""
    for values in (records.columns[name] for name in REQUEST_LIMITS if name in records.columns):
        if isinstance(values[index], tuple):
            values[index] = tuple((start + DAY, end + DAY) for start, end in values[index])
        elif values[index] and values[index].date() == day:
            values[index] += DAY


def complete_times(
    records: TableRecords,
    options: FileOptions,
    zone: ZoneInfo,
    day: date | None,
    usual_day: date | None = None,
) -> None:
    """`day` is for rows with no date at all. So is `usual_day`, except for their `created_at`."""
    _TimeCompleter(records, options, zone, day, usual_day).complete()


class _TimeCompleter:
    def __init__(
        self,
        records: TableRecords,
        options: FileOptions,
        zone: ZoneInfo,
        day: date | None,
        usual: date | None,
    ) -> None:
        self._records, self._columns, self._options, self._zone = records, records.columns, options, zone
        self._day, self._usual_day = day, day or usual
        self._dated_rows: set[int] = set()
        """The indices of rows in which a limit has a date, of its own or from a column of dates."""

    def complete(self) -> None:
        self._use_lone_dates()
        for column in TIME_COLUMNS:
            if column in self._columns:
                self._complete_column(column)
            if column == "created_at":
                forget_dates_of_ordering(self._records, self._columns.get(column, ()), self._zone)
            elif column in LIMIT_PAIRS and column in self._columns:
                self._merge_window(column)
        self._keep_to_stated_days()
        self._check_deadlines_follow_creation()
        for name in [name for name in self._columns if kind_of(name) == "date"]:
            del self._columns[name]

    def _use_lone_dates(self) -> None:
        """A `Due date` stands for itself in a row whose `Due time` is empty."""
        for column in (name for name in TIME_COLUMNS if f"{name}_date" in self._columns):
            values, windows = self._records.column(column), self._columns.get(window_of(column) or "")
            for index, day in enumerate(self._columns[f"{column}_date"]):
                if values[index] is None and not (windows and windows[index]):
                    values[index] = day

    def _complete_column(self, column: str) -> None:
        values = self._columns[column]
        earlier = [name for name in TIME_COLUMNS[column] if name in self._columns]
        dates = [self._columns[name] for name in _date_columns(column) if name in self._columns]
        for index, parsed in enumerate(values):
            if parsed is None:
                continue
            try:
                stated = next((each[index] for each in dates if each[index]), None)
                if column.startswith(("ready", "pickup", "deliver", "due")) and (stated or _has_date(parsed)):
                    self._dated_rows.add(index)
                after = None if isinstance(parsed, datetime) else self._anchor(column, earlier, index, stated)
                values[index] = self._complete_cell(column, parsed, after)
            except (ValueError, OverflowError) as error:
                values[index] = None
                cause = error if isinstance(error, ValueError) else ValueError("out of range")
                self._records.refuse_cell(self._records.row_numbers[index], column, cause)

    def _anchor(self, column: str, earlier: list[str], index: int, stated: date | None) -> datetime | None:
        """The local time that a time of day in this column follows."""
        cells = (self._columns[name][index] for name in earlier if not (stated and name == "created_at"))
        after = next((local(at, self._zone) for cell in cells for at in timestamps_in(cell)), None)
        if after is not None and not (stated and stated > after.date()):
            return after
        closes = self._columns.get(LIMIT_PAIRS.get(window_of(column) or "", ("", ""))[1])
        own_end = closes[index] if closes else None
        day = stated or (own_end if isinstance(own_end, date) else None)
        day = day or (self._day if column == "created_at" else self._usual_day)
        return datetime(day.year, day.month, day.day) if day else None

    def _complete_cell(
        self, column: str, parsed: ParsedTime | ParsedWindows, after: datetime | None
    ) -> object:
        if not isinstance(parsed, tuple):
            return self._timestamp(column, parsed, after)
        opens, closes = LIMIT_PAIRS[column.removesuffix("s")]
        windows = []
        for start, end in parsed:
            if column not in LIMIT_PAIRS and (start is None or end is None):
                raise ValueError(f"each window needs a start and an end; or else use {opens} or {closes}")
            first = None if start is None else self._timestamp(opens, start, after)
            after = local(first, self._zone) if isinstance(first, datetime) else after
            windows.append((first, None if end is None else self._timestamp(closes, end, after)))
        return tuple(windows)

    def _timestamp(self, column: str, parsed: ParsedTime, after: datetime | None) -> datetime | str:
        if isinstance(parsed, timedelta):
            if column in DAILY_COLUMNS:
                return _time_of_day(parsed)
            parsed = _following(parsed, after, column in DEADLINES)
        elif not isinstance(parsed, datetime):
            ends_the_day = column in DEADLINES and self._options.deadline_dates != "start-of-day"
            if ends_the_day and self._options.deadline_dates is None:
                note = f"{self._records.path.name}, {column}: a date without a time means the end of that day"
                self._records.diagnostics.note(note)
            parsed = datetime.combine(parsed, END_OF_DAY if ends_the_day else time())
        return disambiguate(parsed, self._zone, self._options.repeated_hour)

    def _merge_window(self, window: str) -> None:
        """Where a row also has limits of its own, both hold."""
        records = self._records
        listed, (opens, closes) = self._columns.pop(window), map(records.column, LIMIT_PAIRS[window])
        for index, windows in enumerate(listed):
            if windows and len(windows) == 1:
                (start, end), order = windows[0], self._sort_key
                opens[index] = max(filter(None, (opens[index], start)), key=order, default=None)
                closes[index] = min(filter(None, (closes[index], end)), key=order, default=None)
            elif windows and f"{window}s" in TIME_COLUMNS:
                records.column(f"{window}s")[index] = windows
            elif windows:
                records.refuse_cell(records.row_numbers[index], window, ValueError("takes only one window"))

    def _sort_key(self, at: datetime | str) -> int:
        return to_seconds(at, self._zone) if isinstance(at, datetime) else int(at.replace(":", ""))

    def _keep_to_stated_days(self) -> None:
        """A row with a date is served on that day, also if it lacks one end of its window, or both."""
        for window in self._records.dated_windows:
            names = [name for name in (window.replace("window", "date"), "date") if name in self._columns]
            names = [name for name in names if name != "date" or window != "pickup_window"]
            for index in range(len(self._records.row_numbers)) if names else ():
                if day := next(filter(None, (self._columns[name][index] for name in names)), None):
                    self._keep_to_day(window, index, day)

    def _keep_to_day(self, window: str, index: int, day: date) -> None:
        created, several = (self._cell(name, index) for name in ("created_at", f"{window}s"))
        if several or (created and local(created, self._zone).date() == day):
            return
        opens, closes = (self._records.column(name) for name in LIMIT_PAIRS[window])
        first, last = datetime.combine(day, time()), datetime.combine(day, END_OF_DAY)
        if opens[index] is None and (closes[index] is None or local(closes[index], self._zone) >= first):
            opens[index] = first
        is_loading = window == "pickup_window" and not (
            self._cell("pickup_lat", index) or self._cell("pickup_x", index)
        )
        if closes[index] is None and local(opens[index], self._zone) <= last and not is_loading:
            closes[index] = last
        self._dated_rows.add(index)

    def _check_deadlines_follow_creation(self) -> None:
        limits = [name for name in REQUEST_LIMITS if name in self._columns]
        deadlines = [name for name in limits if name not in ("ready_at", "deliver_after")]
        overdue = []
        for index, created in enumerate(self._columns.get("created_at", ()) if deadlines else ()):
            if created is None:
                continue
            created = local(created, self._zone)
            ends = ((name, timestamps_in(self._columns[name][index])) for name in deadlines)
            passed = [
                name for name, times in ends if times and max(local(at, self._zone) for at in times) < created
            ]
            if passed and index in self._dated_rows:
                overdue.append(self._records.row_numbers[index])
            elif passed and not self._moves_to_next_morning(limits, index, created):
                cause = f"is before created_at, {created:%H:%M}; if it is on a later day, add its date"
                last = timestamps_in(self._columns[passed[0]][index])[-1]
                self._records.refuse_cell(
                    self._records.row_numbers[index], passed[0], ValueError(f"{last:%H:%M} {cause}")
                )
        self._records.note_rows(overdue, "warning: due before it was created, so it is late from the start")

    def _moves_to_next_morning(self, limits: list[str], index: int, created: datetime) -> bool:
        times = [at for name in limits for at in timestamps_in(self._columns[name][index])]
        if created.time() < EVENING_FROM or min(at.time() for at in times) > MORNING_UNTIL:
            return False
        move_to_next_day(self._records, index, created.date())
        return True

    def _cell(self, column: str, index: int) -> Any:
        return self._columns[column][index] if column in self._columns else None


def _date_columns(column: str) -> tuple[str, ...]:
    """Those that may hold the date of this column's times, nearest first."""
    window = window_of(column) or column.removesuffix("s")
    if window not in LIMIT_PAIRS:
        return (f"{column}_date", "date") if column == "created_at" else ()
    related = (column, *LIMIT_PAIRS[window], window.removesuffix("_window"))
    return (*(f"{name}_date" for name in related), "date", "delivery_date", "pickup_date")


def _has_date(parsed: ParsedTime | ParsedWindows) -> bool:
    ends = [end for window in parsed for end in window] if isinstance(parsed, tuple) else [parsed]
    return any(isinstance(end, date) for end in ends)


def _following(time_of_day: timedelta, after: datetime | None, is_deadline: bool) -> datetime:
    if time_of_day < timedelta():
        raise ValueError("a negative time")
    if after is None:
        raise AmbiguityError(f"{time_of_day} has no date", "date")
    timestamp = datetime.combine(after.date(), time()) + time_of_day
    if not time_of_day:
        return timestamp + DAY if is_deadline or timestamp < after else timestamp
    return (
        timestamp + DAY if timestamp < after and timestamp + DAY - after <= MAX_OVERNIGHT_GAP else timestamp
    )


def _time_of_day(since_midnight: timedelta) -> str:
    if not timedelta() <= since_midnight <= DAY or since_midnight % timedelta(minutes=1):
        raise ValueError(f"{since_midnight} is not a time of day in whole minutes, such as 06:30")
    return f"{datetime.min + since_midnight:%H:%M}"
