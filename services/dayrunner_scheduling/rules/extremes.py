"""The two simplest rules (Mitrović-Minić 2001, chapter 5)."""

from dayrunner_core.settings import Strict
from dayrunner_scheduling.rule import Round


class DriveFirst(Strict):
    """Leaves each stop at once, and waits at the next one if it is early."""

    def departures(self, round: Round) -> list[int]:
        return round.in_turn(lambda index, free_at: free_at)


class WaitFirst(Strict):
    """Leaves each stop at the last moment that makes nothing late."""

    def departures(self, round: Round) -> list[int]:
        table = round.timetable

        def last_moment(index: int, free_at: int) -> int:
            if table.is_open_ended(index):
                return table.on_time_departure(index, free_at)
            return table.latest_departure(index)

        return round.in_turn(last_moment)
