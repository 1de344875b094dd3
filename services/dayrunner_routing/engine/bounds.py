"""Quick tests that rule out most insertions before their whole route is timed."""

from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, pasted_kernel
from dayrunner_routing.engine.load import has_room, has_room_to_collect
from dayrunner_routing.engine.nodes import delivery_node, has_pickup, pickup_node
from dayrunner_routing.engine.scans import cost_to_take
from dayrunner_routing.engine.schedule import time_cost

Where = tuple[int, int, int]  # `first`, `last` and `depot`, as `routes.insert` takes them.


@pasted_kernel
def may_cost_less(problem: Problem, routes: Routes, job: int, index: int, where: Where, bound: int) -> bool:
    """False if the detour, the load or the times show that this insertion cannot cost less than `bound`."""
    vehicle, tour = problem.vehicles[index], routes.tours[index]
    unloads = _may_unload(problem, routes, job, index, where)
    added_m = _added_metres(problem, routes, job, index, where, unloads)
    cost = cost_to_take(problem, routes, job, index) + added_m * vehicle["metre_cost"]
    if cost >= bound or tour["metres"] + added_m > vehicle["metres_left"]:
        return False
    if not _can_be_loaded(problem, routes, job, index, where, unloads):
        return False
    return bool(cost + _least_time_cost(problem, routes, job, index, where, unloads) < bound)


@inline_kernel
def _may_unload(problem: Problem, routes: Routes, job: int, index: int, where: Where) -> bool:
    """Whether the insertion may change where collections come off, which frees room and may save a drive."""
    loads = has_pickup(problem.jobs[job]) and timing.is_loading(problem.nodes[pickup_node(job)])
    calls = loads or where[2] != NOBODY or problem.jobs[job]["depot"] != NOBODY
    moves_last_call = problem.depots.shape[1] > 1 and where[1] == routes.tours[index]["length"]
    return bool(problem.vehicles[index]["may_collect"] and (calls or moves_last_call))


@inline_kernel
def _first_added_after(problem: Problem, job: int, where: Where) -> int:
    (first, last, depot), terms = where, problem.jobs[job]
    return first if has_pickup(terms) or (terms["in_trip"] and depot != NOBODY) else last


@inline_kernel
def _added_metres(problem: Problem, routes: Routes, job: int, index: int, where: Where, unloads: bool) -> int:
    """At least this. An insertion that unloads may replace the drives to the route's last unloadings."""
    (_, last, depot), vehicle, row = where, problem.vehicles[index], routes.visits[index]
    metres, after = problem.metres[vehicle["profile"]], _first_added_after(problem, job, where)
    here, added_m = row[after]["place"], 0
    if depot != NOBODY:
        there = problem.depots[index, depot]["place"]
        added_m, here = added_m + metres[here, there], there
    if has_pickup(problem.jobs[job]):
        there = timing.place_of(problem.nodes[pickup_node(job)], vehicle)
        added_m, here = added_m + metres[here, there], there
    if last > after:
        added_m += metres[here, row[after + 1]["place"]] - row[after + 1]["metres"]
        here = row[last]["place"]
    if problem.jobs[job]["has_delivery"]:
        there = problem.nodes[delivery_node(job)]["place"]
        added_m, here = added_m + metres[here, there], there
    length, end = routes.tours[index]["length"], routes.tours[index]["end"]
    replaces = unloads and end > length + 1
    for position in range(length + 1, end + 1 if replaces else 0):
        added_m -= row[position]["metres"]
    if last < length or not replaces:
        added_m += metres[here, row[last + 1]["place"]] - row[last + 1]["metres"]
    return int(added_m)


@inline_kernel
def _can_be_loaded(
    problem: Problem, routes: Routes, job: int, index: int, where: Where, unloads: bool
) -> bool:
    (first, last, depot), terms, row = where, problem.jobs[job], routes.visits[index]
    if terms["in_trip"]:
        first = row[last]["trip"] if depot == NOBODY else first
        source = row[first]["depot"] if depot == NOBODY else depot
        if source == NOBODY or (terms["depot"] != NOBODY and terms["depot"] != source):
            return False
    if unloads:
        return True
    for position in range(first, last + 1):
        if not has_room(problem, routes, job, index, position):
            return False
    return has_room_to_collect(problem, routes, job, index, last)


@inline_kernel
def _least_time_cost(
    problem: Problem, routes: Routes, job: int, index: int, where: Where, unloads: bool
) -> int:
    """A lower bound on what the new stops add in lateness and hours; INFEASIBLE if they cannot be in time."""
    (_, last, depot), terms = where, problem.jobs[job]
    vehicle, row = problem.vehicles[index], routes.visits[index]
    after, last_node = _first_added_after(problem, job, where), pickup_node(job) + terms["has_delivery"]
    here, free_at, added_s, late_cost = row[after]["place"], timing.service_end(row[after]), 0, 0
    if depot != NOBODY:
        entry = problem.depots[index, depot]
        here, added_s = entry["place"], timing.drive_s(problem, vehicle, here, entry["place"])
        free_at = timing.service_start(entry, timing.arrival(problem.traffic, free_at, added_s))
    if terms["in_trip"]:
        free_at = max(free_at, problem.nodes[pickup_node(job)]["opens"])
        if after < last:
            after, here, added_s = last, row[last]["place"], 0
            free_at = max(free_at, timing.service_end(row[last]))
    for number in range(pickup_node(job) if has_pickup(terms) else delivery_node(job), last_node + 1):
        node = problem.nodes[number]
        leg_s = timing.drive_s(problem, vehicle, here, timing.place_of(node, vehicle))
        start = timing.service_start(node, timing.arrival(problem.traffic, free_at, leg_s))
        if start > timing.closing_time(problem, number, index):
            return INFEASIBLE
        late_cost = max(late_cost, timing.start_cost(node, start, terms["late_s"])[0])
        added_s += leg_s + (0 if timing.is_loading(node) else node["service_s"])
        here, free_at = timing.place_of(node, vehicle), start + node["service_s"]
        if after < last or number == last_node:
            following = row[after + 1]
            leg_s = timing.drive_s(problem, vehicle, here, following["place"])
            if not unloads and timing.arrival(problem.traffic, free_at, leg_s) > following["latest"]:
                return INFEASIBLE
            added_s += leg_s - following["drive_s"]
            after, here, free_at = last, row[last]["place"], max(free_at, timing.service_end(row[last]))
    if unloads or added_s <= 0:
        return late_cost
    tour = routes.tours[index]
    worked_s = 0 if len(problem.traffic) else max(added_s - tour["idle_s"], 0)
    return late_cost + time_cost(vehicle, worked_s, tour["busy_s"], added_s) - 1  # Less 1 for rounding.
