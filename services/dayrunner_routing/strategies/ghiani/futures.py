"""Samples futures from the forecast, and simulates what each candidate costs in them."""

from math import isqrt

import numpy as np

from dayrunner_core.model import NEVER, Request
from dayrunner_routing import Draft, View
from dayrunner_routing.engine.arrays import ANYWHERE, Integers, Problem
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.strategies.ghiani.neighbourhood import Neighbourhood
from dayrunner_routing.strategies.ghiani.rollout import Rollout, TimingArrays, Trajectories, roll_out
from dayrunner_routing.strategies.ghiani.timing import Timing

BATCH = 10
"""Futures that share one problem, and so one table of travel times."""
MOST_WORK = 500_000
"""Bounds candidates × stops × the square of a future's requests. A busier future is cut short."""
MISS_COST = 60
"""The cost of a sampled request that nobody can take, in km or late minutes, whichever costs more."""


class FutureSampler:
    """`current` has a timing for each courier of the neighbourhood, and a candidate replaces one of them."""

    def __init__(
        self, view: View, neighbourhood: Neighbourhood, current: list[Timing], candidates: list[Timing]
    ) -> None:
        self._view, self._neighbourhood, self._timings = view, neighbourhood, [*current, *candidates]
        stops = 2 + max(len(timing.route) for timing in self._timings)
        self._most_requests = isqrt(MOST_WORK // (len(self._timings) * stops)) + 1
        self._drawn: list[Rollout] = []

    def costs(self, candidates: Integers, sample_no: int) -> np.ndarray:
        """Each candidate's cost in one future, in km or late minutes, whichever costs more."""
        while sample_no >= len(self._drawn):
            self._draw()
        rollout, costs = self._drawn[sample_no], np.empty(len(candidates), np.int64)
        roll_out(rollout, _new_trajectories(rollout, len(candidates)), candidates, costs)
        return costs / (rollout.miss_cost / MISS_COST)

    def _draw(self) -> None:
        view, neighbourhood, until = self._view, self._neighbourhood, self._neighbourhood.options.until
        futures = [
            neighbourhood.forecast.sample(view.random, view.now, until, f"\0{n}")[: self._most_requests]
            for n in range(BATCH)
        ]
        imagined = [request for future in futures for request in future]
        # Only the places of requests get a row of travel times, so each home is added as a dummy request.
        homes = dict.fromkeys(timing.home for timing in self._timings if timing.home)
        imagined += [Request(id=f"\0{home}", created_at=view.now, pickup=home) for home in homes]
        known = [stop.request_id for timing in self._timings for stop in timing.route]
        routes = {timing.key: timing.route for timing in self._timings[: len(neighbourhood.keys)]}
        draft = Draft(view, neighbourhood.keys, known, imagined, routes)
        problem, timings, first_job = _simplified(draft, until), self._as_arrays(draft), draft.real_jobs
        initial = problem._replace(
            vehicles=problem.vehicles.copy(), jobs=problem.jobs.copy(), room=problem.room.copy()
        )
        miss_cost = MISS_COST * max(1_000 * draft.prices.metre, 60 * draft.prices.late_second)
        for future in futures:
            made_at = np.array([request.created_at for request in future], np.int64)
            self._drawn.append(
                Rollout(problem, initial, draft.routes, draft.rng, timings, first_job, made_at, miss_cost)
            )
            first_job += len(future)

    def _as_arrays(self, draft: Draft) -> TimingArrays:
        count, longest = len(self._timings), max(len(timing.route) for timing in self._timings)
        vehicles = {key: vehicle for vehicle, key in enumerate(draft.keys)}
        places = {place: number for number, place in enumerate(draft.places, start=1)}
        arrays = TimingArrays(
            vehicle=np.array([vehicles[timing.key] for timing in self._timings], np.int64),
            orders=np.zeros((count, longest + 1), np.int64),
            departures=np.zeros((count, pickup_node(draft.real_jobs)), np.int64),
            home=np.array([places[t.home] if t.home else ANYWHERE for t in self._timings], np.int64),
        )
        for row, timing in enumerate(self._timings):
            arrays.orders[row, 0] = len(timing.route)
            for position, stop in enumerate(timing.route, start=1):
                node = arrays.orders[row, position] = draft.node_of(stop)
                arrays.departures[row, node] = timing.departures.get(stop, 0)
        return arrays


def _simplified(draft: Draft, until: int) -> Problem:
    """Drop traffic, breaks and ride limits, which slow a simulation more than they affect the choice."""
    view, problem = draft.view, draft.problem._replace(traffic=draft.problem.traffic[:0])
    span_s = until - view.now
    slowness = (view.timekeeper.traffic.arrival(view.now, span_s) - view.now) / span_s
    problem.vehicles["pace"] = np.rint(problem.vehicles["pace"] * slowness)
    problem.jobs["max_ride_s"] = NEVER
    problem.vehicles["break_s"] = problem.vehicles["needs_full_timing"] = 0
    return problem


def _new_trajectories(rollout: Rollout, candidates: int) -> Trajectories:
    """Sized for the worst case, in which each request under each candidate starts a new trajectory."""
    fleet, requests = len(rollout.problem.vehicles), len(rollout.made_at)
    most = fleet + candidates * (requests + 1)
    timing, cost = np.empty((2, most), np.int64)
    assigned, offers, successors = np.empty((3, most, requests), np.int64)
    return Trajectories(timing, assigned, offers, successors, cost, current=np.empty(fleet, np.int64))
