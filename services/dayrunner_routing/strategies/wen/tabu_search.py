"""Tabu search through overloaded and overlong routes (after Cordeau, Gendreau and Laporte 1997).

A move takes one job to its best place on another route, or to a better one on its own. The problem is
given without capacities and ends of shifts; exceeding them is penalised, more while it goes on.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Floats, Integers, Problem
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import is_candidate
from dayrunner_routing.strategies.multiday import move_cache
from dayrunner_routing.strategies.multiday.move_cache import MoveCache
from dayrunner_routing.strategies.wen.balance import Balance, balanced_bound, excess_s, imbalance_added

PENALTY_STEP = 1.5  # Each iteration multiplies a penalty by this if its limit is broken, or else divides it.
PENALTY_RANGE = 1e6  # The greatest factor between a penalty and its first value, so that it can recover.
DIVERSIFICATION = 0.015  # Scales the surcharge on worsening moves that were made often.
TENURE_PER_DIGIT = 7.5  # The tenure is this times log10 of the jobs. Longer prevents cycles, but bars more.


class TabuMemory(NamedTuple):
    tabu_until: Integers  # By job and vehicle: the iteration from which the job may go back there.
    frequency: Integers  # By job and vehicle: how often it has moved there.
    penalties: Floats  # For a unit of overload, then for a second of overtime.
    first_penalties: Floats


def new_memory(problem: Problem, job_cost: float, job_s: float) -> TabuMemory:
    """At first, exceeding a limit by a mean job's load or time costs as much as a mean job."""
    penalties = job_cost / np.array([max(problem.load.sum() / len(problem.jobs), 1), max(job_s, 1)])
    shape = problem.affinity.shape
    return TabuMemory(np.zeros(shape, np.int64), np.zeros(shape, np.int64), penalties, penalties.copy())


def without_limits(problem: Problem) -> Problem:
    vehicles = problem.vehicles.copy()
    vehicles["home_by"] = INFEASIBLE // 2
    return problem._replace(vehicles=vehicles, room=np.full_like(problem.room, INFEASIBLE))


@kernel
def tabu_search(
    cache: MoveCache, balance: Balance, memory: TabuMemory, best_cost: float, since: int, until: int
) -> tuple[int, bool]:
    """Run iterations `since` to `until - 1`, but stop at a feasible solution that costs below `best_cost`.

    Returns the next iteration, and whether it stopped at such a solution.
    """
    routes = cache.routes
    for iteration in range(since, until + 1):
        excess = excess_s(cache, balance)
        cost, overload, overtime_s, jobs = balance.second_cost * abs(excess), 0, 0, 0
        for route in cache.current:
            cost, overload = cost + route["cost"], overload + route["overload"]
            overtime_s += route["overtime_s"]
        if overload + overtime_s == 0 and cost < best_cost:
            return iteration, True
        if iteration == until:
            break
        _adjust_penalties(memory, overload, overtime_s)
        for holder in routes.holder:
            jobs += holder != NOBODY
        scale = math.sqrt(jobs * len(routes.tours))
        repeat_cost = DIVERSIFICATION * cost * scale / max(jobs, 1) / (iteration + 1)
        best, best_job, target = math.inf, NOBODY, NOBODY
        for job in range(len(routes.holder)):
            source = routes.holder[job]
            if source == NOBODY or move_cache.without_job(cache, job)["cost"] >= INFEASIBLE:
                continue
            leaving = _change(cache.current[source], cache.removed[job], source < balance.today)
            removal_cost = leaving[0] + imbalance_added(balance, excess, leaving[1])
            removal_cost += memory.penalties[0] * leaving[2] + memory.penalties[1] * leaving[3]
            for vehicle in range(len(routes.tours)):
                if not is_candidate(cache.problem, routes, job, vehicle, 0):
                    continue
                bound = move_cache.insertion_bound(cache, job, vehicle)
                if removal_cost + balanced_bound(balance, excess + leaving[1], vehicle, bound) >= best:
                    continue
                if move_cache.with_job(cache, job, vehicle)["cost"] >= INFEASIBLE:
                    continue
                before = cache.removed[job] if vehicle == source else cache.current[vehicle]
                joining = _change(before, cache.added[job, vehicle], vehicle < balance.today)
                extra = leaving[0] + joining[0] + imbalance_added(balance, excess, leaving[1] + joining[1])
                extra_load, extra_s = leaving[2] + joining[2], leaving[3] + joining[3]
                change = extra + memory.penalties[0] * extra_load + memory.penalties[1] * extra_s
                # A move that changes nothing, as between identical vehicles, would be made for ever.
                if change >= best or change == 0 or (change > 0 and vehicle == source):
                    continue
                aspires = overload + extra_load + overtime_s + extra_s == 0 and cost + extra < best_cost
                if memory.tabu_until[job, vehicle] > iteration and vehicle != source and not aspires:
                    continue
                if change > 0:
                    change += repeat_cost * memory.frequency[job, vehicle]
                if change < best:
                    best, best_job, target = change, job, vehicle
        if best_job != NOBODY:
            tenure = int(TENURE_PER_DIGIT * math.log10(jobs))
            memory.tabu_until[best_job, routes.holder[best_job]] = iteration + 1 + tenure
            memory.frequency[best_job, target] += 1
            move_cache.remove_job(cache, best_job)
            move_cache.insert_job(cache, best_job, target, cache.added[best_job, target])
    return until, False


@inline_kernel
def _adjust_penalties(memory: TabuMemory, overload: int, overtime_s: int) -> None:
    for limit in range(2):
        penalty, first = memory.penalties[limit], memory.first_penalties[limit]
        penalty = penalty * PENALTY_STEP if (overtime_s if limit else overload) else penalty / PENALTY_STEP
        memory.penalties[limit] = min(max(penalty, first / PENALTY_RANGE), first * PENALTY_RANGE)


@inline_kernel
def _change(before: Any, after: Any, is_today: bool) -> tuple[int, int, int, int]:
    """The change in a route's cost, today's driving, overload and overtime."""
    return (
        after["cost"] - before["cost"],
        after["drive_s"] - before["drive_s"] if is_today else 0,
        after["overload"] - before["overload"],
        after["overtime_s"] - before["overtime_s"],
    )
