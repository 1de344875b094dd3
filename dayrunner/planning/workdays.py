"""Decides on which days, and between which hours, the vehicles of a list work."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from dayrunner.planning.options import Hours
from dayrunner.scenarios.days import OrderSpan
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.timestamps import DAY, local, move_to_next_day

HOUR = timedelta(hours=1)
USUAL_SHIFT = (8 * HOUR, 17 * HOUR)
EARLIEST_ASSUMED_START = 5 * HOUR
"""A deadline before this is more often 3:00 written for the afternoon than a night's work."""
MAX_DAYS = 31
RECENT = timedelta(days=7)
"""A list whose last order is older is a past day being tried, and is planned on its own date."""


def take_out_created_at(orders: TableRecords, zone: ZoneInfo | None) -> list[datetime | None]:
    """When each order was placed, in local time. Without a `zone`, an offset is taken for the local one."""
    empty = [None] * len(orders.row_numbers)
    times, dates = (orders.columns.pop(name, empty) for name in ("created_at", "created_at_date"))

    def placed_at(at: Any, day: date | None) -> datetime | None:
        if isinstance(at, datetime):
            return local(at, zone) if zone else at.replace(tzinfo=None)
        day = at if isinstance(at, date) else day
        since_midnight = at if isinstance(at, timedelta) else timedelta()
        return datetime.combine(day, time()) + since_midnight if day else None

    return list(map(placed_at, times, dates))


def day_of_undated_list(last_placed_at: datetime | None, today: date) -> date:
    """Orders that come in after noon are for the next day."""
    if last_placed_at is None:
        return today
    day = (last_placed_at + 12 * HOUR).date()
    return today if today - RECENT <= day <= today else day


def shift_covering(spans: Sequence[OrderSpan]) -> Hours:
    """The usual shift, lengthened for orders that are due early or open late."""
    start, end = USUAL_SHIFT
    for span in (span for span in spans if span.day):
        midnight = datetime.combine(span.day or date.min, time())
        opens, closes = max(span.opens, midnight) - midnight, span.closes - midnight
        start = min(start, max(closes - HOUR, timedelta()) // HOUR * HOUR)
        if opens > USUAL_SHIFT[1] - 2 * HOUR:
            last = closes if closes - opens <= 5 * HOUR else opens + 2 * HOUR
            end = max(end, -(-last // HOUR) * HOUR + HOUR)
    return start, min(end, start + DAY - HOUR)


def is_for_another_day(span: OrderSpan, day: date, hours: Hours) -> bool:
    midnight = datetime.combine(day, time())
    return span.closes <= midnight or span.opens >= midnight + max(DAY, hours[1])


def fit_to_night_shift(orders: TableRecords, spans: Sequence[OrderSpan], hours: Hours) -> None:
    """With a shift from 20:00 to 04:00, a window at 01:00 lies on the morning after the order's day."""
    for index, span in enumerate(spans if hours[1] > DAY else ()):
        midnight = datetime.combine(span.day or date.min, time())
        if span.day and span.closes <= midnight + hours[0] and span.opens < midnight + (hours[1] - DAY):
            move_to_next_day(orders, index, span.day)
