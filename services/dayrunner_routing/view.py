"""What a strategy is shown: a snapshot of an operation, without any future event."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from types import MappingProxyType

import numpy as np

from dayrunner_core.demand import Demand, corrected_forecast
from dayrunner_core.forecast import Forecast
from dayrunner_core.model import Depot, Request, Route, Via
from dayrunner_core.pace import Pace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.costs import cost, imbalance, is_in_use, prices_for
from dayrunner_core.rules.position import Origin, can_turn, origin
from dayrunner_core.rules.timetable import Timekeeper, Timetable
from dayrunner_core.rules.work import work_at
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Job, State
from dayrunner_core.travel import Travel
from dayrunner_core.travel.traffic import Traffic
from dayrunner_routing.engine.prices import SILENT_COST, Prices
from dayrunner_routing.fleet import Fleet

HURRIED_BACKLOG = 64
"""With more requests than this queued behind a view's own, throughput matters more than the best courier."""
MIN_BUSY, MIN_BUSY_HURRIED = 6, 2
"""Requests that come together share one budget of busy couriers, but each gets at least this choice."""
SHORTEST_LIST = 20
"""The first answer to so many requests is far from the best plan, and is replaced within a minute."""


@dataclass(frozen=True, kw_only=True)
class View:
    """Couriers are named by their keys, requests by their ids."""

    now: int
    settings: Settings
    jobs: Mapping[str, Job]
    """Every open request."""
    couriers: Mapping[str, Courier]
    """Every shift, those of later days too."""
    waiting: Sequence[str]
    """Requests that need a courier, oldest first."""
    fresh: Sequence[str]
    """Requests that are new or changed since the last search."""
    disturbed: Sequence[str]
    """Couriers who lost a request, fell behind or came on shift since the last search."""
    forecast: Forecast
    travel: Travel
    fleet: Fleet
    seed: tuple[int, ...]
    memory: str = ""
    """What this strategy's last plan asked to be handed back."""
    workloads: Mapping[int, int] = field(default_factory=dict)
    """Seconds driven on each of the latest days, today included, by the ordinal of its date."""
    today: Sequence[Request] = ()
    """The requests made since local midnight, finished ones too."""
    hurried: bool = False
    """Requests come faster than they are answered, so fewer couriers are tried for each."""
    out_of_time: Callable[[], bool] = field(default=lambda: False)
    """Turns true when a live search should return what it has."""
    depots: Mapping[str, Depot] = field(default_factory=dict)
    """By id. Without any, a courier's depot is where the shift starts, and has the id ""."""
    time_used: Callable[[], float] = field(default=lambda: 0.0)
    """The share of a live search's time that has passed. In lock step it stays 0."""
    report_progress: Callable[[float], None] = field(default=lambda share: None)
    """Takes the share of the call's work that is done. While that rises, the call has not hung."""
    pace: Pace = field(default_factory=Pace)
    """How long drives and stops really take. `travel`, timetables and drafts already follow it."""
    spare_cores: int | None = None
    """Live: how many cores a search can use without slowing the answers to new requests."""

    @staticmethod
    def of(state: State, fleet: Fleet, travel: Travel, up_to: int | None = None) -> "View":
        """With `up_to`, changes with a later sequence number are left for another view."""
        news_no = state.news_no if up_to is None else up_to
        waiting = [key for key in state.waiting if state.fresh_jobs.get(key, 0) <= news_no]
        fresh = [key for key, no in state.fresh_jobs.items() if no <= news_no]
        return View(
            now=state.now,
            settings=state.settings,
            jobs=MappingProxyType(state.jobs.copy()),
            couriers=MappingProxyType(state.couriers.copy()),
            waiting=tuple(key for key in waiting if state.jobs[key].reason not in reasons.HOPELESS),
            fresh=tuple(key for key in fresh if state.jobs[key].reason not in reasons.HOPELESS),
            disturbed=tuple(key for key, no in state.disturbed.items() if no <= news_no),
            hurried=len(state.waiting) - len(waiting) > HURRIED_BACKLOG,
            forecast=corrected_forecast(state),
            pace=state.pace,
            spare_cores=None if state.clock_mode == "lockstep" else _spare_cores(),
            travel=travel,
            fleet=fleet,
            seed=(state.seed, state.now, len(state.jobs)),
            memory=state.memory,
            today=tuple(state.today),
            workloads=state.workloads.copy(),
            depots=MappingProxyType(state.depots.copy()),
        )

    @cached_property
    def random(self) -> np.random.Generator:
        """The only source of randomness that keeps a run repeatable."""
        return np.random.default_rng(self.seed)

    @cached_property
    def timekeeper(self) -> Timekeeper:
        traffic = Traffic.at(self.settings, self.now, self.pace.hour_factors)
        return Timekeeper(self.jobs, self.settings, self.travel, traffic, self.depots, self.pace)

    @cached_property
    def demand(self) -> Demand:
        return Demand(self.forecast, self.today, self.now)

    def turning(self, key: str) -> bool:
        """Whether this courier may be diverted from the leg under way."""
        if not (self.settings.rules.diversion and can_turn(self.couriers[key], self.now)):
            return False
        if key not in self._has_slack_to_turn:
            self._has_slack_to_turn[key] = not self._turning_misses_a_window(self.couriers[key])
        return self._has_slack_to_turn[key]

    @cached_property
    def _has_slack_to_turn(self) -> dict[str, bool]:
        return {}

    def _turning_misses_a_window(self, courier: Courier) -> bool:
        """The second that turning costs can mean waiting for a later window, and so breaking a rule."""
        turned, finished = self._origin(courier, turning=True), self._origin(courier, turning=False)
        if not any(self.jobs[request_id].request.windows(kind) for request_id, kind in turned.route):
            return False
        after, before = (
            self.timekeeper.timetable(courier, at, at.route).overruns for at in (turned, finished)
        )
        return any(amount > before.get(rule, 0) for rule, amount in after.items())

    def origin(self, key: str) -> Origin:
        """Where, when and with what a new route for this courier begins, and the route as it stands."""
        return self._origin(self.couriers[key], self.turning(key))

    def _origin(self, courier: Courier, turning: bool) -> Origin:
        start = origin(courier, self.jobs, self.now, turning)
        # The turning point is rounded, so allow the second that it can gain on the leg under way.
        return start._replace(free_at=start.free_at + 1) if turning else start

    def route(self, key: str) -> Route:
        return self.origin(key).route if self.settings.rules.diversion else self.couriers[key].route

    def via(self, key: str) -> Via:
        """The depots on the courier's route as it stands."""
        via = self.couriers[key].via
        stops = set(self.route(key)) if via else set()
        return {stop: depot_id for stop, depot_id in via if stop in stops}

    def timetable(self, key: str, stops: Route, via: Via | None = None) -> Timetable:
        """The earliest times of these stops for this courier, and the rules that they would break."""
        via = self.via(key) if via is None else via
        return self.timekeeper.timetable(self.couriers[key], self.origin(key), stops, via=via)

    def cost(self, key: str, stops: Route, via: Via | None = None) -> float:
        """What these stops would add to the cost at their earliest times, with reassignments and balance."""
        courier, table = self.couriers[key], self.timetable(key, stops, via)
        prices, late_s = prices_for(courier.shift, self.settings.costs), sum(table.late_s.values())
        new_shift = bool(stops or table.metres) and not is_in_use(courier)
        taken_on = (self.jobs[held] for held, kind in stops if kind == "pickup")
        moved = sum(job.told not in (None, key) and not self.is_provisional(job) for job in taken_on)
        uneven = imbalance(work_at(courier, table.origin, self.jobs).busy_s, table.busy_s)
        plain = cost(prices, table.metres, late_s, new_shift, moved, table.working_s, table.wait_s)
        silence = SILENT_COST * sum(kind == "pickup" for _, kind in stops) if courier.silent else 0
        return plain + prices.balance * uneven + silence / Prices.unit(self.settings.costs)

    def may_take(self, key: str, job: Job) -> bool:
        """Whether the courier is on duty, is allowed the request, and could hold it."""
        courier = self.couriers[key]
        return courier.duty == "on" and job.may_go_to(courier.shift) and courier.shift.can_carry(job.request)

    def is_promised(self, job: Job) -> bool:
        """Whether it has a courier, and keeps one unless a higher priority needs the room.

        Requests that come together are promised nothing until they have been searched together.
        """
        return job.courier is not None and job.id not in self._fresh

    def is_provisional(self, job: Job) -> bool:
        """Whether it came in a list that has not been searched yet, so that moving it costs nothing."""
        return len(self.fresh) >= SHORTEST_LIST and job.id in self._fresh

    @cached_property
    def _fresh(self) -> frozenset[str]:
        return frozenset(self.fresh)

    def is_committed(self, job: Job) -> bool:
        """Whether its courier has been sent off with it, or was told of it and is about to set off."""
        if job.courier is not None and job.id in self.couriers[job.courier].sent:
            return True
        horizon_s = 60 * self.settings.rules.commit_minutes
        if not horizon_s or job.courier is None or job.told != job.courier:
            return False
        visits = self.couriers[job.courier].visits_left
        return any(
            visit.request_id == job.id and visit.set_off_at <= self.now + horizon_s for visit in visits
        )

    def couriers_near(self, request_ids: Iterable[str], busy: int, idle: int) -> list[str]:
        """The most promising couriers for these requests: about `busy` with stops planned, `idle` without."""
        jobs = [self.jobs[request_id] for request_id in request_ids]
        chosen: dict[str, None] = {job.courier: None for job in jobs if job.courier}
        fewest_busy = min(busy, MIN_BUSY_HURRIED if self.hurried else MIN_BUSY)
        for job in jobs:
            with_stops, without = self.fleet.ranked(job.request, self.now)
            chosen |= self._first_eligible(with_stops, job, max(busy // len(jobs), fewest_busy), {})
            chosen |= self._first_eligible(without, job, max(idle // len(jobs), 1), chosen)
        return list(chosen)

    def _first_eligible(
        self, ranked: Iterator[str], job: Job, count: int, taken: Mapping[str, None]
    ) -> dict[str, None]:
        """Takes only two identical idle couriers, so that a full depot does not crowd out the others."""
        found: dict[str, None] = {}
        alike: dict[object, int] = {}
        for key in ranked:
            if len(found) == count:
                break
            courier = self.couriers[key]
            if key in taken:
                continue
            kind = None if courier.route or courier.leg else _kind_of(courier)
            if (kind is None or alike.get(kind, 0) < 2) and self.may_take(key, job):
                found[key] = None
                count += courier.silent  # Such a courier is only a last resort.
                alike[kind] = alike.get(kind, 0) + 1
        return found


@cache
def _spare_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) - 1, 1)


def _kind_of(courier: Courier) -> object:
    """Equal for idle couriers who would serve any request alike, if both may take it."""
    shift = courier.shift
    hours = shift.starts_at, courier.ends_at, shift.rest, shift.depot_until
    vehicle = shift.end, shift.speed_kmh, shift.profile, *shift.capacity.values()
    limits = shift.max_metres, shift.max_stops, shift.max_working_s
    prices = shift.per_km, shift.per_hour, shift.per_vehicle
    return courier.place, courier.depot, courier.work, courier.silent, hours, vehicle, limits, prices


def imagine(request: Request) -> Job:
    """Turn a sampled request into a job that cannot start before the request would be made."""
    if request.ready_at < request.created_at:
        request = replace(request, ready_at=request.created_at)
    return Job(request=request, submitted=request)
