"""The demand forecast, and how strategies sample future requests from it."""

from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from dayrunner_core.clock import midnight, second_of_day
from dayrunner_core.model import ALWAYS, DAY_S, NEVER, Place, Request

SLOT_S = 1_800
SLOTS_PER_DAY = DAY_S // SLOT_S
HABIT_DAYS = 42
"""A regular's chance of ordering is estimated from this many of the latest days."""

Customer = tuple[Place | None, Place | None]
"""Requests have no customer id, so a customer is identified by their pickup and delivery places."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Slot:
    """Demand in one half hour of the day."""

    per_day: float = 0.0
    examples: tuple[Request, ...] = ()
    """A uniform sample of the past requests in this half hour."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Regular:
    """A customer's daily ordering pattern. It is used for forecasts once it has been seen on two days."""

    asked_at: tuple[int, ...]
    """The time of their first request on each recent day that had one, in order."""
    examples: tuple[Request, ...]
    """The last two of those requests, with an id that stands for the customer."""

    @property
    def id(self) -> str:
        return self.examples[-1].id

    def request_at(self, created_at: int, zone: ZoneInfo) -> Request:
        """Their likely request at that time. Windows keep their time of day if their last two did so."""
        before, last = self.examples[0], self.examples[-1]

        def same_time_of_day(request: Request, at: int) -> Request:
            same_time = at - second_of_day(at, zone) + second_of_day(request.created_at, zone)
            return replace(moved_to(request, same_time), created_at=at)

        def error_s(guess: Request) -> int:
            return sum(abs(guessed - real) for guessed, real in zip(_times(guess), _times(last), strict=True))

        if error_s(same_time_of_day(before, last.created_at)) <= error_s(moved_to(before, last.created_at)):
            return same_time_of_day(last, created_at)
        return moved_to(last, created_at)


@dataclass(frozen=True, slots=True, kw_only=True)
class Forecast:
    """Demand by time of day and place. With no history, `days` is 0 and every sample is empty."""

    timezone: str = "UTC"
    days: int = 0
    dates: tuple[int, ...] = ()
    """Ordinals of the latest local dates counted in `days`, so that a day learned in parts counts once."""
    slots: tuple[Slot, ...] = (Slot(),) * SLOTS_PER_DAY
    regulars: tuple[Regular, ...] = ()
    """The most frequent customers. Their requests count in `slots` too."""

    def expected(self, start: int, end: int) -> float:
        """The mean number of requests created from `start` until `end`."""
        return sum(slot.per_day * (until - since) / SLOT_S for slot, since, until in self._spans(start, end))

    def sample(
        self, random: np.random.Generator, start: int, end: int, name: str = "sampled"
    ) -> list[Request]:
        """Sample the requests created from `start` until `end`, in order. Their ids begin with `name`."""
        drawn: list[Request] = []
        for slot, since, until in self._spans(start, end):
            count = random.poisson(slot.per_day * (until - since) / SLOT_S) if slot.examples else 0
            for at in np.sort(random.integers(since, until, count)).tolist():
                example = slot.examples[random.integers(len(slot.examples))]
                drawn.append(moved_to(example, at, f"{name}-{len(drawn)}"))
        return drawn

    def examples(self, start: int, end: int) -> list[Request]:
        """Past requests from the times of day between `start` and `end`."""
        return [example for slot, _, _ in self._spans(start, end) for example in slot.examples]

    def likely(self, start: int, end: int) -> list[tuple[float, Request]]:
        """The regulars who may order between `start` and `end` on the same day, if they have not yet.

        Returns each one's probability, and their request at the median of their past times in that span.
        """
        zone, days, found = ZoneInfo(self.timezone), min(self.days, HABIT_DAYS), []
        now_s, span_s = second_of_day(start, zone), min(end, midnight(start, zone, 1) - 1) - start
        for regular in self.regulars:
            if len(regular.asked_at) < 2:
                continue
            offsets_s = sorted(second_of_day(at, zone) - now_s for at in regular.asked_at)
            if within := [offset_s for offset_s in offsets_s if 0 < offset_s <= span_s]:
                days_not_yet_ordered = days - sum(offset_s <= 0 for offset_s in offsets_s)
                request = regular.request_at(start + within[len(within) // 2], zone)
                found.append((len(within) / days_not_yet_ordered, request))
        return found

    def _spans(self, start: int, end: int) -> list[tuple[Slot, int, int]]:
        spans = []
        second = second_of_day(start, ZoneInfo(self.timezone))
        while start < end:
            length_s = min(SLOT_S - second % SLOT_S, end - start)
            spans.append((self.slots[second // SLOT_S % SLOTS_PER_DAY], start, start + length_s))
            start, second = start + length_s, second + length_s
        return spans


def moved_to(request: Request, created_at: int, new_id: str = "") -> Request:
    """The same request made at another time, with its windows moved along."""

    def moved(at: int) -> int:
        return at if at in (ALWAYS, NEVER) else at + created_at - request.created_at

    return replace(
        request,
        id=new_id or request.id,
        created_at=created_at,
        ready_at=moved(request.ready_at),
        pickup_by=moved(request.pickup_by),
        deliver_after=moved(request.deliver_after),
        due_at=moved(request.due_at),
        pickup_windows=tuple((moved(opens), moved(closes)) for opens, closes in request.pickup_windows),
        delivery_windows=tuple((moved(opens), moved(closes)) for opens, closes in request.delivery_windows),
    )


def customer_of(request: Request) -> Customer:
    return request.pickup, request.delivery


def _times(request: Request) -> tuple[int, ...]:
    return request.ready_at, request.pickup_by, request.deliver_after, request.due_at
