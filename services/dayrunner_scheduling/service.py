"""Turns routes into timed itineraries. When the waiting rule fails, `drive-first` is the fallback."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Self

from dayrunner_core.demand import corrected_forecast
from dayrunner_core.journal.events import Entry, ItinerariesIssued, Itinerary
from dayrunner_core.limits import LONGEST_WAIT_S
from dayrunner_core.model import Visit
from dayrunner_core.pace import needs_reserve
from dayrunner_core.rules.position import origin
from dayrunner_core.rules.timetable import Timekeeper, Timetable
from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.runtime.service import Task
from dayrunner_core.runtime.supervision import Failure, Supervisor, give_up_after_s, is_built_in
from dayrunner_core.state import Courier, State
from dayrunner_core.travel import Travel, travel_for_itineraries
from dayrunner_core.travel.traffic import Traffic
from dayrunner_scheduling.rule import Round, WaitingRule
from dayrunner_scheduling.rules.extremes import DriveFirst
from dayrunner_scheduling.visits import visits_for, with_roads

DEFAULT_WAITING = "patient"
MAX_ITINERARIES_PER_ENTRY = 200
GIVE_UP_S_PER_COURIER = 0.1

_Timing = list[Visit] | Failure  # What the waiting rule gave for one courier.


class Scheduling:
    def __init__(
        self,
        rule: WaitingRule,
        deployment: Deployment,
        travel: Callable[[State], Travel] = travel_for_itineraries,
        give_up_s: float | None = None,
    ) -> None:
        self.rule = rule
        self.deployment = deployment
        self._travel_for = travel
        self._give_up_s = give_up_s
        self._supervisor, self._rule_is_running = Supervisor(), False

    @classmethod
    def named(
        cls,
        name: str = DEFAULT_WAITING,
        options: Mapping[str, object] | None = None,
        deployment_id: str = "",
        started_at_ms: int = 0,
    ) -> Self:
        return cls(*plugins.deploy("scheduling", name, options, deployment_id, started_at_ms))

    def warm(self) -> None:
        """Does nothing, since scheduling compiles nothing."""

    def decide(self, state: State) -> Entry | Task | None:
        if not state.may_decide("scheduling") or self._rule_is_running:
            return None
        if self.deployment.should_claim(state):
            return self.deployment.claim(state)
        if not (state.unscheduled and self.deployment.in_charge(state)):
            return None
        keys = islice(state.unscheduled, MAX_ITINERARIES_PER_ENTRY)
        rounds = _rounds(state, self._travel_for(state), [state.couriers[key] for key in keys])
        self._rule_is_running = True
        return self._supervisor.task(
            lambda _: [self._apply_rule(round) for round in rounds],
            partial(self._issue, rounds),
            self._give_up_s or give_up_after_s(state) + GIVE_UP_S_PER_COURIER * len(rounds),
            is_quick=not self._give_up_s and is_built_in(self.rule),
        )

    def _apply_rule(self, round: Round) -> _Timing:
        """The rule gets a copy of the timetable. If it fails for one courier, it still times the others."""
        table = round.timetable
        copy = replace(table, calls=list(table.calls), earliest_starts=list(table.earliest_starts))
        try:
            visits = visits_for(round, self.rule.departures(replace(round, timetable=copy)))
        except Exception as error:
            return Failure.of(error)
        deadlines = (at for index, at in enumerate(table.latest_starts) if not table.is_open_ended(index))
        if visits and visits[-1].set_off_at > max(*table.earliest_starts, *deadlines, 0) + LONGEST_WAIT_S:
            return Failure(f"it would keep courier {round.courier.key!r} waiting for over two weeks")
        return visits

    def _issue(self, rounds: list[Round], state: State, result: list[_Timing] | Failure, _: float) -> Entry:
        self._rule_is_running, itineraries, fallback, travel = False, [], None, self._travel_for(state)
        answers = [result] * len(rounds) if isinstance(result, Failure) else result
        for round, visits in zip(rounds, answers, strict=True):
            if isinstance(visits, Failure):
                fallback, visits = visits.cause, visits_for(round, DriveFirst().departures(round))
            courier, described = round.courier, with_roads(visits, round, travel)
            itineraries.append(Itinerary(courier=courier.key, revision=courier.revision, visits=described))
        issued = ItinerariesIssued(
            deployment=self.deployment.id,
            itineraries=tuple(itineraries),
            fallback=fallback,
            retime_at=rounds[0].demand.lapses_at,
        )
        return self.deployment.entry(state, issued)


def _rounds(state: State, travel: Travel, couriers: Sequence[Courier]) -> list[Round]:
    pace, forecast, today = state.pace, corrected_forecast(state), state.today.copy()
    traffic, idle_share = Traffic.at(state.settings, state.now, pace.hour_factors), state.count_idle()[1]
    is_spread_known = state.simulated or pace.drive_spread is not None
    keeper = Timekeeper(state.jobs, state.settings, travel, traffic, state.depots, pace)
    return [
        Round(
            now=state.now,
            courier=courier,
            timetable=_timetable(keeper, courier, state.now),
            forecast=forecast,
            settings=state.settings,
            idle_share=idle_share,
            punctual=is_spread_known and not needs_reserve(pace, state.settings),
            pace=pace,
            today=today,
            requests={request_id: state.jobs[request_id].request for request_id, _ in courier.route},
        )
        for courier in couriers
    ]


def _timetable(keeper: Timekeeper, courier: Courier, now: int) -> Timetable:
    start = origin(courier, keeper.jobs, now)
    if courier.duty == "failed":
        return Timetable(start, [], [], keeper.traffic, {})
    if courier.duty == "off":
        start = start._replace(owes_break=False)
    table = keeper.timetable(courier, start, courier.route, courier.rest_at)
    if courier.rest_at is not None and table.overruns:
        return keeper.timetable(courier, start, courier.route)
    return table
