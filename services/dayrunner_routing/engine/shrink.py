"""Frees vehicles one at a time, where a vehicle costs more than any detour (Christiaens and Vanden Berghe).

A route is emptied, and moves are kept if they leave out fewer jobs, or jobs that were less often left out.
"""

from dayrunner_routing.engine.anneal import Best, Cooling, add_unserved
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.rng import Rng, below
from dayrunner_routing.engine.routes import close_gaps, save_all, total_cost
from dayrunner_routing.engine.ruin import Move, reinsert, remove_strings, settle, shuffle_loose


@kernel
def shrink_fleet(
    problem: Problem,
    routes: Routes,
    move: Move,
    best: Best,
    cooling: Cooling,
    absences: Integers,
    iterations: int,
    rng: Rng,
) -> None:
    """Only solutions that serve every job reach `best`; `routes` is left in mid-attempt."""
    left_out, weight = _left_out(routes, absences)
    for _ in range(iterations):
        if left_out == 0:
            if total_cost(routes) < best.score[1]:
                best.score[1] = total_cost(routes)
                save_all(routes, best.orders)
            if not _empty_a_route(problem, routes):
                return
            left_out, weight = _left_out(routes, absences)
        fleet = _paid_vehicles(problem, routes)
        seed = below(rng, len(routes.holder))
        count = remove_strings(problem, routes, move, seed, cooling.most_routes, cooling.longest_string, rng)
        count = add_unserved(routes, move, count, len(routes.holder), rng)
        shuffle_loose(problem, move, count, rng)
        sound = True
        for index in range(count):
            job = move.loose[index]
            bound = INFEASIBLE if _paid_vehicles(problem, routes) < fleet else _least_fixed_cost(problem)
            placed = reinsert(problem, routes, move, job, bound, rng) < INFEASIBLE
            sound = sound and (placed or not problem.jobs[job]["aboard"])
        now_left_out, now_weight = _left_out(routes, absences)
        better = now_left_out < left_out or now_weight < weight
        settle(problem, routes, move, better and sound and total_cost(routes) < INFEASIBLE)
        for job in range(len(absences)):
            absences[job] += routes.holder[job] == NOBODY
        left_out, weight = _left_out(routes, absences)


@inline_kernel
def _left_out(routes: Routes, absences: Integers) -> tuple[int, int]:
    count = weight = 0
    for job in range(len(absences)):
        if routes.holder[job] == NOBODY:
            count, weight = count + 1, weight + absences[job]
    return count, weight


@inline_kernel
def _paid_vehicles(problem: Problem, routes: Routes) -> int:
    count = 0
    for vehicle in range(len(routes.tours)):
        count += routes.tours[vehicle]["length"] > 0 and problem.vehicles[vehicle]["fixed_cost"] > 0
    return count


@inline_kernel
def _least_fixed_cost(problem: Problem) -> int:
    least = INFEASIBLE
    for vehicle in range(len(problem.vehicles)):
        if problem.vehicles[vehicle]["fixed_cost"] > 0:
            least = min(least, problem.vehicles[vehicle]["fixed_cost"])
    return least


@inline_kernel
def _empty_a_route(problem: Problem, routes: Routes) -> bool:
    """The shortest of those that cost a vehicle."""
    chosen, shortest = NOBODY, INFEASIBLE
    for vehicle in range(len(routes.tours)):
        if problem.vehicles[vehicle]["fixed_cost"] > 0 and 0 < routes.tours[vehicle]["length"] < shortest:
            chosen, shortest = vehicle, routes.tours[vehicle]["length"]
    if chosen == NOBODY:
        return False
    for job in range(len(routes.holder)):
        if routes.holder[job] == chosen:
            if problem.jobs[job]["aboard"]:
                return False
            routes.holder[job] = NOBODY
    close_gaps(problem, routes, chosen)
    return True
