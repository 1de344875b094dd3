"""DynaSearch (Angelelli et al. 2009, section 3): the best INSERT, else RELOCATE, else EXCHANGE, repeated."""

from typing import NamedTuple

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Flags, Integers, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import is_candidate
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.engine.timing import detour_m, place_of
from dayrunner_routing.strategies.angelelli.objectives import Objective, PlanTotals, score
from dayrunner_routing.strategies.multiday import move_cache
from dayrunner_routing.strategies.multiday.move_cache import MoveCache, insert_job, remove_job


class DynaState(NamedTuple):
    objective: Objective
    day: Integers  # By vehicle: 0 for today and 1 for tomorrow.
    worth: Integers  # By job, as are the next three.
    postponable: Flags
    required: Flags
    tabu: Flags
    scratch: Records  # One entry for pricing an exchange.


@kernel
def totals_of(routes: Routes, state: DynaState) -> PlanTotals:
    today = tomorrow = 0
    for vehicle, tour in enumerate(routes.tours):
        today += 0 if state.day[vehicle] else tour["cost"]
        tomorrow += tour["cost"] if state.day[vehicle] else 0
    totals = PlanTotals(0, 0, 0, 0, 0, today, tomorrow)
    for job in range(len(routes.holder)):
        if routes.holder[job] != NOBODY:
            totals = _updated(totals, state, job, routes.holder[job], 1, 0)
    return totals


@kernel
def dyna_search(cache: MoveCache, state: DynaState, moves: int) -> bool:
    """Make up to `moves` improving moves. Returns whether a local optimum was reached."""
    routes, relocating = cache.routes, False
    while moves > 0:
        totals = totals_of(routes, state)
        best, best_job, target = score(state.objective, totals), NOBODY, NOBODY
        for job in range(len(routes.holder)):
            source, rest = routes.holder[job], totals
            if (source != NOBODY) != relocating or (source == NOBODY and state.tabu[job]):
                continue
            if relocating:
                left = move_cache.without_job(cache, job)["cost"]
                if left >= INFEASIBLE:
                    continue
                rest = _updated(totals, state, job, source, -1, left - routes.tours[source]["cost"])
            for vehicle in range(len(routes.tours)):
                if not is_candidate(cache.problem, routes, job, vehicle, 0):
                    continue
                if not score(state.objective, _updated(rest, state, job, vehicle, 1, 0)) < best:
                    continue
                bound = move_cache.insertion_bound(cache, job, vehicle)
                if not score(state.objective, _updated(rest, state, job, vehicle, 1, bound)) < best:
                    continue
                cost = move_cache.with_job(cache, job, vehicle)["cost"]
                before = cache.removed[job]["cost"] if vehicle == source else routes.tours[vehicle]["cost"]
                result = score(state.objective, _updated(rest, state, job, vehicle, 1, cost - before))
                if cost < INFEASIBLE and result < best:
                    best, best_job, target = result, job, vehicle
        if best_job != NOBODY:
            if relocating:
                remove_job(cache, best_job)
            insert_job(cache, best_job, target, cache.added[best_job, target])
        elif not relocating:
            relocating = True
            continue
        elif not _exchange(cache, state, totals):
            return True
        relocating, moves = False, moves - 1
    return False


@kernel
def _exchange(cache: MoveCache, state: DynaState, totals: PlanTotals) -> bool:
    """Replace a job by an unserved one, or swap a job of today with one of tomorrow."""
    problem, routes = cache.problem, cache.routes
    best, best_leaver, best_joiner = score(state.objective, totals), NOBODY, NOBODY
    for leaver in range(len(routes.holder)):
        here = routes.holder[leaver]
        if here == NOBODY or state.required[leaver] or cache.removed[leaver]["cost"] >= INFEASIBLE:
            continue
        swaps = state.day[here] == 0 and state.postponable[leaver]
        for joiner in range(len(routes.holder)):
            there = routes.holder[joiner]
            if there == NOBODY:
                if state.tabu[joiner]:
                    continue
            elif not (swaps and state.day[there] and problem.affinity[leaver, there] < INFEASIBLE):
                continue
            if state.required[joiner] or problem.affinity[joiner, here] >= INFEASIBLE:
                continue
            # First by the detours alone, which rule out most pairs, then exactly.
            for exactly in (False, True):
                result, fits = totals, True
                for side in range(1 if there == NOBODY else 2):
                    out, into, vehicle = (joiner, leaver, there) if side else (leaver, joiner, here)
                    cost = _swapped_cost(cache, state, out, into, exactly)
                    result = _updated(result, state, out, vehicle, -1, -routes.tours[vehicle]["cost"])
                    result = _updated(result, state, into, vehicle, 1, cost)
                    fits = fits and cost < INFEASIBLE
                if not (fits and score(state.objective, result) < best):
                    break
                if exactly:
                    best, best_leaver, best_joiner = score(state.objective, result), leaver, joiner
    if best_leaver == NOBODY:
        return False
    here, there = routes.holder[best_leaver], routes.holder[best_joiner]
    remove_job(cache, best_leaver)
    if there != NOBODY:
        remove_job(cache, best_joiner)
        insert_job(cache, best_leaver, there, cache.removed[best_joiner])
    insert_job(cache, best_joiner, here, cache.removed[best_leaver])
    return True


@inline_kernel
def _swapped_cost(cache: MoveCache, state: DynaState, leaver: int, joiner: int, exactly: bool) -> int:
    """The cost of the route with `joiner` in the place of `leaver`; unless `exactly`, a lower bound."""
    problem, index, gap = cache.problem, cache.routes.holder[leaver], cache.removed[leaver]
    if exactly:
        entry = state.scratch[0]
        entry["pickup_after"], entry["delivery_after"] = gap["pickup_after"], gap["delivery_after"]
        move_cache.price_route(cache, index, leaver, joiner, entry)
        return int(entry["cost"])
    vehicle, detour = problem.vehicles[index], 0
    for end in range(1 + problem.jobs[joiner]["has_delivery"]):
        before, after = cache.gaps[leaver, 2 * end], cache.gaps[leaver, 2 * end + 1]
        stop = place_of(problem.nodes[pickup_node(joiner) + end], vehicle)
        detour = max(detour, detour_m(problem.metres[vehicle["profile"]], before, stop, after))
    return int(gap["cost"] + detour * vehicle["metre_cost"])


@inline_kernel
def _updated(old: PlanTotals, state: DynaState, job: int, vehicle: int, sign: int, cost: int) -> PlanTotals:
    """The totals after the vehicle gains (`sign` 1) or loses (-1) the job, which adds `cost` to its route."""
    due, early, put_off, today, tomorrow, length_today, length_tomorrow = old
    worth = sign * state.worth[job]
    if state.day[vehicle]:
        tomorrow, length_tomorrow = tomorrow + sign, length_tomorrow + cost
    else:
        today, length_today = today + sign, length_today + cost
    if not state.postponable[job]:
        due += worth
    elif state.day[vehicle]:
        put_off += worth
    else:
        early += worth
    return PlanTotals(due, early, put_off, today, tomorrow, length_today, length_tomorrow)
