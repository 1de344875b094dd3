"""Turns routes into timed itineraries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Self

from dayrunner_core.journal.events import Entry, ItinerariesIssued, Itinerary
from dayrunner_core.model import Visit
from dayrunner_core.rules.position import origin
from dayrunner_core.rules.timetable import Timekeeper, Timetable
from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.state import Courier, State
from dayrunner_core.travel import Travel, travel_for_itineraries
from dayrunner_core.travel.traffic import Traffic
from dayrunner_scheduling.rule import Round, WaitingRule
from dayrunner_scheduling.rules.extremes import DriveFirst

DEFAULT_WAITING = "patient"
MAX_ITINERARIES_PER_ENTRY = 200
CENSUS_EVERY_S = 300


class Scheduling:
    def __init__(
        self,
        rule: WaitingRule,
        deployment: Deployment,
        travel: Callable[[State], Travel] = travel_for_itineraries,
    ) -> None:
        self.rule = rule
        self.deployment = deployment
        self._travel_for = travel
        self._census = (-1, 1.0)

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
        """Scheduling compiles nothing; hosts treat it and routing alike."""

    def decide(self, state: State) -> Entry | None:
        if not state.may_decide("scheduling"):
            return None
        if self.deployment.should_claim(state):
            return self.deployment.claim(state)
        if not (state.unscheduled and self.deployment.in_charge(state)):
            return None
        keeper = Timekeeper(
            state.jobs, state.settings, self._travel_for(state), Traffic.at(state.settings, state.now)
        )
        noise = state.settings.simulation
        punctual = state.simulated and not (noise.travel_noise or noise.service_noise)
        itineraries, fallback, idle_share = [], None, self._idle_share(state)
        for key in islice(state.unscheduled, MAX_ITINERARIES_PER_ENTRY):
            courier = state.couriers[key]
            table = _timetable(keeper, courier, state.now)
            round = Round(state.now, courier, table, state.forecast, state.settings, idle_share, punctual)
            try:
                visits = _visits(round, self.rule.departures(round))
            except Exception as error:  # A rule is a guest: its fault must not stop the fleet.
                fallback = f"{type(error).__name__}: {error}"
                visits = _visits(round, DriveFirst().departures(round))
            shaped = _with_shapes(visits, round, keeper.travel)
            itineraries.append(Itinerary(courier=key, revision=courier.revision, visits=shaped))
        issued = ItinerariesIssued(
            deployment=self.deployment.id, itineraries=tuple(itineraries), fallback=fallback
        )
        return self.deployment.entry(state, issued)

    def _idle_share(self, state: State) -> float:
        """Counting a large fleet at every decision would cost more than the decision."""
        if self._census[0] != state.now // CENSUS_EVERY_S:
            on_shift = [
                courier
                for courier in state.couriers.values()
                if courier.duty == "on" and courier.shift.starts_at <= state.now <= courier.shift.ends_at
            ]
            idle = sum(not (courier.route or courier.leg) for courier in on_shift)
            self._census = (state.now // CENSUS_EVERY_S, idle / max(len(on_shift), 1))
        return self._census[1]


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


def _visits(round: Round, departures: Sequence[int]) -> list[Visit]:
    table, wishes = round.timetable, [int(at) for at in departures]
    for index in reversed(range(len(table.calls))):
        call = table.calls[index]
        if call.kind == "end" and (round.courier.duty == "off" or call.hop.metres == 0):
            wishes[index] = round.now
        elif call.kind == "pickup" and call.hop.metres == 0 == call.service_s and index + 1 < len(wishes):
            # Load only when leaving: until then another courier could still take the parcel.
            wishes[index] = max(wishes[index], wishes[index + 1])
    visits = table.visits(wishes)
    already_home = visits and visits[-1].kind == "end" and visits[-1].metres == 0 and len(visits) == 1
    return [] if already_home else visits


def _with_shapes(visits: list[Visit], round: Round, travel: Travel) -> tuple[Visit, ...]:
    shaped, here = [], round.timetable.origin.place
    for visit in visits:
        shape = travel.shape(here, visit.place, round.courier.shift)
        shaped.append(replace(visit, shape=shape) if shape else visit)
        here = visit.place
    return tuple(shaped)
