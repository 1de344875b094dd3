"""Ways to rule a vehicle out before pricing every pair of positions (sections 4.2.2 and 4.3)."""

from dayrunner_routing.engine.arrays import INFEASIBLE, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import delivery_node, pickup_node
from dayrunner_routing.engine.timing import closing_time, drive_s, earliest_start, place_of, service_end

PASSED, NO_DIRECT_PATH, NEEDS_TWO_VEHICLES, NO_POSITION = range(4)
ROUNDING_S = 2
"""Legs are rounded, so a detour can seem this much quicker than the direct way."""


@kernel
def route_distance(problem: Problem, routes: Routes, job: int, index: int) -> int:
    """Metres from the job's pickup to the nearest place on a route, plus the same for its delivery."""
    vehicle, total = problem.vehicles[index], 0
    for node in (pickup_node(job), delivery_node(job)):
        metres = problem.metres[vehicle["profile"], place_of(problem.nodes[node], vehicle)]
        least = INFEASIBLE
        for position in range(routes.tours[index]["length"] + 1):
            least = min(least, metres[routes.visits[index, position]["place"]])
        total += least
    return total


@kernel
def screen(problem: Problem, routes: Routes, job: int, index: int) -> int:
    """The first of the gradual tests that proves the vehicle unable to take a waiting job, or PASSED."""
    vehicle = problem.vehicles[index]
    if vehicle["needs_full_timing"] or problem.jobs[job]["in_trip"]:
        return PASSED
    nodes = range(pickup_node(job), delivery_node(job) + problem.jobs[job]["has_delivery"])
    here, free_at = vehicle["origin"], vehicle["free_at"]
    for node in nodes:
        stop = problem.nodes[node]
        start = earliest_start(problem, vehicle, here, free_at, stop)
        if start > closing_time(problem, node, index) + ROUNDING_S:
            return NO_DIRECT_PATH
        here, free_at = place_of(stop, vehicle), start + stop["service_s"]
    for node in nodes:
        if _excludes_a_visit(problem, routes, node, index):
            return NEEDS_TWO_VEHICLES
    for node in nodes:
        if not _fits_alone(problem, routes, node, index):
            return NO_POSITION
    return PASSED


@inline_kernel
def _excludes_a_visit(problem: Problem, routes: Routes, node: int, index: int) -> bool:
    """Whether the start-time precedence graph has no edge either way between the node and some visit."""
    vehicle, stop = problem.vehicles[index], problem.nodes[node]
    place, closes = place_of(stop, vehicle), closing_time(problem, node, index)
    earliest = earliest_start(problem, vehicle, vehicle["origin"], vehicle["free_at"], stop)
    for position in range(1, routes.tours[index]["length"] + 1):
        visit = routes.visits[index, position]
        after_it = service_end(visit) + drive_s(problem, vehicle, visit["place"], place)
        before_it = earliest + stop["service_s"] + drive_s(problem, vehicle, place, visit["place"])
        if after_it > closes + ROUNDING_S and before_it > visit["closes"] + ROUNDING_S:
            return True
    return False


@inline_kernel
def _fits_alone(problem: Problem, routes: Routes, node: int, index: int) -> bool:
    vehicle, stop, row = problem.vehicles[index], problem.nodes[node], routes.visits[index]
    place, closes = place_of(stop, vehicle), closing_time(problem, node, index) + ROUNDING_S
    for position in range(routes.tours[index]["length"] + 1):
        visit, following = row[position], row[position + 1]
        free_at = service_end(visit)
        if free_at > closes:
            break
        start = earliest_start(problem, vehicle, visit["place"], free_at, stop)
        onward_at = start + stop["service_s"] + drive_s(problem, vehicle, place, following["place"])
        if start <= closes and onward_at <= following["latest"] + ROUNDING_S:
            return True
    return False
