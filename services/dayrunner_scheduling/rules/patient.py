"""The default rule. A leg that has not begun can still be changed, so waiting keeps options open."""

from functools import partial

from pydantic import Field

from dayrunner_core.settings import Minutes, Strict
from dayrunner_scheduling.rule import Round


class Patient(Strict):
    """Never arrives early, and spends part of the slack waiting before a long drive. Follows hints."""

    slack_share: float = Field(default=0.4, ge=0, le=1)
    """How much of a route's spare time to spend before a long drive."""
    short_drive_minutes: Minutes = 8
    """A drive up to this long begins at once."""
    reserve_minutes: Minutes = 10
    """Spare time that is never spent on waiting."""

    def departures(self, round: Round) -> list[int]:
        return round.in_turn(partial(self._departure, round))

    def _departure(self, round: Round, index: int, free_at: int) -> int:
        table, call = round.timetable, round.timetable.calls[index]
        if (hint := round.hint(index)) is not None:
            return hint
        on_time = table.on_time_departure(index, free_at)
        if table.is_open_ended(index) or call.kind in ("reposition", "break"):
            return on_time
        spare_s = table.latest_departure(index) - free_at - int(60 * self.reserve_minutes)
        if call.kind == "end":
            return free_at + spare_s
        if call.hop.seconds <= 60 * self.short_drive_minutes:
            return on_time
        return max(on_time, free_at + int(self.slack_share * spare_s))
