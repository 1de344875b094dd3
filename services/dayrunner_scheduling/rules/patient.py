"""The default rule. A leg that has not begun can still be replanned, so waiting lets new requests join it.

Waiting also uses up the slack that inserting them needs, so the settings hold some back. Their defaults
are tuned, not derived; `dayrunner tune` searches them on an operation's own history.
"""

from itertools import accumulate

from pydantic import Field

from dayrunner_core.settings import Minutes, Strict
from dayrunner_scheduling.rule import Round


class Patient(Strict):
    """Never arrives early and, while couriers are idle, waits out most of the slack. Follows hints."""

    slack_share: float = Field(default=0.75, ge=0, le=1)
    """How much of a route's spare time to spend before each drive."""
    detour_share: float = Field(default=0.12, ge=0, le=10)
    """Time kept for detours to new requests, as a share of the driving still ahead."""
    extra_stops: float = Field(default=10, ge=0, le=100)
    """Time kept for serving new requests, in stops as long as the route's own."""
    reserve_minutes: Minutes = 10
    """Time kept against delays, unless couriers are simulated without noise."""
    ample_idle_share: float = Field(default=0.25, gt=0, le=1)
    """When a smaller share of the fleet than this is idle, waiting shrinks in proportion."""

    def departures(self, round: Round) -> list[int]:
        table = round.timetable
        drives_s = [call.hop.seconds for call in table.calls]
        ahead_s = list(accumulate(reversed(drives_s)))[::-1]
        reserve_s = 0 if round.punctual else int(60 * self.reserve_minutes)
        stop_s = max((call.service_s for call in table.calls if call.request_id), default=0)
        share = self.slack_share * min(round.idle_share / self.ample_idle_share, 1)

        def departure(index: int, free_at: int) -> int:
            if (hint := round.hint(index)) is not None:
                return hint
            kind, on_time = table.calls[index].kind, table.on_time_departure(index, free_at)
            if table.is_open_ended(index) or kind in ("reposition", "break"):
                return on_time
            spare_s = table.latest_departure(index) - free_at - reserve_s
            if kind == "end":
                return free_at + spare_s
            wait_s = share * (spare_s - self.detour_share * ahead_s[index] - self.extra_stops * stop_s)
            return max(min(on_time, free_at + spare_s), free_at + int(wait_s))

        return round.in_turn(departure)
