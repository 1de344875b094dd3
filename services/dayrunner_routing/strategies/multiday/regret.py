"""Ruin and recreate (Wen et al. 2009, algorithm 4)."""

import math

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.dice import Dice
from dayrunner_routing.strategies.multiday.balance import Balance, at_least, excess_s, imbalance_added
from dayrunner_routing.strategies.multiday.quotes import (
    UNCHOSEN,
    Flags,
    Quotes,
    is_stale,
    is_worth_asking,
    least_added,
    lift,
    place,
    quote_addition,
    removal,
)

NO_SECOND_PLACE = float(INFEASIBLE)


@kernel
def remove_dearest(
    problem: Problem, routes: Routes, quotes: Quotes, balance: Balance, tied: Flags, count: int
) -> None:
    """One by one, take out the job whose going saves most."""
    for _ in range(count):
        excess, most, chosen = excess_s(quotes, balance), -math.inf, UNCHOSEN
        for job in range(len(routes.holder)):
            vehicle = routes.holder[job]
            if vehicle == NOBODY or tied[job]:
                continue
            before, after = quotes.standing[vehicle], removal(problem, routes, quotes, job)
            saving = float(before["cost"] - after["cost"])
            if vehicle < balance.today:
                saving -= imbalance_added(balance, excess, after["drive_s"] - before["drive_s"])
            if after["cost"] < INFEASIBLE and saving > most:
                most, chosen = saving, job
        if chosen != UNCHOSEN:
            lift(problem, routes, quotes, chosen)


@kernel
def insert_by_regret(
    problem: Problem, routes: Routes, quotes: Quotes, balance: Balance, wanted: Flags, dice: Dice
) -> None:
    """One by one, put in the wanted job whose second best route is dearest against its best."""
    while True:
        excess, most, chosen, taker = excess_s(quotes, balance), -math.inf, UNCHOSEN, UNCHOSEN
        for job in range(len(routes.holder)):
            if routes.holder[job] != NOBODY or not wanted[job]:
                continue
            best, second, where = NO_SECOND_PLACE, NO_SECOND_PLACE, UNCHOSEN
            for vehicle in range(len(routes.tours)):
                if not is_worth_asking(problem, routes, job, vehicle):
                    continue
                least = least_added(problem, routes, quotes, job, vehicle)
                if at_least(balance, excess, vehicle, least) >= second:
                    continue
                if is_stale(quotes, job, vehicle):
                    quote_addition(problem, routes, quotes, job, vehicle, dice)
                before, after = quotes.standing[vehicle], quotes.added[job, vehicle]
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
        place(problem, routes, quotes, chosen, taker, quotes.added[chosen, taker])
