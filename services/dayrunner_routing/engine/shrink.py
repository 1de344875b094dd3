"""Fleet minimisation (Christiaens and Vanden Berghe, 2020), for when a vehicle costs more than any detour.

A route is emptied. A move is then kept if it leaves fewer jobs unserved, or jobs with fewer past absences.
"""

from dayrunner_routing.engine.anneal import Annealer, add_unserved
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel, pasted_kernel
from dayrunner_routing.engine.rng import below
from dayrunner_routing.engine.routes import close_gaps, save_all, total_cost
from dayrunner_routing.engine.ruin import finish_move, reinsert, remove_strings, sort_removed


@kernel
def shrink_fleet(annealer: Annealer, absences: Integers, iterations: int) -> None:
    """Only solutions that serve every job are saved as the best. The routes may end with jobs unserved."""
    problem, routes, move, best, cooling, rng = annealer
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
        sort_removed(problem, move, count, rng)
        keeps_parcels = True
        for index in range(count):
            job = move.removed[index]
            bound = INFEASIBLE if _paid_vehicles(problem, routes) < fleet else _least_fixed_cost(problem)
            placed = reinsert(problem, routes, move, job, bound, rng) < INFEASIBLE
            keeps_parcels = keeps_parcels and (placed or not problem.jobs[job]["aboard"])
        now_left_out, now_weight = _left_out(routes, absences)
        better = now_left_out < left_out or now_weight < weight
        finish_move(problem, routes, move, better and keeps_parcels and total_cost(routes) < INFEASIBLE)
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


@pasted_kernel
def _empty_a_route(problem: Problem, routes: Routes) -> bool:
    """Empty the shortest route that has a fixed cost. Returns False if that cannot be done."""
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
