"""Draws futures from the forecast, and tells what each candidate costs in them."""

from collections.abc import Sequence
from math import isqrt

import numpy as np

from dayrunner_core.model import NEVER, Request
from dayrunner_routing import Draft, View
from dayrunner_routing.engine.arrays import ANYWHERE, Integers
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.strategies.ghiani.neighbourhood import Neighbourhood
from dayrunner_routing.strategies.ghiani.rollout import Future, Histories, TimingArrays, World, roll_out
from dayrunner_routing.strategies.ghiani.timing import Timing

BATCH = 10
"""Futures that share one problem, and so one table of travel times."""
MOST_WORK = 500_000
"""Candidates times stops times the square of a future's requests. A busier future is cut short."""
MISS_COST = 60
"""Of a sampled request that nobody can take, in km or late minutes, whichever is dearer."""


class Futures:
    """`standing` has a timing for each courier of the district, and a candidate replaces one of them."""

    def __init__(
        self,
        view: View,
        neighbourhood: Neighbourhood,
        standing: Sequence[Timing],
        candidates: Sequence[Timing],
    ) -> None:
        self._view, self._neighbourhood = view, neighbourhood
        self._timings = [*standing, *candidates]
        stops = 2 + max(len(timing.route) for timing in self._timings)
        self._most_requests = isqrt(MOST_WORK // (len(self._timings) * stops)) + 1
        self._drawn: list[tuple[World, TimingArrays, Future]] = []

    def costs(self, rivals: Integers, sample_no: int) -> np.ndarray:
        """In km or late minutes, whichever is dearer."""
        while sample_no >= len(self._drawn):
            self._draw()
        world, timings, future = self._drawn[sample_no]
        costs = np.empty(len(rivals), np.int64)
        roll_out(world, timings, future, _histories(world, future, len(rivals)), rivals, costs)
        return costs / (future.miss_cost / MISS_COST)

    def _draw(self) -> None:
        view, neighbourhood, until = self._view, self._neighbourhood, self._neighbourhood.leeway.until
        futures = [
            neighbourhood.forecast.sample(view.random, view.now, until, f"\0{n}")[: self._most_requests]
            for n in range(BATCH)
        ]
        imagined = [request for future in futures for request in future]
        # Only the places of requests get a row of travel times, so each home poses as one.
        homes = dict.fromkeys(timing.home for timing in self._timings if timing.home)
        imagined += [Request(id=f"\0{home}", created_at=view.now, pickup=home) for home in homes]
        known = [stop.request_id for timing in self._timings for stop in timing.route]
        routes = {timing.key: timing.route for timing in self._timings[: len(neighbourhood.keys)]}
        draft = Draft(view, neighbourhood.keys, known, imagined, routes)
        world, timings, first_job = _world(draft, until), self._as_arrays(draft), draft.real_jobs
        unit = max(1_000 * draft.prices.metre, 60 * draft.prices.late_second)
        for future in futures:
            made_at = np.array([request.created_at for request in future], np.int64)
            self._drawn.append((world, timings, Future(first_job, made_at, MISS_COST * unit)))
            first_job += len(future)

    def _as_arrays(self, draft: Draft) -> TimingArrays:
        count, longest = len(self._timings), max(len(timing.route) for timing in self._timings)
        vehicles = {key: vehicle for vehicle, key in enumerate(draft.keys)}
        places = {place: number for number, place in enumerate(draft.places, start=1)}
        arrays = TimingArrays(
            vehicle=np.array([vehicles[timing.key] for timing in self._timings], np.int64),
            orders=np.zeros((count, longest + 1), np.int64),
            holds=np.zeros((count, pickup_node(draft.real_jobs)), np.int64),
            home=np.array([places[t.home] if t.home else ANYWHERE for t in self._timings], np.int64),
        )
        for row, timing in enumerate(self._timings):
            arrays.orders[row, 0] = len(timing.route)
            for position, stop in enumerate(timing.route, start=1):
                node = arrays.orders[row, position] = draft.node_of(stop)
                arrays.holds[row, node] = timing.departures.get(stop, 0)
        return arrays


def _world(draft: Draft, until: int) -> World:
    """One speed, no breaks, no ride limits: they would slow a future more than they sway the choice."""
    view, problem = draft.view, draft.problem._replace(traffic=draft.problem.traffic[:0])
    span_s = until - view.now
    slowness = (view.timekeeper.traffic.arrival(view.now, span_s) - view.now) / span_s
    problem.vehicles["pace"] = np.rint(problem.vehicles["pace"] * slowness)
    problem.jobs["max_ride_s"] = NEVER
    problem.vehicles["break_s"] = problem.vehicles["needs_full_timing"] = 0
    return World(
        problem, draft.routes, problem.vehicles.copy(), problem.jobs.copy(), problem.room.copy(), draft.rng
    )


def _histories(world: World, future: Future, rivals: int) -> Histories:
    """At worst, each rival's every request begins a history of its own."""
    fleet, requests = len(world.vehicles), len(future.made_at)
    most = fleet + rivals * (requests + 1)
    timing, cost = np.empty((2, most), np.int64)
    won, offers, sequels = np.empty((3, most, requests), np.int64)
    return Histories(timing, won, offers, sequels, cost, current=np.empty(fleet, np.int64))
