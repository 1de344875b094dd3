"""Finds the cheapest place for a job among vehicles, and puts it there."""

from dayrunner_routing.engine.arrays import (
    INFEASIBLE,
    MOST_ADDED,
    NOBODY,
    Integers,
    Problem,
    Routes,
    longest_route,
)
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import has_pickup, pickup_node
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.routes import insert, remove
from dayrunner_routing.engine.scans import scan_route
from dayrunner_routing.engine.timing import is_loading
from dayrunner_routing.engine.trials import insertion_cost, may_call_at_depot, try_each

ANY_COST = INFEASIBLE // 2


@kernel
def best_insertion(
    problem: Problem, routes: Routes, job: int, first: int, stop: int, bound: int, rng: Rng, blink: float
) -> tuple[int, int, int, int, int]:
    """The cheapest place below `bound` on vehicles `first` to `stop - 1`.

    Returns the cost and then the arguments of `insert`, with the vehicle NOBODY if there is no place.
    """
    best = (bound, NOBODY, 0, 0, NOBODY)
    for index in range(first, stop):
        vehicle = problem.vehicles[index]
        if not (_can_grow(problem, routes, index) and is_candidate(problem, routes, job, index, first)):
            continue
        if not _has_stops_left(problem, routes, job, index):
            continue
        if not vehicle["needs_full_timing"]:
            found = scan_route(problem, routes, job, index, best[0], rng, blink)
            best = (found[0], index, found[1], found[2], found[3]) if found[0] < best[0] else best
        if vehicle["needs_full_timing"] or vehicle["mixes_stops"]:
            found = try_each(problem, routes, job, index, best[0], rng, blink)
            best = (found[0], index, found[1], found[2], found[3]) if found[0] < best[0] else best
    return best


@inline_kernel
def is_candidate(problem: Problem, routes: Routes, job: int, vehicle: int, first: int) -> bool:
    """Whether the vehicle may take the job, and does not duplicate an idle vehicle from `first` on."""
    if problem.affinity[job, vehicle] >= INFEASIBLE:  # One eager expression compiles to slower code.
        return False
    twin = problem.vehicles[vehicle]["twin"]
    return bool(routes.tours[vehicle]["length"] > 0 or twin < first or routes.tours[twin]["length"] > 0)


@inline_kernel
def _can_grow(problem: Problem, routes: Routes, vehicle: int) -> bool:
    tour = routes.tours[vehicle]
    return bool(tour["cost"] < INFEASIBLE and tour["length"] + MOST_ADDED <= longest_route(problem, routes))


@inline_kernel
def _has_stops_left(problem: Problem, routes: Routes, job: int, vehicle: int) -> bool:
    terms = problem.jobs[job]
    added = terms["has_delivery"] + (has_pickup(terms) and not is_loading(problem.nodes[pickup_node(job)]))
    return bool(routes.tours[vehicle]["stops"] + added <= problem.vehicles[vehicle]["stops_left"])


def insert_at(problem: Problem, routes: Routes, job: int, vehicle: int, first: int, last: int) -> bool:
    """Insert the job at these positions, after a new depot call if that is cheapest. False if it cannot."""
    after, least, chosen = last if problem.jobs[job]["aboard"] else first, ANY_COST, NOBODY
    if routes.tours[vehicle]["length"] + MOST_ADDED > longest_route(problem, routes):
        return False
    calls = may_call_at_depot(problem, routes, vehicle, after)
    for depot in range(NOBODY, problem.depots.shape[1] if calls else 0):
        cost = insertion_cost(problem, routes, job, vehicle, first, last, depot)
        if cost < least:
            least, chosen = cost, depot
    if least < ANY_COST:
        insert(problem, routes, job, vehicle, first, last, chosen)
    return least < ANY_COST


def insert_in_turn(problem: Problem, routes: Routes, jobs: Integers, rng: Rng) -> None:
    """Put each of these jobs that has no vehicle in its best place, if it has one."""
    vehicles = len(routes.tours)
    for job in jobs.tolist():
        if routes.holder[job] == NOBODY:
            _, vehicle, first, last, depot = best_insertion(
                problem, routes, job, 0, vehicles, ANY_COST, rng, 0.0
            )
            if vehicle != NOBODY and insert(problem, routes, job, vehicle, first, last, depot) >= INFEASIBLE:
                remove(problem, routes, job)
