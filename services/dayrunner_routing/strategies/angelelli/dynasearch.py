"""DynaSearch (Angelelli et al. 2009, section 3): the best INSERT, else RELOCATE, else EXCHANGE, repeated."""

from typing import NamedTuple

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.timing import place_of
from dayrunner_routing.strategies.angelelli.objectives import Objective, PlanTotals, score
from dayrunner_routing.strategies.multiday.move_cache import (
    UNCHOSEN,
    Flags,
    MoveCache,
    is_stale,
    is_worth_asking,
    least_added,
    lift,
    place,
    price,
    price_addition,
    removal,
)


class DynaSettings(NamedTuple):
    """What the search must know beyond the problem."""

    objective: Objective
    day: Integers
    """By vehicle: 0 for today and 1 for tomorrow. The next four are by job."""
    worth: Integers
    postponable: Flags
    tied: Flags
    tabu: Flags
    spare: Records
    """One quote to work in."""


@kernel
def totals_of(routes: Routes, terms: DynaSettings) -> PlanTotals:
    totals = PlanTotals(0, 0, 0, 0, 0, 0, 0)
    for vehicle in range(len(routes.tours)):
        totals = _lengthened(totals, terms, vehicle, routes.tours[vehicle]["cost"])
    for job in range(len(routes.holder)):
        if routes.holder[job] != NOBODY:
            totals = _counted(totals, terms, job, routes.holder[job], 1)
    return totals


@kernel
def dyna_search(
    problem: Problem, routes: Routes, cache: MoveCache, terms: DynaSettings, moves: int, rng: Rng
) -> bool:
    """Make up to `moves` improving moves. Returns whether a local optimum was reached."""
    relocating = False
    while moves > 0:
        totals = totals_of(routes, terms)
        best, mover, taker = score(terms.objective, totals), UNCHOSEN, UNCHOSEN
        for job in range(len(routes.holder)):
            giver, rest = routes.holder[job], totals
            if (giver != NOBODY) != relocating or (giver == NOBODY and terms.tabu[job]):
                continue
            if relocating:
                left = removal(problem, routes, cache, job)["cost"]
                if left >= INFEASIBLE:
                    continue
                rest = _counted(totals, terms, job, giver, -1)
                rest = _lengthened(rest, terms, giver, left - routes.tours[giver]["cost"])
            for vehicle in range(len(routes.tours)):
                if not is_worth_asking(problem, routes, job, vehicle):
                    continue
                served = _counted(rest, terms, job, vehicle, 1)
                if not score(terms.objective, served) < best:
                    continue
                least = least_added(problem, routes, cache, job, vehicle)
                if not score(terms.objective, _lengthened(served, terms, vehicle, least)) < best:
                    continue
                if is_stale(cache, job, vehicle):
                    price_addition(problem, routes, cache, job, vehicle, rng)
                cost = cache.added[job, vehicle]["cost"]
                before = cache.removed[job]["cost"] if vehicle == giver else routes.tours[vehicle]["cost"]
                result = score(terms.objective, _lengthened(served, terms, vehicle, cost - before))
                if cost < INFEASIBLE and result < best:
                    best, mover, taker = result, job, vehicle
        if mover != UNCHOSEN:
            if relocating:
                lift(problem, routes, cache, mover)
            place(problem, routes, cache, mover, taker, cache.added[mover, taker])
        elif not relocating:
            relocating = True
            continue
        elif not _exchange(problem, routes, cache, terms, totals):
            return True
        relocating, moves = False, moves - 1
    return False


@kernel
def _exchange(
    problem: Problem, routes: Routes, cache: MoveCache, terms: DynaSettings, totals: PlanTotals
) -> bool:
    """Give a job's place to one without a vehicle, or swap the places of a job of each day."""
    best, best_leaver, best_joiner = score(terms.objective, totals), UNCHOSEN, UNCHOSEN
    for leaver in range(len(routes.holder)):
        here = routes.holder[leaver]
        if here == NOBODY or terms.tied[leaver] or cache.removed[leaver]["cost"] >= INFEASIBLE:
            continue
        swaps = terms.day[here] == 0 and terms.postponable[leaver]
        for joiner in range(len(routes.holder)):
            there = routes.holder[joiner]
            if there == NOBODY:
                if terms.tabu[joiner]:
                    continue
            elif not (swaps and terms.day[there] and problem.affinity[leaver, there] < INFEASIBLE):
                continue
            if terms.tied[joiner] or problem.affinity[joiner, here] >= INFEASIBLE:
                continue
            # First by the detours alone, which rule out most pairs, then exactly.
            for exactly in (False, True):
                result, fits = totals, True
                for side in range(1 if there == NOBODY else 2):
                    out, into, vehicle = (joiner, leaver, there) if side else (leaver, joiner, here)
                    cost = _swapped_cost(problem, routes, cache, terms, out, into, exactly)
                    result = _counted(_counted(result, terms, out, vehicle, -1), terms, into, vehicle, 1)
                    result = _lengthened(result, terms, vehicle, cost - routes.tours[vehicle]["cost"])
                    fits = fits and cost < INFEASIBLE
                if not (fits and score(terms.objective, result) < best):
                    break
                if exactly:
                    best, best_leaver, best_joiner = score(terms.objective, result), leaver, joiner
    if best_leaver == UNCHOSEN:
        return False
    here, there = routes.holder[best_leaver], routes.holder[best_joiner]
    lift(problem, routes, cache, best_leaver)
    if there != NOBODY:
        lift(problem, routes, cache, best_joiner)
        place(problem, routes, cache, best_leaver, there, cache.removed[best_joiner])
    place(problem, routes, cache, best_joiner, here, cache.removed[best_leaver])
    return True


@inline_kernel
def _swapped_cost(
    problem: Problem,
    routes: Routes,
    cache: MoveCache,
    terms: DynaSettings,
    leaver: int,
    joiner: int,
    exactly: bool,
) -> int:
    """Of the route with `joiner` in the place of `leaver`; unless `exactly`, a lower bound."""
    index, gap = routes.holder[leaver], cache.removed[leaver]
    if exactly:
        priced = terms.spare[0]
        priced["pickup_after"], priced["delivery_after"] = gap["pickup_after"], gap["delivery_after"]
        price(problem, routes, cache, index, leaver, joiner, priced)
        return int(priced["cost"])
    vehicle, detour = problem.vehicles[index], 0
    metres = problem.metres[vehicle["profile"]]
    for end in range(1 + problem.jobs[joiner]["has_delivery"]):
        before, after = cache.gaps[leaver, 2 * end], cache.gaps[leaver, 2 * end + 1]
        stop = place_of(problem.nodes[pickup_node(joiner) + end], vehicle)
        detour = max(detour, metres[before, stop] + metres[stop, after] - metres[before, after])
    return int(gap["cost"] + detour * vehicle["metre_cost"])


@inline_kernel
def _counted(totals: PlanTotals, terms: DynaSettings, job: int, vehicle: int, sign: int) -> PlanTotals:
    due, early, put_off, today, tomorrow, length_today, length_tomorrow = totals
    worth = sign * terms.worth[job]
    if terms.day[vehicle]:
        tomorrow += sign
    else:
        today += sign
    if not terms.postponable[job]:
        due += worth
    elif terms.day[vehicle]:
        put_off += worth
    else:
        early += worth
    return PlanTotals(due, early, put_off, today, tomorrow, length_today, length_tomorrow)


@inline_kernel
def _lengthened(totals: PlanTotals, terms: DynaSettings, vehicle: int, by: int) -> PlanTotals:
    due, early, put_off, today, tomorrow, length_today, length_tomorrow = totals
    if terms.day[vehicle]:
        return PlanTotals(due, early, put_off, today, tomorrow, length_today, length_tomorrow + by)
    return PlanTotals(due, early, put_off, today, tomorrow, length_today + by, length_tomorrow)
