"""Fills a row of visits from its nodes, as `rules/calls.py` does: places, hours, service times and legs."""

from typing import Any

from dayrunner_core.model import ALWAYS, NEVER
from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import AT_DEPOT, INFEASIBLE, NOBODY, Problem, Records
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel
from dayrunner_routing.engine.nodes import depot_node, depot_of, is_depot_call, is_pickup, job_of, pickup_node


@inner_kernel
def lay_out(problem: Problem, vehicle_index: int, row: Records, length: int) -> tuple[int, int]:
    """Returns the position of the route's end, and the cost of its jobs' affinities or INFEASIBLE."""
    vehicle, cost, trip = problem.vehicles[vehicle_index], 0, 0
    _set_plain(row[0], NOBODY, vehicle["origin"], vehicle["free_at"], NEVER)
    row[0]["start"], row[0]["setup_s"] = vehicle["free_at"], vehicle["setup_s"]
    for position in range(1, length + 1):
        visit = row[position]
        if is_depot_call(visit["node"]):
            _set_depot_call(problem, vehicle_index, visit, depot_of(visit["node"]))
            trip = position
        else:
            cost = min(cost + _set_stop(problem, vehicle_index, row, position, trip), INFEASIBLE)
        visit["trip"] = trip
    end = (
        _add_last_unloadings(problem, vehicle_index, row, length) if vehicle["unloads_at_end"] else length + 1
    )
    _set_plain(row[end], NOBODY, vehicle["end"], ALWAYS, vehicle["home_by"])
    metres = problem.metres[vehicle["profile"]]
    for position in range(1, end + 1):
        before, visit = row[position - 1], row[position]
        visit["metres"] = metres[before["place"], visit["place"]]
        visit["drive_s"] = timing.drive_s(problem, vehicle, before["place"], visit["place"])
        if visit["depot"] != NOBODY or vehicle["needs_full_timing"]:
            _add_setup(problem, vehicle_index, before, visit)
            if position <= length and visit["depot"] != NOBODY and only_unloads(before):
                cost = INFEASIBLE  # A plan cannot name two depots for one stop.
    if end == 1 and not vehicle["has_set_out"]:
        row[1]["metres"], row[1]["drive_s"] = 0, 0
    return end, cost


@inline_kernel
def only_unloads(visit: Any) -> bool:
    return bool(is_depot_call(visit["node"]) and visit["last_order"] == 0)


@inline_kernel
def unloading_position(row: Records, position: int, length: int, depot: int) -> int:
    """Where something taken on at `position` for that depot, or for any, comes off. At most `length + 1`."""
    for later in range(position + 1, length + 1):
        if row[later]["depot"] != NOBODY and (depot == NOBODY or depot == row[later]["depot"]):
            return later
    return length + 1


@inline_kernel
def takes_on_for_depot(problem: Problem, node: int) -> bool:
    """Whether the node is the last stop of a job that collects."""
    if node < 0:
        return False
    job = problem.jobs[job_of(node)]
    return bool(job["collects"] and is_pickup(node) != (job["has_delivery"] > 0))


@inline_kernel
def _set_plain(visit: Any, node: int, place: int, opens: int, closes: int) -> None:
    visit["node"], visit["place"], visit["opens"], visit["closes"] = node, place, opens, closes
    visit["due"] = visit["wait_from"] = visit["break_at"] = NEVER
    visit["late_cost"] = visit["wait_cost"] = visit["late_s"] = visit["pickup_position"] = 0
    visit["service_s"] = visit["setup_s"] = visit["metres"] = visit["drive_s"] = 0
    visit["depot"], visit["trip"], visit["last_order"] = NOBODY, 0, 0


@inline_kernel
def _set_depot_call(problem: Problem, vehicle_index: int, visit: Any, depot: int) -> None:
    _set_plain(visit, depot_node(depot), problem.depots[vehicle_index, depot]["place"], ALWAYS, NEVER)
    visit["depot"] = depot


@inline_kernel
def _set_stop(problem: Problem, vehicle_index: int, row: Records, position: int, trip: int) -> int:
    """Returns what its job adds to the cost of the affinities."""
    vehicle, visit = problem.vehicles[vehicle_index], row[position]
    index = visit["node"]
    node, job = problem.nodes[index], problem.jobs[job_of(index)]
    visit["place"], visit["opens"] = timing.place_of(node, vehicle), node["opens"]
    visit["due"], visit["late_cost"] = node["due"], node["late_cost"]
    visit["wait_from"], visit["wait_cost"] = node["wait_from"], node["wait_cost"]
    visit["closes"] = timing.closing_time(problem, index, vehicle_index)
    visit["service_s"], visit["late_s"] = node["service_s"], job["late_s"]
    visit["pickup_position"] = visit["last_order"] = visit["setup_s"] = 0
    visit["depot"] = vehicle["own_depot"] if node["place"] == AT_DEPOT else node["depot"]
    affinity, pickup = (
        int(problem.affinity[job_of(index), vehicle_index]),
        problem.nodes[pickup_node(job_of(index))],
    )
    if job["in_trip"]:
        loading = row[trip]
        if trip == 0 or is_pickup(index) or (job["depot"] != NOBODY and job["depot"] != loading["depot"]):
            return INFEASIBLE
        loading["opens"], loading["last_order"] = max(loading["opens"], pickup["opens"]), position
        loading["closes"] = min(loading["closes"], pickup["closes"])
        loading["service_s"] += pickup["service_s"]
        return affinity
    if is_pickup(index):
        return affinity
    if pickup["due"] < max(pickup["closes"], pickup["excused_until"]) or pickup["end_window"]:
        for earlier in range(1, position):
            if row[earlier]["node"] == pickup_node(job_of(index)):
                visit["pickup_position"] = earlier
    return 0


@inline_kernel
def _add_setup(problem: Problem, vehicle_index: int, before: Any, visit: Any) -> None:
    """Add the set-up time that the visit does not share with the one before, and its depot's hours."""
    vehicle, index = problem.vehicles[vehicle_index], visit["node"]
    setup_s = problem.nodes[index]["setup_s"] if index >= 0 else 0
    if visit["depot"] != NOBODY:
        setup_s = max(setup_s, problem.depots[vehicle_index, visit["depot"]]["setup_s"])
    spent_s = before["setup_s"] if before["place"] == visit["place"] else 0
    visit["setup_s"] = max(spent_s, setup_s)
    visit["service_s"] += visit["setup_s"] - spent_s
    if index >= 0:
        node, closes = problem.nodes[index], vehicle["finish_by"] - visit["service_s"]
        if node["end_window"] and node["due_is_hard"]:
            closes = min(closes, problem.windows[timing.window_for(problem, node, vehicle, NEVER), 1])
        visit["closes"] = min(visit["closes"], timing.excused(node, vehicle_index, closes))
    if visit["depot"] != NOBODY:
        depot = problem.depots[vehicle_index, visit["depot"]]
        visit["opens"] = max(visit["opens"], depot["opens"])
        visit["closes"] = min(visit["closes"], depot["closes"] - visit["service_s"])


@inner_kernel
def _add_last_unloadings(problem: Problem, vehicle_index: int, row: Records, length: int) -> int:
    """Call at each depot that collections still aboard name, or else at one on the way. Returns the end."""
    vehicle, depots, end = problem.vehicles[vehicle_index], problem.depots.shape[1], length + 1
    depot = _next_awaiting(problem, vehicle_index, row, length, NOBODY)
    while depot < depots:
        _set_depot_call(problem, vehicle_index, row[end], depot)
        end, depot = end + 1, _next_awaiting(problem, vehicle_index, row, length, depot)
    position = length
    while position and row[position]["depot"] == NOBODY:
        node = row[position]["node"]
        if takes_on_for_depot(problem, node) and problem.jobs[job_of(node)]["depot"] == NOBODY:
            break
        position -= 1
    if end == length + 1 and (row[position]["depot"] == NOBODY if position else vehicle["holds_collections"]):
        _set_depot_call(
            problem, vehicle_index, row[end], _depot_on_the_way_home(problem, vehicle_index, row[length])
        )
        end += 1
    return end


@inline_kernel
def _depot_on_the_way_home(problem: Problem, vehicle_index: int, last: Any) -> int:
    vehicle, best = problem.vehicles[vehicle_index], (True, INFEASIBLE, 0)
    metres, straight_s = (
        problem.metres[vehicle["profile"]],
        timing.drive_s(problem, vehicle, vehicle["origin"], last["place"]),
    )
    leaves_at = max(vehicle["free_at"] + straight_s, last["opens"])
    for number, depot in enumerate(problem.depots[vehicle_index]):
        detour_m = int(metres[last["place"], depot["place"]]) + int(metres[depot["place"], vehicle["end"]])
        done_at = (
            leaves_at + timing.drive_s(problem, vehicle, last["place"], depot["place"]) + depot["setup_s"]
        )
        rank = ((depot["closes"] < done_at) | (depot["opens"] > vehicle["ends_at"]), detour_m, number)
        best = rank if rank < best else best
    return best[2]


@inline_kernel
def _next_awaiting(problem: Problem, vehicle_index: int, row: Records, length: int, after: int) -> int:
    """The first depot after `after` that a collection names and the route does not bring it to."""
    found = problem.depots.shape[1]
    for depot in range(found - 1, after, -1):
        if (
            problem.depots[vehicle_index, depot]["awaits_load"]
            and unloading_position(row, 0, length, depot) > length
        ):
            found = depot
    for position in range(1, length + 1):
        if takes_on_for_depot(problem, row[position]["node"]):
            depot = problem.jobs[job_of(row[position]["node"])]["depot"]
            if after < depot < found and unloading_position(row, position, length, depot) > length:
                found = depot
    return int(found)
