"""The default rule. A leg that has not begun can still be replanned, so waiting lets new requests join it.

Waiting also uses up the slack that inserting them needs, so the settings hold some back. Their defaults
are tuned, not derived; `dayrunner tune` searches them on an operation's own history.
"""

from itertools import accumulate

from pydantic import Field

from dayrunner_core.model import NEVER
from dayrunner_core.pace import needs_reserve
from dayrunner_core.rules.asap import held_until
from dayrunner_core.rules.calls import Call
from dayrunner_core.settings import Minutes, Strict
from dayrunner_scheduling.reserves import safe_departures
from dayrunner_scheduling.rule import Round


class Patient(Strict):
    """While more requests are expected, waits out most of the slack. Never arrives early. Follows hints."""

    slack_share: float = Field(default=0.75, ge=0, le=1)
    """How much of a route's spare time to spend before each drive."""
    detour_share: float = Field(default=0.12, ge=0, le=10)
    """Time kept for detours to new requests, as a share of the driving still ahead."""
    extra_stops: float = Field(default=10, ge=0, le=100)
    """Time kept for serving new requests, in stops as long as the route's own."""
    reserve_deviations: float = Field(default=3.5, ge=0, le=10)
    """Time kept against delays, in standard deviations of the measured driving and stop times."""
    reserve_minutes: Minutes = 0
    """Time kept against delays on top of that."""
    ample_idle_share: float = Field(default=0.25, gt=0, le=1)
    """When a smaller share of the fleet than this is idle, waiting shrinks in proportion."""

    def departures(self, round: Round) -> list[int]:
        table = round.timetable
        safe = safe_departures(round, self.reserve_deviations, int(60 * self.reserve_minutes))
        ahead_s = list(accumulate(call.hop.seconds for call in reversed(table.calls)))[::-1]
        holds = list(accumulate((_held_until(round, call) for call in reversed(table.calls)), min))[::-1]
        stop_s = max((call.service_s for call in table.calls if call.request_id), default=0)
        share = self.slack_share * min(round.idle_share / self.ample_idle_share, 1)
        limits_hints = self.reserve_minutes > 0 or needs_reserve(round.pace, round.settings)

        def departure(index: int, free_at: int) -> int:
            if (hint := round.hint(index)) is not None:
                return min(hint, safe[index]) if limits_hints else hint
            kind, on_time = table.calls[index].kind, min(table.on_time_departure(index, free_at), safe[index])
            if table.is_open_ended(index) or kind in ("reposition", "break"):
                return on_time
            wait_s = share * (
                safe[index] - free_at - self.detour_share * ahead_s[index] - self.extra_stops * stop_s
            )
            wanted = (
                safe[index]
                if kind == "end" and self.slack_share
                else min(free_at + int(wait_s), holds[index])
            )
            if wanted <= on_time or not _may_gain_company(round, index):
                return on_time
            return max(on_time, min(wanted, round.demand.until))

        return _waiting_before_pickups(round, round.in_turn(departure), safe)


def _held_until(round: Round, call: Call) -> int:
    request = round.requests.get(call.request_id or "")
    return NEVER if request is None else held_until(request)


def _may_gain_company(round: Round, index: int) -> bool:
    """A depot order can join a trip only until its loading begins."""
    calls, demand = round.timetable.calls, round.demand
    begins_trip = calls[index].at_depot and not (index and calls[index - 1].at_depot)
    return demand.expects_more and (begins_trip or not demand.is_mostly_depot_orders)


def _waiting_before_pickups(round: Round, departures: list[int], safe: list[int]) -> list[int]:
    """Move each wait that follows a pickup to before it, which serves nobody any later."""
    table = round.timetable
    for index in reversed(range(len(departures) - 1)):
        call, request = table.calls[index], round.requests.get(table.calls[index].request_id or "")
        if request and call.kind != request.last_kind:
            just_in_time = table.traffic.latest_departure(
                departures[index + 1] - call.service_s, call.hop.seconds
            )
            departures[index] = max(departures[index], min(just_in_time, safe[index]))
    return departures
