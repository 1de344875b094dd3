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

STAGES = 50
TEMPERATURES = (1.0, 0.03)
"""The first and the last, as shares of what the mean leg costs to drive."""
MOST_ACCEPTANCE = 0.9
"""The chance of accepting a move that is no better and no worse (p*)."""
ANY_VEHICLE_SHARE = 0.05
"""How often the second route is any vehicle's, so that an idle one can be put to work."""


class _Rows(NamedTuple):
    current: Integers
    trial: Integers


def anneal(draft: Draft, iterations: int) -> None:
    """Leaves the draft at the best solution met. The same jobs stay routed."""
    routed = np.flatnonzero(draft.routes.holder != NOBODY)
    if len(routed) < 2 or draft.cost >= INFEASIBLE:
        return
    rows, best = _Rows(draft.save(), draft.save()), Best(draft.save(), np.array(draft.score))
    for temperature in np.geomspace(*TEMPERATURES, STAGES) * mean_leg_cost(draft):
        if not draft.view.out_of_time():
            _stage(
                draft.problem, draft.routes, rows, best, routed, temperature, iterations // STAGES, draft.rng
            )
    draft.restore(best.orders)


@kernel
def _stage(
    problem: Problem,
    routes: Routes,
    rows: _Rows,
    best: Best,
    routed: Integers,
    temperature: float,
    iterations: int,
    rng: Rng,
) -> None:
    cost = total_cost(routes)
    for _ in range(iterations):
        operator = below(rng, TWO_OPT + 1)
        one = other = routes.holder[routed[below(rng, len(routed))]]
        if operator < REINSERT:
            anyone = uniform(rng) < ANY_VEHICLE_SHARE
            other = (
                below(rng, len(routes.tours)) if anyone else routes.holder[routed[below(rng, len(routed))]]
            )
            if other == one:
                continue
        if not propose(problem, rows.current, rows.trial, operator, one, other, rng):
            continue
        both = other != one
        at_least = _least_cost(problem, one, rows.trial[one])
        if both and at_least < INFEASIBLE:
            at_least += _least_cost(problem, other, rows.trial[other])
        if at_least >= INFEASIBLE:
            continue
        before = routes.tours[one]["cost"] + both * routes.tours[other]["cost"]
        limit = before + max(-temperature * math.log((1 - uniform(rng)) / MOST_ACCEPTANCE), 0.0)
        if at_least >= limit:
            continue
        after = restore(problem, routes, one, rows.trial)
        after += restore(problem, routes, other, rows.trial) if both else 0
        if after >= limit:
            restore(problem, routes, one, rows.current)
            restore(problem, routes, other, rows.current)
            continue
        save(routes, one, rows.current)
        save(routes, other, rows.current)
        cost += after - before
        if cost < best.score[1]:
            best.score[1] = cost
            save_all(routes, best.orders)


@kernel
def _least_cost(problem: Problem, index: int, route: Integers) -> int:
    """A quick lower bound, which spares most moves an exact price."""
    vehicle = problem.vehicles[index]
    metres, timed = problem.metres[vehicle["profile"]], len(problem.traffic) == 0
    here, free_at, cost = vehicle["origin"], vehicle["free_at"], 0
    for position in range(1, route[0] + 1):
        node, job = problem.nodes[route[position]], job_of(route[position])
        there = place_of(node, vehicle)
        start = service_start(node, free_at + timed * drive_s(problem, vehicle, here, there))
        if problem.affinity[job, index] >= INFEASIBLE or start > closing_time(
            problem, route[position], index
        ):
            return INFEASIBLE
        cost += metres[here, there] * vehicle["metre_cost"]
        if not (is_pickup(route[position]) and problem.jobs[job]["has_delivery"]):
            cost += start_cost(node, start, problem.jobs[job]["late_s"])[0]
        here, free_at = there, start + node["service_s"]
    return int(cost + (route[0] > 0) * metres[here, vehicle["end"]] * vehicle["metre_cost"])
