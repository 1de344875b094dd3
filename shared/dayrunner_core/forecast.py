"""What forecasting publishes, and how the other services draw futures from it."""

from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from dayrunner_core.clock import second_of_day
from dayrunner_core.model import ALWAYS, DAY_S, NEVER, Request

SLOT_S = 1_800
SLOTS_PER_DAY = DAY_S // SLOT_S


@dataclass(frozen=True, slots=True, kw_only=True)
class Slot:
    """Demand in one half hour of the day."""

    per_day: float = 0.0
    examples: tuple[Request, ...] = ()
    """An even sample of the requests seen in it: where they go, and on what terms."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Forecast:
    """Demand by time of day and place. With no history, `days` is 0 and every future is empty."""

    timezone: str = "UTC"
    days: int = 0
    dates: tuple[int, ...] = ()
    """Ordinals of the latest local dates counted in `days`, so that a day learned in parts counts once."""
    slots: tuple[Slot, ...] = (Slot(),) * SLOTS_PER_DAY

    def expected(self, start: int, end: int) -> float:
        """The mean number of requests created from `start` until `end`."""
        return sum(slot.per_day * (until - since) / SLOT_S for slot, since, until in self._spans(start, end))

    def sample(self, random: np.random.Generator, start: int, end: int) -> list[Request]:
        """Draw one future: requests created from `start` until `end`, in order."""
        drawn: list[Request] = []
        for slot, since, until in self._spans(start, end):
            count = random.poisson(slot.per_day * (until - since) / SLOT_S) if slot.examples else 0
            for at in np.sort(random.integers(since, until, count)).tolist():
                example = slot.examples[random.integers(len(slot.examples))]
                drawn.append(replace(moved_to(example, at), id=f"sampled-{len(drawn)}"))
        return drawn

    def _spans(self, start: int, end: int) -> list[tuple[Slot, int, int]]:
        spans = []
        second = second_of_day(start, ZoneInfo(self.timezone))
        while start < end:
            length_s = min(SLOT_S - second % SLOT_S, end - start)
            spans.append((self.slots[second // SLOT_S % SLOTS_PER_DAY], start, start + length_s))
            start, second = start + length_s, second + length_s
        return spans


def moved_to(request: Request, created_at: int) -> Request:
    """The same request made at another time, with its windows moved along."""

    def moved(at: int) -> int:
        return at if at in (ALWAYS, NEVER) else at + created_at - request.created_at

    return replace(
        request,
        created_at=created_at,
        ready_at=moved(request.ready_at),
        pickup_by=moved(request.pickup_by),
        deliver_after=moved(request.deliver_after),
        due_at=moved(request.due_at),
    )
