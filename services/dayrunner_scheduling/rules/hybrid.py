"""Push backward, and push forward behind a reserved slot (Zou and Dessouky, section 3.3.3)."""

from dayrunner_core.settings import Strict
from dayrunner_scheduling.rule import Round


class Hybrid(Strict):
    """Arrives as each stop opens, but keeps all spare time in front of a slot that the strategy reserves."""

    def departures(self, round: Round) -> list[int]:
        table = round.timetable
        hints = [round.hint(index) for index in range(len(table.calls))]
        # Slots are not on the route. The strategy's last hint is for the stop behind the first of them.
        last_hinted = max((index for index, hint in enumerate(hints) if hint is not None), default=len(hints))

        def departure(index: int, free_at: int) -> int:
            kind, on_time = table.calls[index].kind, table.on_time_departure(index, free_at)
            if (hint := hints[index]) is not None:
                return max(hint, on_time)
            pushed_forward = kind == "end" or (index > last_hinted and kind in ("pickup", "delivery"))
            return (
                table.latest_departure(index)
                if pushed_forward and not table.is_open_ended(index)
                else on_time
            )

        return round.in_turn(departure)
