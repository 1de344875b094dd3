"""Times and prices one route exactly, by the rules of `dayrunner_core.rules.timetable`."""

from typing import Any

from dayrunner_core.model import NEVER
from dayrunner_core.travel.base import UNREACHABLE
from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Records
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import delivery_node, is_pickup, job_of, pickup_node


@kernel
def schedule(problem: Problem, vehicle_index: int, row: Records, length: int) -> int:
    """Fill in a row from its nodes, and return its cost. Capacity is the caller's to check."""
    vehicle = problem.vehicles[vehicle_index]
    cost = _lay_out(problem, vehicle_index, row, length)
    _time(problem, vehicle, row, length)
    if vehicle["needs_full_timing"] and not _shorten_rides(problem, vehicle, row, length):
        return INFEASIBLE
    for position in range(1, length + 2):
        visit = row[position]
        if visit["start"] > visit["closes"] or visit["metres"] >= UNREACHABLE:
            return INFEASIBLE
        pickup = row[visit["pickup_position"]]
        earlier_s = max(visit["late_s"], pickup["late_s"])
        added, visit["late_s"] = timing.start_cost(visit, visit["start"], earlier_s)
        if visit["pickup_position"]:
            pickup["late_s"] = visit["late_s"]
        cost += added + visit["metres"] * vehicle["metre_cost"]
    return min(cost, INFEASIBLE)


@inline_kernel
def _lay_out(problem: Problem, vehicle_index: int, row: Records, length: int) -> int:
    """Copy the nodes' fields to their visits and measure the legs. Returns the fixed cost and affinities."""
    vehicle, cost = problem.vehicles[vehicle_index], 0
    _set_route_end(row[0], vehicle["origin"], vehicle["free_at"], NEVER)
    row[0]["start"], row[0]["metres"], row[0]["drive_s"] = vehicle["free_at"], 0, 0
    _set_route_end(row[length + 1], vehicle["end"], -NEVER, vehicle["home_by"])
    for position in range(1, length + 1):
        visit = row[position]
        index = visit["node"]
        node = problem.nodes[index]
        visit["place"], visit["opens"] = timing.place_of(node, vehicle), node["opens"]
        visit["due"], visit["late_cost"] = node["due"], node["late_cost"]
        visit["tight_from"], visit["tight_cost"] = node["tight_from"], node["tight_cost"]
        visit["closes"] = timing.closing_time(problem, index, vehicle_index)
        visit["service_s"] = node["service_s"]
        visit["late_s"], visit["pickup_position"] = problem.jobs[job_of(index)]["late_s"], 0
        pickup = problem.nodes[pickup_node(job_of(index))]
        if is_pickup(index):
            cost = min(cost + problem.affinity[job_of(index), vehicle_index], INFEASIBLE)
        elif pickup["due"] < max(pickup["closes"], pickup["excused_until"]):
            for earlier in range(1, position):
                if job_of(row[earlier]["node"]) == job_of(index):
                    visit["pickup_position"] = earlier
    for position in range(1, length + 2):
        here, there = row[position - 1]["place"], row[position]["place"]
        row[position]["metres"] = problem.metres[vehicle["profile"], here, there]
        row[position]["drive_s"] = timing.drive_s(problem, vehicle, here, there)
    if length == 0 and not vehicle["has_set_out"]:
        row[1]["metres"], row[1]["drive_s"] = 0, 0
    return cost + (int(vehicle["fixed_cost"]) if length or row[1]["metres"] else 0)


@inline_kernel
def _set_route_end(visit: Any, place: int, opens: int, closes: int) -> None:
    visit["node"], visit["place"], visit["opens"], visit["closes"] = NOBODY, place, opens, closes
    visit["due"], visit["late_cost"], visit["service_s"] = NEVER, 0, 0
    visit["tight_from"], visit["tight_cost"] = NEVER, 0
    visit["late_s"] = visit["pickup_position"] = 0


@inline_kernel
def _time(problem: Problem, vehicle: Any, row: Records, length: int) -> None:
    """Set the earliest starts. The break goes where it delays nothing, or else at the last chance."""
    free_at, owes_break = vehicle["free_at"], vehicle["break_s"] > 0
    for position in range(1, length + 2):
        visit = row[position]
        start = timing.service_start(visit, timing.arrival(problem.traffic, free_at, visit["drive_s"]))
        if owes_break:
            rested_at = max(free_at, vehicle["break_after"]) + vehicle["break_s"]
            reached_at = timing.arrival(problem.traffic, rested_at, visit["drive_s"])
            last_chance = position > length or start + visit["service_s"] > vehicle["break_by"]
            if last_chance or reached_at <= visit["opens"]:
                start, owes_break = timing.service_start(visit, reached_at), False
        visit["start"] = start
        free_at = timing.service_end(visit)


@kernel
def _shorten_rides(problem: Problem, vehicle: Any, row: Records, length: int) -> bool:
    """Delay pickups until no parcel exceeds its ride limit. Returns whether that succeeded."""
    passes = 2
    for position in range(1, length + 1):
        index = row[position]["node"]
        passes += is_pickup(index) and problem.jobs[job_of(index)]["max_ride_s"] < NEVER
    for _ in range(passes):
        within_limits = True
        for position in range(1, length + 1):
            limit_s = problem.jobs[job_of(row[position]["node"])]["max_ride_s"]
            excess_s = ride_s(row, position, length) - limit_s
            if excess_s > 0:
                row[position]["opens"], within_limits = row[position]["start"] + excess_s, False
        if within_limits:
            return True
        _time(problem, vehicle, row, length)
    return False


@inline_kernel
def ride_s(row: Records, position: int, length: int) -> int:
    """How long the parcel collected at `position` is aboard; 0 if no pair begins there."""
    pickup = row[position]
    if is_pickup(pickup["node"]):
        for later in range(position + 1, length + 1):
            if row[later]["node"] == delivery_node(job_of(pickup["node"])):
                return int(row[later]["start"] - timing.service_end(pickup))
    return 0


@kernel
def excuse_delays(problem: Problem, vehicle_index: int, row: Records, length: int) -> None:
    """Relax the limits that a committed route already breaks, so that it is feasible and can take more jobs.

    This writes to the problem, and is the last step of building it.
    """
    vehicle = problem.vehicles[vehicle_index]
    _lay_out(problem, vehicle_index, row, length)
    _time(problem, vehicle, row, length)
    if not _shorten_rides(problem, vehicle, row, length):
        _lay_out(problem, vehicle_index, row, length)
        _time(problem, vehicle, row, length)
    for position in range(1, length + 1):
        index = row[position]["node"]
        node, job = problem.nodes[index], problem.jobs[job_of(index)]
        node["excused_on"], node["excused_until"] = vehicle_index, row[position]["start"]
        job["max_ride_s"] = max(job["max_ride_s"], ride_s(row, position, length))
    vehicle["home_by"] = max(vehicle["home_by"], row[length + 1]["start"])
