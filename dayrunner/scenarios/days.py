"""Decides the days that a scenario's tables leave open between them, and checks that their clocks agree."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.timestamps import DAY, REQUEST_LIMITS, local, times_as_written, timestamps_in
from dayrunner.tables.questions import AmbiguityError
from dayrunner_core.errors import InputError

NOMINAL_DAY = date(2026, 3, 16)
"""For a scenario that names no date at all. It is fixed, so that each run gives the same stops."""


class OrderSpan(NamedTuple):
    """From when until when a request can be served, in local time."""

    opens: datetime
    closes: datetime
    day: date | None
    """The day that its limits name, if it has any."""


def order_spans(requests: TableRecords, zone: ZoneInfo) -> Iterator[OrderSpan]:
    names = [name for name in ("created_at", *REQUEST_LIMITS) if name in requests.columns]
    for index in range(len(requests.row_numbers)):
        row = {
            name: [local(at, zone) for at in timestamps_in(requests.columns[name][index])] for name in names
        }
        starts = [times[0] for name, times in row.items() if times and name not in ("pickup_by", "due_at")]
        ends = [
            times[-1] for name, times in row.items() if times and name.endswith(("_by", "due_at", "windows"))
        ]
        opening = [
            times[0] for name, times in row.items() if times and name in ("deliver_after", "delivery_windows")
        ]
        # Midnight belongs to the day that it ends.
        named = opening or [max(ends) - timedelta(seconds=1)] if opening or ends else row.get("ready_at")
        yield OrderSpan(
            max(starts, default=datetime.min),
            max(ends, default=datetime.max),
            named[0].date() if named else None,
        )


def written_days(records: TableRecords, zone: ZoneInfo) -> set[date]:
    found = (at for name, at in times_as_written(records) if isinstance(at, date) and name != "cancelled_at")
    return {local(at, zone).date() if isinstance(at, datetime) else at for at in found}


def usual_day(requests: TableRecords, shifts: TableRecords | None, zone: ZoneInfo) -> date | None:
    """The day of requests that have times but no date: that of the shifts, or else of the other requests."""
    starts = shifts.columns.get("shift_start", shifts.columns.get("date", ())) if shifts else ()
    days = {
        local(at, zone).date() if isinstance(at, datetime) else at for at in starts if isinstance(at, date)
    }
    days = days or (written_days(shifts, zone) if shifts else set()) or written_days(requests, zone)
    if not days and requests.row_numbers and "created_at" not in requests.columns:
        setting = requests.diagnostics.remedies.set("date")
        requests.diagnostics.note(
            f"no file names a date, so the day is {NOMINAL_DAY}; for another, {setting}"
        )
        return NOMINAL_DAY
    return days.pop() if len(days) == 1 else None


def day_of_undated_shifts(requests: TableRecords, shifts: TableRecords, zone: ZoneInfo) -> date | None:
    """The day on which such shifts can serve most. None if the requests need shifts on several days."""
    hours = [
        at for name, at in times_as_written(shifts) if name.startswith("shift") and isinstance(at, timedelta)
    ]
    spans = Counter(order_spans(requests, zone))
    placed = {local(at, zone).date() for at in requests.columns.get("created_at", ()) if at}
    days = placed | {span.day for span in spans if span.day} | {day + DAY for day in placed}
    if len(days) > 366 or not days:
        return None
    starts = [at for at in shifts.columns.get("shift_start", ()) if isinstance(at, timedelta)]
    starts += [
        each[0][0]
        for each in shifts.columns.get("shift_window", ())
        if each and isinstance(each[0][0], timedelta)
    ]
    start = min(starts, default=timedelta())
    end = max((at + DAY if at < start else at for at in hours if at not in starts), default=DAY)

    def served(day: date) -> list[OrderSpan]:
        midnight = datetime.combine(day, time())
        return [span for span in spans if span.opens <= midnight + end and span.closes >= midnight + start]

    def standing(day: date) -> tuple[bool, int, int, int]:
        own = sum(spans[span] for span in served(day) if day == (span.day or span.opens.date()))
        return bool(own) and placed == {day}, sum(map(spans.__getitem__, served(day))), own, -day.toordinal()

    best = max(days, key=standing)
    named = {span.day for span in spans if span.day}
    return best if len(placed) == 1 or len(named) == 1 or len(served(best)) == len(spans) else None


def fill_created_at(requests: TableRecords, shifts: TableRecords, zone: ZoneInfo, day: date | None) -> None:
    """A request without `created_at` is known when the first shift starts, or else as the first day does."""
    created = requests.column("created_at")
    empty = [index for index, at in enumerate(created) if at is None]
    if not empty:
        return
    starts = shifts.columns.get("shift_start", [None])
    if starts and all(starts):
        first = min(starts, key=lambda at: local(at, zone))
    else:
        days = written_days(requests, zone) | written_days(shifts, zone)
        first = datetime.combine(min(days | {day} if day else days, default=NOMINAL_DAY), time())
    cancelled = requests.columns.get("cancelled_at")
    for index in empty:
        times = (first, cancelled[index]) if cancelled and cancelled[index] else (first,)
        created[index] = min(times, key=lambda at: local(at, zone))
    if len(empty) < len(created):
        numbers = [n for n in (requests.row_numbers[index] for index in empty) if n not in requests.bad_rows]
        requests.note_rows(numbers, f"no created_at, so known from {first:%Y-%m-%d %H:%M}")


def require_no_offsets_beside_local_times(tables: Sequence[TableRecords]) -> None:
    """Without a time zone, local times count as UTC, which is wrong beside times with another offset."""
    times = [(table, at) for table in tables for _, at in times_as_written(table)]
    if not any(not isinstance(at, datetime) or at.tzinfo is None for _, at in times):
        return
    for table, at in times:
        if isinstance(at, datetime) and at.utcoffset():
            question = AmbiguityError(
                f"{at.isoformat()} has a UTC offset, but other times have none", "timezone"
            )
            raise InputError(f"{table.path}: {table.diagnostics.remedies.answer(question)}")
