"""Simulated annealing over string removal and reinsertion. It minimises unserved worth, then cost."""

import math
from typing import NamedTuple

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inner_kernel, kernel, pasted_kernel
from dayrunner_routing.engine.insertion import ANY_COST
from dayrunner_routing.engine.lookahead import LookaheadState, evaluate, undo_evaluation
from dayrunner_routing.engine.rng import Rng, below, uniform
from dayrunner_routing.engine.routes import left_out, save_all, total_cost
from dayrunner_routing.engine.ruin import Move, finish_move, reinsert, remove_strings, sort_removed

MOST_RETRIED = 4
"""Unserved jobs that one move tries to insert. Each try scans every route, and most fail again."""


class Cooling(NamedTuple):
    iterations: int
    first_temperature: float
    last_temperature: float
    most_routes: int
    longest_string: int
    focus: Integers
    focus_share: float  # How often a move starts from a job in `focus` rather than from any job.


class Best(NamedTuple):
    orders: Integers
    score: Integers  # The unserved worth, then the cost.
    repeats: Integers  # One number: how many moves have ended at that score since it was first reached.


class Annealer(NamedTuple):
    """The state of one thread's search."""

    problem: Problem
    routes: Routes
    move: Move
    best: Best
    cooling: Cooling
    rng: Rng


@kernel
def anneal(annealer: Annealer, lookahead: LookaheadState, since: int, until: int) -> None:
    """Run iterations `since` to `until - 1`. The objective includes `lookahead`, which must be up to date."""
    problem, routes, move, best, cooling, rng = annealer
    jobs, focus = len(problem.jobs) - len(lookahead.ceilings), cooling.focus
    tolerance = lookahead.settings.tolerance
    missed, skipped = left_out(problem, routes)
    cost = total_cost(routes) + skipped
    future = evaluate(problem, routes, lookahead, move.touched, rng)
    decay = math.log(cooling.last_temperature / cooling.first_temperature) / cooling.iterations
    for iteration in range(since, until):
        temperature = cooling.first_temperature * math.exp(decay * iteration)
        limit = cost - int(temperature * math.log(1 - uniform(rng)))
        focused = len(focus) > 0 and uniform(rng) < cooling.focus_share
        seed = focus[below(rng, len(focus))] if focused else below(rng, jobs)
        count = remove_strings(problem, routes, move, seed, cooling.most_routes, cooling.longest_string, rng)
        ruined = count
        if missed or skipped:
            count = add_unserved(routes, move, count, jobs, rng)
        others_skipped = skipped
        for index in range(ruined, count):
            others_skipped -= problem.jobs[move.removed[index]]["skip_cost"]
        sort_removed(problem, move, count, rng)
        bound = INFEASIBLE if missed else limit + tolerance - others_skipped
        kept = _recreate(problem, routes, move, count, bound, rng)
        new_missed, new_skipped = left_out(problem, routes) if kept else (missed, skipped)
        new_cost = total_cost(routes) + new_skipped
        if kept and new_missed == missed and tolerance:
            # Most moves that get this far have recreated the same routes, and need no evaluation.
            kept = new_cost != cost and new_cost < limit + tolerance
        evaluated = kept and new_missed <= missed and tolerance > 0
        new_future = evaluate(problem, routes, lookahead, move.touched, rng) if evaluated else future
        kept = kept and (new_missed, new_cost + new_future) < (missed, limit + future)
        if evaluated and not kept:
            undo_evaluation(lookahead, move.touched)
        finish_move(problem, routes, move, kept)
        if kept:
            missed, cost, skipped, future = new_missed, new_cost, new_skipped, new_future
            if (missed, cost + future) < (best.score[0], best.score[1]):
                best.score[0], best.score[1] = missed, cost + future
                best.repeats[0] = 0
                save_all(routes, best.orders)
        best.repeats[0] += (missed, cost + future) == (best.score[0], best.score[1])


@pasted_kernel
def _recreate(problem: Problem, routes: Routes, move: Move, count: int, limit: int, rng: Rng) -> bool:
    """With a `limit`, each job must fit or be skipped, and the move is given up once it costs that much."""
    cost, skipped = total_cost(routes), 0
    for index in range(count):
        job = move.removed[index]
        aboard = problem.jobs[job]["aboard"]
        skip_cost = INFEASIBLE if aboard else problem.jobs[job]["skip_cost"] or INFEASIBLE
        added = reinsert(problem, routes, move, job, min(limit - cost, skip_cost), rng)
        if added < ANY_COST:
            cost += added
        elif skip_cost < limit - cost:
            cost, skipped = cost + skip_cost, skipped + skip_cost
        elif limit < INFEASIBLE or aboard:
            return False
    return total_cost(routes) + skipped < limit


@inner_kernel
def add_unserved(routes: Routes, move: Move, count: int, jobs: int, rng: Rng) -> int:
    """Add to `move.removed` a few of the first `jobs` that had no vehicle. Returns the new count."""
    ruined, offset = count, below(rng, jobs)
    for step in range(jobs):
        job = (offset + step) % jobs
        listed = routes.holder[job] != NOBODY
        for index in range(0 if listed else ruined):
            listed = listed or move.removed[index] == job
        if not listed and count < ruined + MOST_RETRIED:
            move.removed[count] = job
            count += 1
    return count
