"""Improves a draft by string removal and reinsertion."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.anneal import Best, Cooling, anneal
from dayrunner_routing.engine.arrays import INFEASIBLE
from dayrunner_routing.engine.ruin import new_move
from dayrunner_routing.engine.shrink import shrink_fleet

SLICE = 250
"""Iterations between looks at the clock."""
SHRINKING_SHARE = 0.4


class Effort(NamedTuple):
    """Temperatures are shares of what the draft's mean leg costs to drive."""

    iterations: int
    first_temperature: float = 0.3
    last_temperature: float = 0.01
    most_routes: int = 3
    longest_string: int = 6
    focus_share: float = 0.3


def search(draft: Draft, effort: Effort, focus: Iterable[int] = ()) -> None:
    """Leaves the draft at the best solution met, which is never worse than the one it had."""
    if not (draft.jobs and draft.keys and effort.iterations) or draft.cost >= INFEASIBLE:
        return
    leg_cost = mean_leg_cost(draft)
    cooling = Cooling(
        effort.iterations,
        effort.first_temperature * leg_cost,
        effort.last_temperature * leg_cost,
        effort.most_routes,
        effort.longest_string,
        float(effort.focus_share),
    )
    move, best = new_move(draft.routes), Best(draft.save(), np.array(draft.score))
    if best.score[0] == 0 and _vehicles_come_first(draft, leg_cost):
        absences, shrinking = np.zeros(len(draft.jobs), np.int64), int(SHRINKING_SHARE * effort.iterations)
        for since, until in _slices(draft, shrinking):
            shrink_fleet(
                draft.problem, draft.routes, move, best, cooling, absences, until - since, draft.dice
            )
        draft.restore(best.orders)
        cooling = cooling._replace(iterations=effort.iterations - shrinking)
    seeds = np.fromiter(focus, np.int64)
    for since, until in _slices(draft, cooling.iterations):
        anneal(draft.problem, draft.routes, move, best, cooling, seeds, since, until, draft.dice)
    draft.restore(best.orders)


def _slices(draft: Draft, iterations: int) -> Iterable[tuple[int, int]]:
    size = max(SLICE, iterations // 500)
    for since in range(0, iterations, size):
        if draft.view.out_of_time():
            return
        yield since, min(since + size, iterations)


def mean_leg_cost(draft: Draft) -> float:
    lengths = draft.routes.tours["length"]
    longest = int(lengths.max())
    metres = draft.routes.visits["metres"][:, 1 : longest + 1][np.arange(longest) < lengths[:, None]]
    return max(float(metres.sum()) / max(np.count_nonzero(metres), 1), 1) * draft.prices.metre


def _vehicles_come_first(draft: Draft, leg_cost: float) -> bool:
    """Whether a vehicle is so dear that annealing would never climb the detours needed to free one."""
    paid = draft.problem.vehicles["fixed_cost"][draft.routes.tours["length"] > 0]
    return np.count_nonzero(paid) > 1 and int(paid.max()) > 20 * leg_cost
