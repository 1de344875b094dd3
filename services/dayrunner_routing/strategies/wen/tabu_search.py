"""Tabu search through overloaded and overlong routes (after Cordeau, Gendreau and Laporte 1997).

A move takes one job to its best place on another route, or to a better one on its own. The problem is
given without capacities and ends of shifts; going past them has a price, which rises while they are broken.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.strategies.multiday.move_cache import (
    UNCHOSEN,
    MoveCache,
    is_stale,
    is_worth_asking,
    least_added,
    lift,
    place,
    price_addition,
    removal,
)
from dayrunner_routing.strategies.wen.balance import Balance, at_least, excess_s, imbalance_added

PRICE_STEP = 1.5
PRICE_RANGE = 1e6
"""How far a price may stray from where it began."""
DIVERSIFICATION = 0.015
TENURE_PER_DIGIT = 7.5


class TabuMemory(NamedTuple):
    banned_until: Integers
    """By job and vehicle: the iteration from which the job may go back there."""
    entries: Integers
    """By job and vehicle: how often it has moved there."""
    prices: NDArray[np.float64]
    """Of a unit of overload, then of a second of overtime."""
    first_prices: NDArray[np.float64]


def new_memory(problem: Problem, job_cost: float, job_s: float) -> TabuMemory:
    """At first, a mean job's load or time too much costs what a mean job does."""
    prices = job_cost / np.array([max(problem.load.sum() / len(problem.jobs), 1), max(job_s, 1)])
    shape = problem.affinity.shape
    return TabuMemory(np.zeros(shape, np.int64), np.zeros(shape, np.int64), prices, prices.copy())


def without_limits(problem: Problem) -> Problem:
    vehicles = problem.vehicles.copy()
    vehicles["home_by"] = INFEASIBLE // 2
    return problem._replace(vehicles=vehicles, room=np.full_like(problem.room, INFEASIBLE))


@kernel
def tabu_search(
    problem: Problem,
    routes: Routes,
    cache: MoveCache,
    balance: Balance,
    memory: TabuMemory,
    record: float,
    since: int,
    until: int,
    rng: Rng,
) -> tuple[int, bool]:
    """Run iterations `since` to `until - 1`, but stop at a solution within limits that costs below `record`.

    Returns the next iteration, and whether it stopped at such a solution.
    """
    for iteration in range(since, until + 1):
        excess = excess_s(cache, balance)
        cost, overload, overtime_s, jobs = balance.second_cost * abs(excess), 0, 0, 0
        for route in cache.standing:
            cost, overload = cost + route["cost"], overload + route["overload"]
            overtime_s += route["overtime_s"]
        if overload + overtime_s == 0 and cost < record:
            return iteration, True
        if iteration == until:
            break
        _adjust_prices(memory, overload, overtime_s)
        for holder in routes.holder:
            jobs += holder != NOBODY
        habit_cost = (
            DIVERSIFICATION * cost * math.sqrt(jobs * len(routes.tours)) / max(jobs, 1) / (iteration + 1)
        )
        best, mover, taker = math.inf, UNCHOSEN, UNCHOSEN
        for job in range(len(routes.holder)):
            giver = routes.holder[job]
            if giver == NOBODY or removal(problem, routes, cache, job)["cost"] >= INFEASIBLE:
                continue
            leaving = _change(cache.standing[giver], cache.removed[job], giver < balance.today)
            gone = leaving[0] + imbalance_added(balance, excess, leaving[1])
            gone += memory.prices[0] * leaving[2] + memory.prices[1] * leaving[3]
            for vehicle in range(len(routes.tours)):
                if not is_worth_asking(problem, routes, job, vehicle):
                    continue
                least = least_added(problem, routes, cache, job, vehicle)
                if gone + at_least(balance, excess + leaving[1], vehicle, least) >= best:
                    continue
                if is_stale(cache, job, vehicle):
                    price_addition(problem, routes, cache, job, vehicle, rng)
                if cache.added[job, vehicle]["cost"] >= INFEASIBLE:
                    continue
                before = cache.removed[job] if vehicle == giver else cache.standing[vehicle]
                joining = _change(before, cache.added[job, vehicle], vehicle < balance.today)
                dearer = leaving[0] + joining[0] + imbalance_added(balance, excess, leaving[1] + joining[1])
                heavier, later = leaving[2] + joining[2], leaving[3] + joining[3]
                change = dearer + memory.prices[0] * heavier + memory.prices[1] * later
                # A move that changes nothing, as between like vehicles, would be made for ever.
                if change >= best or change == 0 or (change > 0 and vehicle == giver):
                    continue
                aspires = overload + heavier + overtime_s + later == 0 and cost + dearer < record
                if memory.banned_until[job, vehicle] > iteration and vehicle != giver and not aspires:
                    continue
                if change > 0:
                    change += habit_cost * memory.entries[job, vehicle]
                if change < best:
                    best, mover, taker = change, job, vehicle
        if mover != UNCHOSEN:
            tenure = int(TENURE_PER_DIGIT * math.log10(jobs))
            memory.banned_until[mover, routes.holder[mover]] = iteration + 1 + tenure
            memory.entries[mover, taker] += 1
            lift(problem, routes, cache, mover)
            place(problem, routes, cache, mover, taker, cache.added[mover, taker])
    return until, False


@inline_kernel
def _adjust_prices(memory: TabuMemory, overload: int, overtime_s: int) -> None:
    for limit in range(2):
        price, first = memory.prices[limit], memory.first_prices[limit]
        price = price * PRICE_STEP if (overtime_s if limit else overload) else price / PRICE_STEP
        memory.prices[limit] = min(max(price, first / PRICE_RANGE), first * PRICE_RANGE)


@inline_kernel
def _change(before: Any, after: Any, is_today: bool) -> tuple[int, int, int, int]:
    """In cost, today's driving, overload and overtime, from one quote to another."""
    return (
        after["cost"] - before["cost"],
        after["drive_s"] - before["drive_s"] if is_today else 0,
        after["overload"] - before["overload"],
        after["overtime_s"] - before["overtime_s"],
    )
