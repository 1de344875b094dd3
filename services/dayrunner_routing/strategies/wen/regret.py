"""Ruin and recreate (Wen et al. 2009, algorithm 4)."""

import math

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Flags
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.insertion import is_candidate
from dayrunner_routing.strategies.multiday import move_cache
from dayrunner_routing.strategies.multiday.move_cache import MoveCache
from dayrunner_routing.strategies.wen.balance import Balance, balanced_bound, excess_s, imbalance_added

NO_ROUTE = float(INFEASIBLE)


@kernel
def remove_worst(cache: MoveCache, balance: Balance, required: Flags, count: int) -> None:
    """Worst removal: repeatedly remove the job whose removal saves most."""
    routes = cache.routes
    for _ in range(count):
        excess, most, chosen = excess_s(cache, balance), -math.inf, NOBODY
        for job in range(len(routes.holder)):
            vehicle = routes.holder[job]
            if vehicle == NOBODY or required[job]:
                continue
            before, after = cache.current[vehicle], move_cache.without_job(cache, job)
            saving = float(before["cost"] - after["cost"])
            if vehicle < balance.today:
                saving -= imbalance_added(balance, excess, after["drive_s"] - before["drive_s"])
            if after["cost"] < INFEASIBLE and saving > most:
                most, chosen = saving, job
        if chosen != NOBODY:
            move_cache.remove_job(cache, chosen)


@kernel
def insert_by_regret(cache: MoveCache, balance: Balance, wanted: Flags) -> None:
    """Repeatedly insert the wanted job with the greatest gap between its best and second best route."""
    routes = cache.routes
    while True:
        excess, most, chosen, target = excess_s(cache, balance), -math.inf, NOBODY, NOBODY
        for job in range(len(routes.holder)):
            if routes.holder[job] != NOBODY or not wanted[job]:
                continue
            best, second, where = NO_ROUTE, NO_ROUTE, NOBODY
            for vehicle in range(len(routes.tours)):
                if not is_candidate(cache.problem, routes, job, vehicle, 0):
                    continue
                bound = move_cache.insertion_bound(cache, job, vehicle)
                if balanced_bound(balance, excess, vehicle, bound) >= second:
                    continue
                before, after = cache.current[vehicle], move_cache.with_job(cache, job, vehicle)
                if after["cost"] >= INFEASIBLE:
                    continue
                cost = float(after["cost"] - before["cost"])
                if vehicle < balance.today:
                    cost += imbalance_added(balance, excess, after["drive_s"] - before["drive_s"])
                if cost < best:
                    best, second, where = cost, best, vehicle
                else:
                    second = min(second, cost)
            if where != NOBODY and second - best > most:
                most, chosen, target = second - best, job, where
        if chosen == NOBODY:
            return
        move_cache.insert_job(cache, chosen, target, cache.added[chosen, target])
