"""Speed by time of day. Speed changes during a trip, so leaving later never means arriving earlier."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from dayrunner_core.clock import second_of_day
from dayrunner_core.model import DAY_S
from dayrunner_core.settings import Settings

FULL_SPEED = 1_000


class Traffic(NamedTuple):
    """Consecutive periods of a UTC day, each with a speed in thousandths. No periods means free flow."""

    ends_s: tuple[int, ...] = ()
    speeds: tuple[int, ...] = ()

    @staticmethod
    def at(settings: Settings, now: int, hour_factors: Sequence[float] = ()) -> "Traffic":
        """Local times are read with the UTC offset in force at `now`. See `Pace.hour_factors`."""
        factors = settings.travel.speed_factors
        if not (factors or hour_factors):
            return Traffic()
        stated = sorted((int(text[:2]) * 3600 + int(text[3:]) * 60, speed) for text, speed in factors.items())

        def speed_at(local_s: int) -> int:
            speed = stated[bisect_right(stated, (local_s, inf)) - 1][1] if stated else 1
            return round(FULL_SPEED * speed / (hour_factors[local_s // 3600] if hour_factors else 1))

        changes = {*(local_s for local_s, _ in stated), *range(0, 3600 * len(hour_factors), 3600)}
        offset_s = second_of_day(now, settings.zone) - now
        starts = sorted(((local_s - offset_s) % DAY_S, speed_at(local_s)) for local_s in changes)
        return Traffic(
            ends_s=(*(start for start, _ in starts), DAY_S),
            speeds=(starts[-1][1], *(speed for _, speed in starts)),
        )

    def arrival(self, set_off_at: int, free_flow_s: int) -> int:
        if not self.speeds:
            return set_off_at + free_flow_s
        at, remaining = set_off_at, free_flow_s * FULL_SPEED
        while remaining > 0:
            period = bisect_right(self.ends_s, at % DAY_S)
            speed = self.speeds[period]
            spent_s = min(self.ends_s[period] - at % DAY_S, -(-remaining // speed))
            at, remaining = at + spent_s, remaining - spent_s * speed
        return at

    def latest_departure(self, arrive_by: int, free_flow_s: int) -> int:
        if not self.speeds:
            return arrive_by - free_flow_s
        at, remaining = arrive_by, free_flow_s * FULL_SPEED
        while remaining > 0:
            second = (at - 1) % DAY_S
            period = bisect_right(self.ends_s, second)
            speed = self.speeds[period]
            spent_s = min(second + 1 - (self.ends_s[period - 1] if period else 0), -(-remaining // speed))
            at, remaining = at - spent_s, remaining - spent_s * speed
        return at
