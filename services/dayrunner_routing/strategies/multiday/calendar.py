"""The days on which the fleet works, and those of them on which a request can be served."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from dayrunner_core.clock import midnight
from dayrunner_core.rules.workdays import day_of, servable_from
from dayrunner_core.state import Job
from dayrunner_routing import View

MOST_TRIED = 12
"""Couriers of one day who are tried before that day is ruled out for a request."""


@dataclass(slots=True)
class Workday:
    date: int
    keys: list[str]
    opens_at: int
    closes_at: int


class Span(NamedTuple):
    """A request's first and last service day, as indexes into the calendar's days."""

    first: int
    last: int


class Calendar:
    """Day 0, "today", is the first with a shift that is not over. Days without a shift are skipped."""

    def __init__(self, view: View) -> None:
        self._view = view
        zone = view.settings.zone
        today, tonight = day_of(view.now, zone), midnight(view.now, zone, days_later=1)
        days: dict[int, Workday] = {}
        for key, courier in view.couriers.items():
            starts_at, ends_at = courier.shift.starts_at, courier.ends_at
            if courier.duty == "on" and ends_at > view.now:
                date = today if starts_at < tonight else day_of(starts_at, zone)
                day = days.get(date) or days.setdefault(date, Workday(date, [], starts_at, ends_at))
                day.keys.append(key)
                day.opens_at, day.closes_at = min(day.opens_at, starts_at), max(day.closes_at, ends_at)
        self.days = [days[date] for date in sorted(days)]

    def span(self, job: Job) -> Span:
        """A request that is overdue, or that no later day suits, has one day: the first that it allows."""
        opens_at, deadline = servable_from(job.request), job.request.deadline
        last = max(sum(day.opens_at <= deadline for day in self.days) - 1, 0)
        first = next((index for index in range(last) if self.days[index].closes_at >= opens_at), last)
        while last > first and not self._suits(self.days[last], job):
            last -= 1
        return Span(first, last)

    def _suits(self, day: Workday, job: Job) -> bool:
        """Whether a courier of that day could serve the request in time, if it were their only one."""
        view = self._view
        if job.courier in day.keys:
            return True
        able = islice((key for key in day.keys if view.may_take(key, job)), MOST_TRIED)
        return any(view.timetable(key, job.stops).serves_on_time(job.id) for key in able)
