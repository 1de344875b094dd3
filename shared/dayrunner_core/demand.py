"""What is still expected today: by history, corrected by today's requests, or by those alone."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

from dayrunner_core.clock import second_of_day
from dayrunner_core.forecast import DOUBT, SLOT_S, Forecast
from dayrunner_core.model import DAY_S, Request, by_creation
from dayrunner_core.records import replace
from dayrunner_core.rules.workdays import servable_from
from dayrunner_core.state import State

CORRECTING_S = 3 * 3_600
"""Today's requests over this long correct the forecast. A longer time is less noisy, but lags a change."""
PRIOR_REQUESTS = 10
"""Added to both the seen and the forecast count, so that a few requests cannot discredit history."""
LULL_S = 2 * 3_600
"""Nobody waits through a time this long in which no request is expected."""
FEWEST_EXPECTED = 0.5
"""Fewer expected requests than this count as none."""
MISSED_GAPS = 4
"""Without history, today's stream has ended once this many of its usual gaps pass without a request."""
BOOKING_S = DAY_S // 2
"""A request made this far ahead can share no trip today, so it is no part of today's stream."""
EXAMINED = 40
"""So many requests stand for the others, which bounds the work of each estimate."""


def corrected_forecast(state: State) -> Forecast:
    """The forecast, with the rest of today scaled by how busy the last whole half hours have been."""
    forecast = state.forecast
    if not forecast.days:
        return forecast
    end = state.now - second_of_day(state.now, state.settings.zone) % SLOT_S
    first_whole_slot = state.opened_at + (end - state.opened_at) % SLOT_S
    start = max(end - CORRECTING_S, first_whole_slot, state.day_ends_at - DAY_S)
    expected = forecast.expected(start, end)
    excess = len(made_between(state.today, start, end)) - expected
    if excess**2 <= DOUBT * expected:
        return forecast
    believed = excess - DOUBT * expected / excess
    correction = 1 + believed / (expected + PRIOR_REQUESTS)
    return replace(forecast, correction=correction, corrected_until=state.day_ends_at)


def made_between(today: Sequence[Request], start: int, end: int) -> Sequence[Request]:
    return today[bisect_left(today, start, key=by_creation) : bisect_left(today, end, key=by_creation)]


@dataclass(frozen=True)
class Demand:
    """Whether there is a reason to expect more requests, and for how long."""

    forecast: Forecast
    today: Sequence[Request]
    now: int

    @cached_property
    def follows_history(self) -> bool:
        """False without history, and while requests come at a time of day that history knows as quiet."""
        if not self.forecast.days:
            return False
        recent = made_between(self.today, self.now - SLOT_S, self.now + 1)
        is_stream = bool(recent) and recent[0].created_at < recent[-1].created_at
        return (
            not is_stream
            or self.forecast.expected(self.now - 2 * SLOT_S, self.now + SLOT_S) >= FEWEST_EXPECTED
        )

    @cached_property
    def until(self) -> int:
        """When the last request before a lull is expected, within a day. It is `now` if there is none."""
        return max(self._until_by_history() if self.follows_history else self._until_by_today(), self.now)

    @property
    def expects_more(self) -> bool:
        return self.until > self.now

    @property
    def lapses_at(self) -> int | None:
        """When nothing more will be expected unless a request comes first, if that is before `until`."""
        if self.follows_history or not self.expects_more:
            return None
        return at if (at := _stopped_at(self.arrivals)) < self.until else None

    @cached_property
    def is_mostly_depot_orders(self) -> bool:
        """If so, the next request is expected at a depot rather than along a route."""
        coming = self.forecast.examples(self.now, self.now + LULL_S) if self.follows_history else ()
        seen = coming[:: len(coming) // EXAMINED + 1] or self.today[-EXAMINED:]
        return sum(request.pickup is None for request in seen) > len(seen) / 2

    @cached_property
    def arrivals(self) -> list[int]:
        """The latest times at which requests came, back to a lull, in order. A list counts as one."""
        times, end = list[int](), len(self.today)
        while end and len(times) < EXAMINED:
            at = self.today[end - 1].created_at
            if times and times[-1] - at > LULL_S:
                break
            if servable_from(self.today[end - 1]) >= at + BOOKING_S:
                end -= 1
                continue
            times.append(at)
            end = bisect_left(self.today, at, hi=end - 1, key=by_creation)
        return times[::-1]

    def _until_by_history(self) -> int:
        zone = ZoneInfo(self.forecast.timezone)
        first = self.now - second_of_day(self.now, zone) % SLOT_S
        rates, ahead = self.forecast.rates(first, first + DAY_S), LULL_S // SLOT_S
        lull = next((n for n in range(len(rates)) if sum(rates[n : n + ahead]) < FEWEST_EXPECTED), len(rates))
        last = first + (lull - 1) * SLOT_S
        offsets_s = (
            second_of_day(each.created_at, zone) % SLOT_S
            for each in self.forecast.examples(last, last + 1)[:EXAMINED]
        )
        return last + max(offsets_s, default=0)

    def _until_by_today(self) -> int:
        """A stream that has not stopped is expected to go on for as long again, up to `LULL_S`."""
        if len(times := self.arrivals) < 2 or self.now >= _stopped_at(times):
            return self.now
        began_at = self.today[0].created_at if len(times) == EXAMINED else times[0]
        return times[-1] + min(times[-1] - began_at, LULL_S)


def _stopped_at(times: Sequence[int]) -> int:
    """When a stream whose requests came at these times counts as stopped."""
    gap_s = (times[-1] - times[0]) / (len(times) - 1)
    return times[-1] + int(max(MISSED_GAPS * gap_s, SLOT_S / 2)) + 1
