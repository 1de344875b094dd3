"""Converts between the journal's Unix seconds and local times."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo


def to_seconds(moment: datetime, zone: ZoneInfo) -> int:
    """Read `moment` in `zone` unless it has an offset of its own."""
    return round((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp())


def to_datetime(at: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(at, zone)


def second_of_day(at: int, zone: ZoneInfo) -> int:
    local = to_datetime(at, zone)
    return local.hour * 3600 + local.minute * 60 + local.second


def midnight(at: int, zone: ZoneInfo, days_later: int = 0) -> int:
    """The start of the local day that holds `at`, or of a day that many later."""
    day = to_datetime(at, zone).date() + timedelta(days=days_later)
    return to_seconds(datetime.combine(day, time()), zone)


def time_of_day(since_midnight_s: int) -> str:
    """As HH:MM. A time past the next midnight starts again from 00:00."""
    return f"{since_midnight_s // 3600 % 24:02}:{since_midnight_s % 3600 // 60:02}"
