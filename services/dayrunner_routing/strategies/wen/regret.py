"""Ruin and recreate (Wen et al. 2009, algorithm 4)."""

import math

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.strategies.multiday.move_cache import (
    UNCHOSEN,
    Flags,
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

NO_SECOND_PLACE = float(INFEASIBLE)


@kernel
def remove_dearest(
    problem: Problem, routes: Routes, cache: MoveCache, balance: Balance, tied: Flags, count: int
) -> None:
    """One by one, take out the job whose going saves most."""
    for _ in range(count):
        excess, most, chosen = excess_s(cache, balance), -math.inf, UNCHOSEN
        for job in range(len(routes.holder)):
            vehicle = routes.holder[job]
            if vehicle == NOBODY or tied[job]:
                continue
            before, after = cache.standing[vehicle], removal(problem, routes, cache, job)
            saving = float(before["cost"] - after["cost"])
            if vehicle < balance.today:
                saving -= imbalance_added(balance, excess, after["drive_s"] - before["drive_s"])
            if after["cost"] < INFEASIBLE and saving > most:
                most, chosen = saving, job
        if chosen != UNCHOSEN:
            lift(problem, routes, cache, chosen)


@kernel
def insert_by_regret(
    problem: Problem, routes: Routes, cache: MoveCache, balance: Balance, wanted: Flags, rng: Rng
) -> None:
    """One by one, put in the wanted job whose second best route is dearest against its best."""
    while True:
        excess, most, chosen, taker = excess_s(cache, balance), -math.inf, UNCHOSEN, UNCHOSEN
        for job in range(len(routes.holder)):
            if routes.holder[job] != NOBODY or not wanted[job]:
                continue
            best, second, where = NO_SECOND_PLACE, NO_SECOND_PLACE, UNCHOSEN
            for vehicle in range(len(routes.tours)):
                if not is_worth_asking(problem, routes, job, vehicle):
                    continue
                least = least_added(problem, routes, cache, job, vehicle)
                if at_least(balance, excess, vehicle, least) >= second:
                    continue
                if is_stale(cache, job, vehicle):
                    price_addition(problem, routes, cache, job, vehicle, rng)
                before, after = cache.standing[vehicle], cache.added[job, vehicle]
                if after["cost"] >= INFEASIBLE:
                    continue
                cost = float(after["cost"] - before["cost"])
                if vehicle < balance.today:
                    cost += imbalance_added(balance, excess, after["drive_s"] - before["drive_s"])
                if cost < best:
                    best, second, where = cost, best, vehicle
                else:
                    second = min(second, cost)
            if where != UNCHOSEN and second - best > most:
                most, chosen, taker = second - best, job, where
        if chosen == UNCHOSEN:
            return
        place(problem, routes, cache, chosen, taker, cache.added[chosen, taker])
