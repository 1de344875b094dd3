"""Tabu search over ejection chains (sections 3.3.2.4 and 7.5).

A chain moves a request to another route, which pushes one of that route's requests on to a third, and so on.
It ends with a plain insertion, on the first route if it is a cycle. Every solution met keeps the hard rules.
"""

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.rng import Rng, below
from dayrunner_routing.engine.routes import insert, remove, restore, save_all
from dayrunner_routing.strategies.mitrovic_minic.screening import metres_apart
from dayrunner_routing.strategies.mitrovic_minic.tabu_state import NO_FIT, ChainSearch, ChainSettings


@kernel
def iterate(
    problem: Problem,
    routes: Routes,
    search: ChainSearch,
    rules: ChainSettings,
    since: int,
    until: int,
    rng: Rng,
) -> None:
    """Each iteration makes the best chain that it finds, even one that costs more."""
    for iteration in range(since, until):
        _measure(problem, routes, search, rng)
        least, length = int(np.int64(NO_FIT // 2)), 0
        for seed in range(_pick_seeds(routes, search, iteration)):
            cost, links = _grow(problem, routes, search, seed, iteration, least, rng)
            if links:
                least, length = cost, links
        if length == 0:
            continue
        tenure = rules.shortest_tenure + below(rng, rules.longest_tenure - rules.shortest_tenure + 1)
        for link in range(length):
            job = search.chosen[link, 0]
            search.tabu_until[job, routes.holder[job]] = iteration + 1 + tenure
            search.stale[routes.holder[job]] = search.stale[search.chosen[link, 1]] = 1
            _take(problem, routes, job)
        for link in range(length):
            _put(problem, routes, search.chosen[link, 0], search.chosen[link, 1], rng)
        save_all(routes, search.current)
        search.excess[0] += least
        if search.excess[0] < 0:
            search.excess[0] = 0
            save_all(routes, search.best)


@inline_kernel
def _grow(
    problem: Problem, routes: Routes, search: ChainSearch, seed: int, iteration: int, least: int, rng: Rng
) -> tuple[int, int]:
    """Extend a seed greedily, and put the routes back.

    A way to end the chain for less than `least` goes to `search.chosen`. Returns its cost and length.
    """
    job, vehicle = search.seeds[seed, 1], search.seeds[seed, 2]
    source, length = routes.holder[job], 0
    search.in_chain[source] = 1
    cost = _take(problem, routes, job)
    if cost + search.price[job, vehicle] < least:
        least, length = cost + search.price[job, vehicle], 1
        search.chosen[0, 0], search.chosen[0, 1] = job, vehicle
    for link in range(len(search.chain) - 1):
        if vehicle == NOBODY or cost >= NO_FIT // 2:
            break
        search.chain[link, 0], search.chain[link, 1], search.in_chain[vehicle] = job, vehicle, 1
        ejected, total, taker = _best_ejection(problem, routes, search, link, source, cost, iteration, rng)
        if ejected == NOBODY:
            break
        if total < least:
            least, length = total, link + 2
            for earlier in range(link + 1):
                search.chosen[earlier, 0] = search.chain[earlier, 0]
                search.chosen[earlier, 1] = search.chain[earlier, 1]
            search.chosen[link + 1, 0], search.chosen[link + 1, 1] = ejected, taker
        cost += _take(problem, routes, ejected)
        cost += _put(problem, routes, job, vehicle, rng)
        job, vehicle = ejected, _closest_route(search, ejected, iteration)
    for vehicle in range(len(routes.tours)):
        if search.in_chain[vehicle]:
            search.in_chain[vehicle] = 0
            restore(problem, routes, vehicle, search.current)
    return least, length


@inline_kernel
def _best_ejection(
    problem: Problem,
    routes: Routes,
    search: ChainSearch,
    link: int,
    source: int,
    cost: int,
    iteration: int,
    rng: Rng,
) -> tuple[int, int, int]:
    """The job to make room for this link's, what the chain costs if it ends with that, and where it goes."""
    job, vehicle = search.chain[link, 0], search.chain[link, 1]
    best = (NOBODY, INFEASIBLE, NOBODY)
    for ejected in search.movable:
        if routes.holder[ejected] != vehicle:
            continue
        swapped = cost + _take(problem, routes, ejected)
        swapped += _price(problem, routes, job, vehicle, rng)[0]
        restore(problem, routes, vehicle, search.current)
        if swapped >= NO_FIT // 2:
            continue
        for taker in range(len(routes.tours)):
            if taker == source:
                total = swapped + _price(problem, routes, ejected, taker, rng)[0]
            else:
                total = swapped + (NO_FIT if search.in_chain[taker] else search.price[ejected, taker])
            # A tabu move is let through if it gives the best solution yet.
            if search.tabu_until[ejected, taker] > iteration and search.excess[0] + total >= 0:
                total = swapped + NO_FIT
            if total < best[1]:
                best = (ejected, total, taker)
    return best


@inline_kernel
def _closest_route(search: ChainSearch, job: int, iteration: int) -> int:
    closest, least = NOBODY, NO_FIT
    for vehicle in range(len(search.in_chain)):
        allowed = not search.in_chain[vehicle] and search.tabu_until[job, vehicle] <= iteration
        if allowed and search.apart[job, vehicle] < least:
            closest, least = vehicle, search.apart[job, vehicle]
    return closest


@inline_kernel
def _measure(problem: Problem, routes: Routes, search: ChainSearch, rng: Rng) -> None:
    for vehicle in range(len(routes.tours)):
        if not search.stale[vehicle]:
            continue
        search.stale[vehicle] = 0
        in_use = search.best[vehicle, 0] or routes.tours[vehicle]["length"]
        in_use = in_use or problem.vehicles[vehicle]["has_set_out"]
        for job in search.movable:
            apart = price = NO_FIT
            if in_use and routes.holder[job] != vehicle and problem.affinity[job, vehicle] < INFEASIBLE:
                apart = metres_apart(problem, routes, job, vehicle)
                price = _price(problem, routes, job, vehicle, rng)[0]
            search.apart[job, vehicle], search.price[job, vehicle] = apart, price


@inline_kernel
def _pick_seeds(routes: Routes, search: ChainSearch, iteration: int) -> int:
    """Keep the closest pairs of a job and another route, in order. Returns how many there are."""
    seeds, count = search.seeds, 0
    for job in search.movable:
        for vehicle in range(len(routes.tours)):
            if search.apart[job, vehicle] >= NO_FIT or search.tabu_until[job, vehicle] > iteration:
                continue
            apart = search.apart[job, vehicle]
            if count == len(seeds) and apart >= seeds[count - 1, 0]:
                continue
            count = min(count + 1, len(seeds))
            slot = count - 1
            while slot > 0 and seeds[slot - 1, 0] > apart:
                for column in range(3):
                    seeds[slot, column] = seeds[slot - 1, column]
                slot -= 1
            seeds[slot, 0], seeds[slot, 1], seeds[slot, 2] = apart, job, vehicle
    return count


@kernel
def _price(problem: Problem, routes: Routes, job: int, vehicle: int, rng: Rng) -> tuple[int, int, int, int]:
    return best_insertion(problem, routes, job, vehicle, vehicle + 1, int(np.int64(NO_FIT)), rng, 0.0)


@kernel
def _put(problem: Problem, routes: Routes, job: int, vehicle: int, rng: Rng) -> int:
    """Insert at the best place on this vehicle. Returns what that adds, or NO_FIT."""
    _, taker, pickup_after, delivery_after = _price(problem, routes, job, vehicle, rng)
    if taker == NOBODY:
        return NO_FIT
    before = routes.tours[vehicle]["cost"]
    return int(min(insert(problem, routes, job, vehicle, pickup_after, delivery_after) - before, NO_FIT))


@inline_kernel
def _take(problem: Problem, routes: Routes, job: int) -> int:
    """Returns what the removal adds: a saving, or NO_FIT if it leaves a route that cannot be driven."""
    before = routes.tours[routes.holder[job]]["cost"]
    return int(min(remove(problem, routes, job) - before, NO_FIT))
