"""What a waiting rule is given, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from dayrunner_core.demand import Demand
from dayrunner_core.forecast import Forecast
from dayrunner_core.model import Request, Stop
from dayrunner_core.pace import Pace
from dayrunner_core.rules.timetable import Timetable
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier


@dataclass(frozen=True)
class Round:
    """One courier's remaining calls, to be given departure times."""

    now: int
    courier: Courier
    timetable: Timetable
    forecast: Forecast
    settings: Settings
    idle_share: float = 1.0
    """The share of the couriers on shift who have nothing to do. It is counted every few minutes."""
    punctual: bool = True
    """Whether couriers have kept their planned times exactly. Real ones count only once that is measured."""
    pace: Pace = field(default_factory=Pace)
    """The timetable already follows it. It also says how much times vary."""
    today: Sequence[Request] = ()
    """The requests made since local midnight."""
    requests: Mapping[str, Request] = field(default_factory=dict)
    """Those on this courier's route, by id."""

    @cached_property
    def demand(self) -> Demand:
        return Demand(self.forecast, self.today, self.now)

    def hint(self, index: int) -> int | None:
        """The departure time that the strategy suggested for this call, if any."""
        call = self.timetable.calls[index]
        if call.request_id is None or not self.courier.departures:
            return None
        stop = Stop(call.request_id, "pickup" if call.kind == "pickup" else "delivery")
        return dict(self.courier.departures).get(stop)

    def in_turn(self, choose: Callable[[int, int], int]) -> list[int]:
        """Call `choose(index, free_at)` for each call in order, and collect the departures it picks."""
        departures, free_at = [], self.timetable.origin.free_at
        for index in range(len(self.timetable.calls)):
            latest = self.timetable.latest_departure(index)
            departures.append(max(min(choose(index, free_at), latest), free_at))
            free_at = self.timetable.service_end(index, departures[-1])
        return departures


class WaitingRule(Protocol):
    def departures(self, round: Round) -> Sequence[int]:
        """When to set off for each of `round.timetable.calls`.

        Scheduling adjusts any time that is infeasible or would make a stop late.
        """
