"""Simulated annealing over the seven operators, with the acceptance rule of equation 16."""

import math
from typing import NamedTuple

import numpy as np

from dayrunner_routing import Draft
from dayrunner_routing.engine.anneal import Best
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.nodes import is_pickup, job_of
from dayrunner_routing.engine.rng import Rng, below, uniform
from dayrunner_routing.engine.routes import restore, save, save_all, total_cost
from dayrunner_routing.engine.timing import closing_time, drive_s, place_of, service_start, start_cost
from dayrunner_routing.search import mean_leg_cost
from dayrunner_routing.strategies.zou_dessouky.operators import REINSERT, TWO_OPT, propose

STAGES = 50  # Steps of geometric cooling. `out_of_time` is checked between them.
TEMPERATURES = (1.0, 0.03)
"""The first and last, in mean legs: from accepting a leg's detour to near descent. The paper gives none."""
MOST_ACCEPTANCE = 0.9
"""The chance of accepting a move that is no better and no worse (p*)."""
ANY_VEHICLE_SHARE = 0.05
"""How often the second route is any vehicle's, so that an idle one can be put to work."""


class _Workspace(NamedTuple):
    current: Integers  # The routes as `Draft.save` has them.
    trial: Integers  # Likewise, after the proposed move.
    best: Best
    routed: Integers  # The jobs that have a vehicle.
    rng: Rng


def anneal(draft: Draft, iterations: int) -> None:
    """Leaves the draft at the best solution met. The same jobs stay routed."""
    routed = np.flatnonzero(draft.routes.holder != NOBODY)
    if len(routed) < 2 or draft.cost >= INFEASIBLE:
        return
    best = Best(draft.save(), np.array(draft.score), np.zeros(1, np.int64))
    work = _Workspace(draft.save(), draft.save(), best, routed, draft.rng)
    for temperature in np.geomspace(*TEMPERATURES, STAGES) * mean_leg_cost(draft):
        if not draft.view.out_of_time():
            _stage(draft.problem, draft.routes, work, temperature, iterations // STAGES)
    draft.restore(best.orders)


@kernel
def _stage(problem: Problem, routes: Routes, work: _Workspace, temperature: float, iterations: int) -> None:
    current, trial, best, routed, rng = work
    cost = total_cost(routes)
    for _ in range(iterations):
        operator = below(rng, TWO_OPT + 1)
        one = other = routes.holder[routed[below(rng, len(routed))]]
        if operator < REINSERT:
            if uniform(rng) < ANY_VEHICLE_SHARE:
                other = below(rng, len(routes.tours))
            else:
                other = routes.holder[routed[below(rng, len(routed))]]
            if other == one:
                continue
        if not propose(problem, current, trial, operator, one, other, rng):
            continue
        both = other != one
        bound = _cost_bound(problem, one, trial[one])
        if both and bound < INFEASIBLE:
            bound += _cost_bound(problem, other, trial[other])
        if bound >= INFEASIBLE:
            continue
        before = routes.tours[one]["cost"] + both * routes.tours[other]["cost"]
        limit = before + max(-temperature * math.log((1 - uniform(rng)) / MOST_ACCEPTANCE), 0.0)
        if bound >= limit:
            continue
        after = restore(problem, routes, one, trial)
        after += restore(problem, routes, other, trial) if both else 0
        if after >= limit:
            restore(problem, routes, one, current)
            restore(problem, routes, other, current)
            continue
        save(routes, one, current)
        save(routes, other, current)
        cost += after - before
        if cost < best.score[1]:
            best.score[1] = cost
            save_all(routes, best.orders)


@kernel
def _cost_bound(problem: Problem, index: int, route: Integers) -> int:
    """A quick lower bound on a route's cost, which rejects most moves before they are priced exactly."""
    vehicle = problem.vehicles[index]
    metres, timed = problem.metres[vehicle["profile"]], len(problem.traffic) == 0
    here, free_at, cost = vehicle["origin"], vehicle["free_at"], 0
    for position in range(1, route[0] + 1):
        node, job = problem.nodes[route[position]], job_of(route[position])
        there = place_of(node, vehicle)
        start = service_start(node, free_at + timed * drive_s(problem, vehicle, here, there))
        closes = closing_time(problem, route[position], index)
        if problem.affinity[job, index] >= INFEASIBLE or start > closes:
            return INFEASIBLE
        cost += metres[here, there] * vehicle["metre_cost"]
        if not (is_pickup(route[position]) and problem.jobs[job]["has_delivery"]):
            cost += start_cost(node, start, problem.jobs[job]["late_s"])[0]
        here, free_at = there, start + node["service_s"]
    return int(cost + (route[0] > 0) * metres[here, vehicle["end"]] * vehicle["metre_cost"])
