"""The demand forecast, and how strategies sample future requests from it."""

from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dayrunner_core.clock import midnight, second_of_day, to_datetime
from dayrunner_core.model import ALWAYS, DAY_S, NEVER, Place, Request, by_creation

SLOT_S = 1_800
SLOTS_PER_DAY = DAY_S // SLOT_S
KEY_BYTES = 6
DOUBT = 3
"""A difference in demand counts only for the part beyond this many times the variance that chance gives."""
HABIT_DAYS = 42
"""A regular's chance of ordering is estimated from this many of the latest days."""

Customer = tuple[Place | None, Place | None]
"""Requests have no customer id, so a customer is identified by their pickup and delivery places."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Slot:
    """Demand in one half hour of the day."""

    per_day: float = 0.0
    examples: tuple[Request, ...] = ()
    """A sample of the past requests in this half hour. Recent ones are likelier to be in it."""
    per_weekday: tuple[float, ...] = ()
    """In place of `per_day`, from Monday to Sunday. Empty if history shows no difference between them."""

    def scaled(self, share: float) -> "Slot":
        by_weekday = tuple(share * rate for rate in self.per_weekday)
        return replace(self, per_day=share * self.per_day, per_weekday=by_weekday)


class DayCount(NamedTuple):
    date: int  # Its ordinal.
    requests: tuple[float, ...]  # By slot.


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
    """Demand by weekday, time of day and place. With no history, `days` is 0 and every sample is empty."""

    timezone: str = "UTC"
    days: int = 0
    dates: tuple[int, ...] = ()
    """Ordinals of the latest local dates counted in `days`, so that a day learned in parts counts once."""
    slots: tuple[Slot, ...] = (Slot(),) * SLOTS_PER_DAY
    regulars: tuple[Regular, ...] = ()
    """The most frequent customers. Their requests count in `slots` too."""
    counts: tuple[DayCount, ...] = ()
    """The latest days, from which the rates come."""
    correction: float = 1.0
    """Multiplies the rates until `corrected_until`, since today is that much busier than expected."""
    corrected_until: int = 0

    def expected(self, start: int, end: int) -> float:
        """The mean number of requests created from `start` until `end`."""
        return sum(slot.per_day * (until - since) / SLOT_S for slot, since, until in self._spans(start, end))

    def rates(self, start: int, end: int) -> list[float]:
        """The mean number of requests in each whole half hour that overlaps that time."""
        return [slot.per_day for slot, _, _ in self._spans(start, end)]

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

    def sample_on_the_clock(self, random: np.random.Generator, start: int, end: int) -> list[Request]:
        """Like `sample`, but each request keeps its example's time of day, so that waves stay waves.

        They are created after `start`, and up to `end`.
        """
        zone, drawn = ZoneInfo(self.timezone), list[Request]()
        first = start - second_of_day(start, zone) % SLOT_S
        for slot, since, _ in self._spans(first, end + 1):
            for pick in random.random(random.poisson(slot.per_day) if slot.examples else 0).tolist():
                example = slot.examples[int(pick * len(slot.examples))]
                if start < (at := since + second_of_day(example.created_at, zone) % SLOT_S) <= end:
                    drawn.append(moved_to(example, at))
        return sorted(drawn, key=by_creation)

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
        """Each slot has the rate of its own weekday, with today's correction."""
        spans, zone = [], ZoneInfo(self.timezone)
        second, weekday = second_of_day(start, zone), to_datetime(start, zone).weekday()
        while start < end:
            length_s = min(SLOT_S - second % SLOT_S, end - start)
            slot = self.slots[second // SLOT_S % SLOTS_PER_DAY]
            rate = slot.per_weekday[(weekday + second // DAY_S) % 7] if slot.per_weekday else slot.per_day
            rate *= self.correction if start < self.corrected_until else 1
            slot = slot if rate == slot.per_day else Slot(per_day=rate, examples=slot.examples)
            spans.append((slot, start, start + length_s))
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


def request_key(request: Request) -> int:
    """A pseudo-random number that identifies a past request, the same on every replica."""
    return int.from_bytes(
        blake2b(f"{request.created_at}/{request.id}".encode(), digest_size=KEY_BYTES).digest()
    )


def customer_of(request: Request) -> Customer:
    return request.pickup, request.delivery


def _times(request: Request) -> tuple[int, ...]:
    return request.ready_at, request.pickup_by, request.deliver_after, request.due_at
