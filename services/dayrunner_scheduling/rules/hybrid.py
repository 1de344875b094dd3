"""Push backward, and push forward behind a reserved slot (Zou and Dessouky, section 3.3.3)."""

from dayrunner_core.settings import Strict
from dayrunner_scheduling.rule import Round


class Hybrid(Strict):
    """Arrives as each stop opens, but keeps all spare time in front of a slot that the strategy reserves."""

    def departures(self, round: Round) -> list[int]:
        table = round.timetable
        hints = [round.hint(index) for index in range(len(table.calls))]
        # Reserved slots are not in the timetable. The last hint is for the stop after the first slot.
        last_hinted = max((index for index, hint in enumerate(hints) if hint is not None), default=len(hints))

        def departure(index: int, free_at: int) -> int:
            kind, on_time = table.calls[index].kind, table.on_time_departure(index, free_at)
            if (hint := hints[index]) is not None:
                return max(hint, on_time)
            pushed_forward = kind == "end" or (index > last_hinted and kind in ("pickup", "delivery"))
            if pushed_forward and not table.is_open_ended(index):
                return table.latest_departure(index)
            return on_time

        return round.in_turn(departure)
