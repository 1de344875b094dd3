"""Tabu search over ejection chains (sections 3.3.2.4 and 7.5).

A chain moves a request to another route, which pushes one of that route's requests on to a third, and so on.
It ends with a plain insertion, on the first route if it is a cycle. Every solution met keeps the hard rules.
"""

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.rng import below
from dayrunner_routing.engine.routes import insert, remove, restore, save_all
from dayrunner_routing.strategies.mitrovic_minic.screening import route_distance
from dayrunner_routing.strategies.mitrovic_minic.tabu_state import NO_FIT, ChainSearch


@kernel
def iterate(search: ChainSearch, since: int, until: int) -> None:
    """Run iterations `since` to `until - 1`. Each applies the best chain found, even one that costs more."""
    problem, routes = search.problem, search.routes
    shortest, longest = search.tenures
    for iteration in range(since, until):
        _refresh_prices(search)
        least, length = int(np.int64(NO_FIT // 2)), 0
        for seed in range(_pick_seeds(search, iteration)):
            cost, links = _grow(search, seed, iteration, least)
            if links:
                least, length = cost, links
        if length == 0:
            continue
        tenure = shortest + below(search.rng, longest - shortest + 1)
        for link in range(length):
            job = search.chosen[link, 0]
            search.tabu_until[job, routes.holder[job]] = iteration + 1 + tenure
            search.stale[routes.holder[job]] = search.stale[search.chosen[link, 1]] = 1
            _remove(problem, routes, job)
        for link in range(length):
            _insert_best(search, search.chosen[link, 0], search.chosen[link, 1])
        save_all(routes, search.current)
        search.excess[0] += least
        if search.excess[0] < 0:
            search.excess[0] = 0
            save_all(routes, search.best)


@inline_kernel
def _grow(search: ChainSearch, seed: int, iteration: int, least: int) -> tuple[int, int]:
    """Extend a seed greedily into a chain, then restore the routes.

    If the chain can end for less than `least`, it goes to `search.chosen`. Returns its cost and length.
    """
    problem, routes = search.problem, search.routes
    job, vehicle = search.seeds[seed, 1], search.seeds[seed, 2]
    source, length = routes.holder[job], 0
    search.in_chain[source] = 1
    cost = _remove(problem, routes, job)
    if cost + search.price[job, vehicle] < least:
        least, length = cost + search.price[job, vehicle], 1
        search.chosen[0, 0], search.chosen[0, 1] = job, vehicle
    for link in range(len(search.chain) - 1):
        if vehicle == NOBODY or cost >= NO_FIT // 2:
            break
        search.chain[link, 0], search.chain[link, 1], search.in_chain[vehicle] = job, vehicle, 1
        ejected, total, target = _best_ejection(search, link, source, cost, iteration)
        if ejected == NOBODY:
            break
        if total < least:
            least, length = total, link + 2
            for earlier in range(link + 1):
                search.chosen[earlier, 0] = search.chain[earlier, 0]
                search.chosen[earlier, 1] = search.chain[earlier, 1]
            search.chosen[link + 1, 0], search.chosen[link + 1, 1] = ejected, target
        cost += _remove(problem, routes, ejected)
        cost += _insert_best(search, job, vehicle)
        job, vehicle = ejected, _closest_route(search, ejected, iteration)
    for vehicle in range(len(routes.tours)):
        if search.in_chain[vehicle]:
            search.in_chain[vehicle] = 0
            restore(problem, routes, vehicle, search.current)
    return least, length


@inline_kernel
def _best_ejection(
    search: ChainSearch, link: int, source: int, cost: int, iteration: int
) -> tuple[int, int, int]:
    """The job to eject for this link's job, the chain's cost if it ends with that job, and its new route."""
    problem, routes = search.problem, search.routes
    job, vehicle = search.chain[link, 0], search.chain[link, 1]
    best = (NOBODY, INFEASIBLE, NOBODY)
    for ejected in search.movable:
        if routes.holder[ejected] != vehicle:
            continue
        swapped = cost + _remove(problem, routes, ejected)
        swapped += _best_on_route(search, job, vehicle)[0]
        restore(problem, routes, vehicle, search.current)
        if swapped >= NO_FIT // 2:
            continue
        for target in range(len(routes.tours)):
            if target == source:
                total = swapped + _best_on_route(search, ejected, target)[0]
            else:
                total = swapped + (NO_FIT if search.in_chain[target] else search.price[ejected, target])
            # Aspiration: a tabu move is allowed if it gives the best solution yet.
            if search.tabu_until[ejected, target] > iteration and search.excess[0] + total >= 0:
                total = swapped + NO_FIT
            if total < best[1]:
                best = (ejected, total, target)
    return best


@inline_kernel
def _closest_route(search: ChainSearch, job: int, iteration: int) -> int:
    closest, least = NOBODY, NO_FIT
    for vehicle in range(len(search.in_chain)):
        allowed = not search.in_chain[vehicle] and search.tabu_until[job, vehicle] <= iteration
        if allowed and search.distance[job, vehicle] < least:
            closest, least = vehicle, search.distance[job, vehicle]
    return closest


@inline_kernel
def _refresh_prices(search: ChainSearch) -> None:
    problem, routes = search.problem, search.routes
    for vehicle in range(len(routes.tours)):
        if not search.stale[vehicle]:
            continue
        search.stale[vehicle] = 0
        in_use = search.best[vehicle, 0] or routes.tours[vehicle]["length"]
        in_use = in_use or problem.vehicles[vehicle]["has_set_out"]
        for job in search.movable:
            distance = price = NO_FIT
            if in_use and routes.holder[job] != vehicle and problem.affinity[job, vehicle] < INFEASIBLE:
                distance = route_distance(problem, routes, job, vehicle)
                price = _best_on_route(search, job, vehicle)[0]
            search.distance[job, vehicle], search.price[job, vehicle] = distance, price


@inline_kernel
def _pick_seeds(search: ChainSearch, iteration: int) -> int:
    """Keep the closest pairs of a job and another route, in order. Returns how many there are."""
    seeds, count = search.seeds, 0
    for job in search.movable:
        for vehicle, distance in enumerate(search.distance[job]):
            if distance >= NO_FIT or search.tabu_until[job, vehicle] > iteration:
                continue
            if count == len(seeds) and distance >= seeds[count - 1, 0]:
                continue
            count = min(count + 1, len(seeds))
            slot = count - 1
            while slot > 0 and seeds[slot - 1, 0] > distance:
                for column in range(3):
                    seeds[slot, column] = seeds[slot - 1, column]
                slot -= 1
            seeds[slot, 0], seeds[slot, 1], seeds[slot, 2] = distance, job, vehicle
    return count


@inline_kernel
def _best_on_route(search: ChainSearch, job: int, vehicle: int) -> tuple[int, int, int, int, int]:
    return best_insertion(search.problem, search.routes, job, vehicle, vehicle + 1, NO_FIT, search.rng, 0.0)


@inline_kernel
def _insert_best(search: ChainSearch, job: int, vehicle: int) -> int:
    """Insert at the best place on this vehicle. Returns what that adds, or NO_FIT."""
    problem, routes = search.problem, search.routes
    _, target, first, last, depot = _best_on_route(search, job, vehicle)
    if target == NOBODY:
        return NO_FIT
    before = routes.tours[vehicle]["cost"]
    return int(min(insert(problem, routes, job, vehicle, first, last, depot) - before, NO_FIT))


@inline_kernel
def _remove(problem: Problem, routes: Routes, job: int) -> int:
    """Returns what the removal adds: a saving, or NO_FIT if it leaves a route that cannot be driven."""
    before = routes.tours[routes.holder[job]]["cost"]
    return int(min(remove(problem, routes, job) - before, NO_FIT))
