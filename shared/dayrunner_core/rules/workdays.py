"""Figures by calendar day: how many days customers wait, and how evenly driving is spread."""

from collections.abc import Collection
from zoneinfo import ZoneInfo

from dayrunner_core.clock import to_datetime
from dayrunner_core.model import DAY_S, Request, Shift, Visit

REMEMBERED_DAYS = 31
"""How many days' workloads the state keeps."""


def day_of(at: int, zone: ZoneInfo) -> int:
    """The ordinal of the local date."""
    return to_datetime(at, zone).toordinal()


def servable_from(request: Request) -> int:
    return max(request.created_at, request.ready_at, request.deliver_after)


def day_served(request: Request, ended_at: int, zone: ZoneInfo) -> int:
    """The day that a request counts for: that on which it ends, unless it was booked for a later one."""
    return day_of(max(servable_from(request), ended_at), zone)


def days_waited(request: Request, served_at: int, zone: ZoneInfo) -> int:
    """0 for a request served on the first date that it allows."""
    return max(day_of(served_at, zone) - day_of(servable_from(request), zone), 0)


def day_worked(shift: Shift, visit: Visit, zone: ZoneInfo) -> int:
    return day_of_work(shift, visit.set_off_at, zone)


def day_of_work(shift: Shift, at: int, zone: ZoneInfo) -> int:
    """A shift that runs past midnight counts for the day on which it began."""
    return day_of(shift.starts_at if 0 <= at - shift.starts_at < DAY_S else at, zone)


def deviation(workloads: Collection[int]) -> float:
    """The sum of the absolute deviations from the mean workload."""
    mean = sum(workloads) / max(len(workloads), 1)
    return sum(abs(workload - mean) for workload in workloads)
