"""Simulated annealing over string removal and reinsertion. Worth served comes first, then cost."""

import math
from typing import NamedTuple

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.lookahead import LookaheadState, evaluate, undo_evaluation
from dayrunner_routing.engine.rng import Rng, below, uniform
from dayrunner_routing.engine.routes import missed_worth, save_all, total_cost
from dayrunner_routing.engine.ruin import Move, reinsert, remove_strings, settle, shuffle_loose

MOST_RETRIED = 4
"""Jobs without a vehicle that one move tries again."""


class Cooling(NamedTuple):
    iterations: int
    first_temperature: float
    last_temperature: float
    most_routes: int
    longest_string: int
    focus: Integers
    focus_share: float
    """How often a move is seeded by a job in focus rather than by any job."""


class Best(NamedTuple):
    orders: Integers
    score: Integers
    """The worth missed, then the cost."""


@kernel
def anneal(
    problem: Problem,
    routes: Routes,
    lookahead: LookaheadState,
    move: Move,
    best: Best,
    cooling: Cooling,
    since: int,
    until: int,
    rng: Rng,
) -> None:
    """Run iterations `since` to `until - 1` of the cooling, keeping the best solution met in `best`.

    The cost is the routes' own plus the outlook's, which must be up to date.
    """
    jobs, focus, tolerance = (
        len(problem.jobs) - len(lookahead.ceilings),
        cooling.focus,
        lookahead.settings.tolerance,
    )
    missed, cost = missed_worth(problem, routes), total_cost(routes)
    ahead = evaluate(problem, routes, lookahead, move.touched, rng)
    fall = math.log(cooling.last_temperature / cooling.first_temperature) / cooling.iterations
    for iteration in range(since, until):
        temperature = cooling.first_temperature * math.exp(fall * iteration)
        limit = cost - int(temperature * math.log(1 - uniform(rng)))
        focused = len(focus) > 0 and uniform(rng) < cooling.focus_share
        seed = focus[below(rng, len(focus))] if focused else below(rng, jobs)
        count = remove_strings(problem, routes, move, seed, cooling.most_routes, cooling.longest_string, rng)
        if missed:
            count = add_unserved(routes, move, count, jobs, rng)
        shuffle_loose(problem, move, count, rng)
        kept = _rebuild(problem, routes, move, count, INFEASIBLE if missed else limit + tolerance, rng)
        new_missed, new_cost = missed_worth(problem, routes) if missed else 0, total_cost(routes)
        if kept and new_missed == missed and tolerance:
            # Most moves that get this far have only rebuilt what they took apart.
            kept = new_cost != cost and new_cost < limit + tolerance
        appraised = kept and new_missed <= missed and tolerance > 0
        new_ahead = evaluate(problem, routes, lookahead, move.touched, rng) if appraised else ahead
        kept = kept and (new_missed, new_cost + new_ahead) < (missed, limit + ahead)
        if appraised and not kept:
            undo_evaluation(lookahead, move.touched)
        settle(problem, routes, move, kept)
        if kept:
            missed, cost, ahead = new_missed, new_cost, new_ahead
            if (missed, cost + ahead) < (best.score[0], best.score[1]):
                best.score[0], best.score[1] = missed, cost + ahead
                save_all(routes, best.orders)


@inline_kernel
def _rebuild(problem: Problem, routes: Routes, move: Move, count: int, limit: int, rng: Rng) -> bool:
    """With a `limit`, every job must fit, and the move is given up as soon as it costs that much."""
    cost = total_cost(routes)
    for index in range(count):
        job = move.loose[index]
        added = reinsert(problem, routes, move, job, limit - cost, rng)
        if added < INFEASIBLE // 2:
            cost += added
        elif limit < INFEASIBLE or problem.jobs[job]["aboard"]:
            return False
    return total_cost(routes) < limit


@kernel
def add_unserved(routes: Routes, move: Move, count: int, jobs: int, rng: Rng) -> int:
    """Add to `move.loose` a few of the first `jobs` that had no vehicle. Returns the new count."""
    removed, offset = count, below(rng, jobs)
    for step in range(jobs):
        job = (offset + step) % jobs
        listed = routes.holder[job] != NOBODY
        for index in range(0 if listed else removed):
            listed = listed or move.loose[index] == job
        if not listed and count < removed + MOST_RETRIED:
            move.loose[count] = job
            count += 1
    return count
