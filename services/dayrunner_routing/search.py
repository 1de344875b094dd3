"""Improves a draft by string removal and reinsertion."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.anneal import Annealer, Best, Cooling, anneal
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers
from dayrunner_routing.engine.lookahead import LookaheadSettings, LookaheadState, evaluate, new_state
from dayrunner_routing.engine.routes import restore_all
from dayrunner_routing.engine.ruin import new_move
from dayrunner_routing.engine.shrink import shrink_fleet
from dayrunner_routing.engine.validation import index_of

SLICE = 500
"""The fewest iterations between checks of `out_of_time`. A long search takes up to ten times as many."""
SHRINKING_SHARE = 0.4
"""The share of iterations spent on fleet minimisation, if it runs. The rest shortens the routes."""
COSTLY_VEHICLE_LEGS = 20
"""A vehicle that costs more than this many mean legs is worth detours that annealing would not accept."""
MAX_CHAINS = 1_024
PATIENCE_PER_JOB, PATIENCE_SHARE = 100, 0.05
"""A search stops once this many moves have ended at its best score without beating it.

The greater counts: so many for each job, or that share of the iterations.
"""


class Effort(NamedTuple):
    """How long and how widely to search. Temperatures are shares of what the mean leg costs to drive."""

    iterations: int
    first_temperature: float = 0.3
    last_temperature: float = 0.01
    """By default, detours of a fraction of a leg are accepted, so that a good plan keeps its structure."""
    most_routes: int = 3
    longest_string: int = 6
    """One move removes up to this many consecutive stops from each of up to `most_routes` routes."""
    focus_share: float = 0.3
    """How often a move starts from a job in `focus` rather than from any job."""
    chains: int = 1
    """Searches that run side by side, each on a thread. The best one counts."""
    frees_vehicles: bool = True
    """Whether to begin by trying to empty routes, where vehicles cost much."""
    keeps_best: bool = True
    """If false, the draft stays where the annealing stands, so that a later search can go on from there."""
    span: tuple[float, float] = (0.0, 1.0)
    """The shares of the whole call's work, and of its time, at which this search begins and ends."""


class Lookahead(NamedTuple):
    """Adds expected future costs to the objective. `ceilings` caps the cost of each sampled request."""

    settings: LookaheadSettings = LookaheadSettings()
    ceilings: Integers = np.empty(0, np.int64)


def search(
    draft: Draft, effort: Effort, focus: Iterable[int] = (), foreseen: Lookahead | None = None
) -> None:
    """Leaves the draft at the best solution found, which is never worse than the one it had."""
    focus, lookahead = list(focus), foreseen or Lookahead()
    with draft.checked():
        seeds = np.array([index_of("focus", job, len(draft.problem.jobs)) for job in focus], np.int64)
        if effort.chains > MAX_CHAINS:
            raise ValueError(f"chains is {effort.chains}, but may be at most {MAX_CHAINS}")
        has_work = draft.real_jobs and len(draft.problem.jobs) > len(lookahead.ceilings)
        if has_work and len(draft.routes.tours) and effort.iterations > 0 and draft.cost < INFEASIBLE:
            _search(draft, effort, seeds, lookahead)


def _search(draft: Draft, effort: Effort, focus: Integers, lookahead: Lookahead) -> None:
    leg_cost = mean_leg_cost(draft)
    cooling = Cooling(
        iterations=effort.iterations,
        first_temperature=effort.first_temperature * leg_cost,
        last_temperature=effort.last_temperature * leg_cost,
        most_routes=effort.most_routes,
        longest_string=effort.longest_string,
        focus=focus,
        focus_share=float(effort.focus_share),
    )
    has_samples = len(draft.jobs) > draft.real_jobs
    shrinks = effort.frees_vehicles and not has_samples and _vehicles_come_first(draft, leg_cost)

    def chain(own: Draft) -> Best:
        return _cool(own, _shrink(own, cooling, effort.span) if shrinks else cooling, lookahead, effort)

    with ThreadPoolExecutor(max(effort.chains - 1, 1)) as pool:
        others = [pool.submit(chain, draft.fork()) for _ in range(effort.chains - 1)]
        found = [chain(draft), *(other.result() for other in others)]
    if effort.keeps_best:
        restore_all(draft.problem, draft.routes, min(found, key=lambda best: best.score.tolist()).orders)


def evaluate_lookahead(draft: Draft, lookahead: Lookahead) -> tuple[LookaheadState, int]:
    """The lookahead's state for the routes as they are, and its cost."""
    state, every_vehicle = new_state(draft.routes, *lookahead), np.ones_like(draft.routes.tours["cost"])
    with draft.checked():
        index_of("the number of ceilings", len(state.ceilings), len(draft.problem.jobs) + 1)
        return state, evaluate(draft.problem, draft.routes, state, every_vehicle, draft.rng)


def mean_leg_cost(draft: Draft) -> float:
    """Of the distance and, where working hours or customers' waits have a price, the driving time."""
    lengths, vehicles = draft.routes.tours["length"], draft.problem.vehicles
    longest = int(lengths.max())
    legs = draft.routes.visits[:, 1 : longest + 1]
    driven = np.arange(longest) < lengths[:, None]
    metres, drive_s = legs["metres"] * driven, legs["drive_s"] * driven
    asap_share = draft.problem.nodes["asap"].sum() / max(len(draft.jobs), 1)
    second_costs = vehicles["hour_cost"] / 3600 + asap_share * draft.prices.wait_second
    cost = metres.sum(axis=1) @ (1.0 * vehicles["metre_cost"]) + drive_s.sum(axis=1) @ second_costs
    return max(float(cost) / max(int(np.count_nonzero(metres)), 1), draft.prices.metre)


def slices(
    draft: Draft, iterations: int, size: int | None = None, span: tuple[float, float] = (0.0, 1.0)
) -> Iterator[tuple[int, int]]:
    """Split the iterations into (since, until) ranges for a kernel, and report progress between them.

    A live search that falls behind its share of the time skips iterations, so that it still ends cold.
    """
    view, size = draft.view, size or min(max(SLICE, iterations // 200), 10 * SLICE)
    (first, last), began, since = span, view.time_used(), 0
    while since < iterations and not view.out_of_time():
        yield since, min(since + size, iterations)
        since += size
        if began < last > first:
            since = max(since, int(iterations * (view.time_used() - began) / (last - began)))
        view.report_progress(first + (last - first) * min(since / iterations, 1))


def _annealer(draft: Draft, cooling: Cooling, future_cost: int = 0) -> Annealer:
    missed, cost = draft.score
    best = Best(draft.save(), np.array([missed, cost + future_cost]), np.zeros(1, np.int64))
    return Annealer(draft.problem, draft.routes, new_move(draft.routes), best, cooling, draft.rng)


def _cool(draft: Draft, cooling: Cooling, lookahead: Lookahead, effort: Effort) -> Best:
    state, future_cost = evaluate_lookahead(draft, lookahead)
    annealer = _annealer(draft, cooling, future_cost)
    patience = max(PATIENCE_PER_JOB * draft.real_jobs, PATIENCE_SHARE * cooling.iterations)
    first, last = effort.span
    span = last - (last - first) * cooling.iterations / effort.iterations, last
    for since, until in slices(draft, cooling.iterations, span=span):
        anneal(annealer, state, since, until)
        if annealer.best.repeats[0] > patience:
            break
    return annealer.best


def _shrink(draft: Draft, cooling: Cooling, span: tuple[float, float]) -> Cooling:
    """Spend part of the iterations on fleet minimisation. Returns the schedule for the rest."""
    annealer, iterations = _annealer(draft, cooling), int(SHRINKING_SHARE * cooling.iterations)
    absences, (first, last) = np.zeros(len(draft.jobs), np.int64), span
    for since, until in slices(draft, iterations, span=(first, first + SHRINKING_SHARE * (last - first))):
        shrink_fleet(annealer, absences, until - since)
    restore_all(draft.problem, draft.routes, annealer.best.orders)
    return cooling._replace(iterations=cooling.iterations - iterations)


def _vehicles_come_first(draft: Draft, leg_cost: float) -> bool:
    paid = draft.problem.vehicles["fixed_cost"][draft.routes.tours["length"] > 0]
    costly = int(np.count_nonzero(paid)) > 1 and int(paid.max()) > COSTLY_VEHICLE_LEGS * leg_cost
    return costly and not draft.unserved()
