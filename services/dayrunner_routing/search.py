"""Improves a draft by string removal and reinsertion."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.anneal import Best, Cooling, anneal
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers
from dayrunner_routing.engine.lookahead import (
    LookaheadSettings,
    LookaheadState,
    evaluate,
    new_lookahead_state,
)
from dayrunner_routing.engine.ruin import new_move
from dayrunner_routing.engine.shrink import shrink_fleet

SLICE = 500
"""The fewest iterations between looks at the clock."""
SHRINKING_SHARE = 0.4


class Effort(NamedTuple):
    """Temperatures are shares of what the draft's mean leg costs to drive."""

    iterations: int
    first_temperature: float = 0.3
    last_temperature: float = 0.01
    most_routes: int = 3
    longest_string: int = 6
    focus_share: float = 0.3
    chains: int = 1
    """Searches that run side by side, each on a thread. The best one counts."""
    frees_vehicles: bool = True
    """Whether to begin by trying to empty routes, where vehicles are dear."""


class Lookahead(NamedTuple):
    """Makes the search mind the future. `ceilings` has a cost for each of the draft's imagined jobs."""

    settings: LookaheadSettings = LookaheadSettings()
    ceilings: Integers = np.empty(0, np.int64)


def search(
    draft: Draft, effort: Effort, focus: Iterable[int] = (), foreseen: Lookahead | None = None
) -> None:
    """Leaves the draft at the best solution met, which is never worse than the one it had."""
    if not (draft.real_jobs and draft.keys and effort.iterations) or draft.cost >= INFEASIBLE:
        return
    leg_cost = mean_leg_cost(draft)
    cooling = Cooling(
        effort.iterations,
        effort.first_temperature * leg_cost,
        effort.last_temperature * leg_cost,
        effort.most_routes,
        effort.longest_string,
        np.fromiter(focus, np.int64),
        float(effort.focus_share),
    )
    shrinks = (
        effort.frees_vehicles and len(draft.jobs) == draft.real_jobs and _vehicles_come_first(draft, leg_cost)
    )

    def chain(own: Draft) -> Best:
        return _cool(own, _shrink(own, cooling) if shrinks else cooling, foreseen or Lookahead())

    with ThreadPoolExecutor(max(effort.chains - 1, 1)) as pool:
        others = [pool.submit(chain, draft.fork()) for _ in range(effort.chains - 1)]
        found = [chain(draft), *(other.result() for other in others)]
    draft.restore(min(found, key=lambda best: best.score.tolist()).orders)


def survey(draft: Draft, foreseen: Lookahead) -> tuple[LookaheadState, int]:
    """The outlook of the draft's routes as they are, and its cost."""
    lookahead = new_lookahead_state(draft.routes, *foreseen)
    return lookahead, evaluate(
        draft.problem, draft.routes, lookahead, np.ones(len(draft.keys), np.int64), draft.rng
    )


def mean_leg_cost(draft: Draft) -> float:
    lengths = draft.routes.tours["length"]
    longest = int(lengths.max())
    metres = draft.routes.visits["metres"][:, 1 : longest + 1][np.arange(longest) < lengths[:, None]]
    return max(float(metres.sum()) / max(int(np.count_nonzero(metres)), 1), 1) * draft.prices.metre


def _cool(draft: Draft, cooling: Cooling, foreseen: Lookahead) -> Best:
    lookahead, ahead = survey(draft, foreseen)
    missed, cost = draft.score
    move, best = new_move(draft.routes), Best(draft.save(), np.array([missed, cost + ahead]))
    for since, until in _slices(draft, cooling.iterations):
        anneal(draft.problem, draft.routes, lookahead, move, best, cooling, since, until, draft.rng)
    return best


def _shrink(draft: Draft, cooling: Cooling) -> Cooling:
    """Spend part of the cooling on freeing vehicles, and return what is left of it."""
    move, best = new_move(draft.routes), Best(draft.save(), np.array(draft.score))
    absences, iterations = np.zeros(len(draft.jobs), np.int64), int(SHRINKING_SHARE * cooling.iterations)
    for since, until in _slices(draft, iterations):
        shrink_fleet(draft.problem, draft.routes, move, best, cooling, absences, until - since, draft.rng)
    draft.restore(best.orders)
    return cooling._replace(iterations=cooling.iterations - iterations)


def _slices(draft: Draft, iterations: int) -> Iterable[tuple[int, int]]:
    size = min(max(SLICE, iterations // 200), 10 * SLICE)
    for since in range(0, iterations, size):
        if draft.view.out_of_time():
            return
        yield since, min(since + size, iterations)


def _vehicles_come_first(draft: Draft, leg_cost: float) -> bool:
    """Whether a vehicle is so dear that annealing would never climb the detours needed to free one."""
    paid = draft.problem.vehicles["fixed_cost"][draft.routes.tours["length"] > 0]
    return not draft.unserved() and int(np.count_nonzero(paid)) > 1 and int(paid.max()) > 20 * leg_cost
