"""Times and prices one route exactly, by the rules of `dayrunner_core.rules.timetable`."""

from typing import Any

from dayrunner_core.model import DAY_S, NEVER
from dayrunner_core.travel.base import MICROSECONDS, UNREACHABLE
from dayrunner_core.travel.traffic import FULL_SPEED
from dayrunner_routing.engine.arrays import AT_DEPOT, INFEASIBLE, NOBODY, Integers, Problem, Records
from dayrunner_routing.engine.compiled import inline_kernel, kernel


@inline_kernel
def drive_s(problem: Problem, vehicle: Any, origin: int, destination: int) -> int:
    """In free flow."""
    effort = int(problem.effort[vehicle["profile"], origin, destination])
    return int(effort * vehicle["pace"] + MICROSECONDS - 1) // MICROSECONDS


@inline_kernel
def place_of(node: Any, vehicle: Any) -> int:
    return int(vehicle["depot"] if node["place"] == AT_DEPOT else node["place"])


@inline_kernel
def closing_time(problem: Problem, node_index: int, vehicle_index: int) -> int:
    node, vehicle = problem.nodes[node_index], problem.vehicles[vehicle_index]
    closes = min(node["closes"], vehicle["finish_by"] - node["service_s"])
    if node_index % 2 == 0:
        closes = min(closes, vehicle["last_pickup_at"])
    return int(max(closes, node["excused_until"]) if node["excused_on"] == vehicle_index else closes)


@inline_kernel
def late_cost(stop: Any, start: int) -> int:
    """Of a node or a visit."""
    tight_s = max(min(start, stop["due"]) - stop["tight_from"], 0)
    return int(stop["late_cost"] * max(start - stop["due"], 0) + stop["tight_cost"] * tight_s)


@kernel
def arrival(traffic: Integers, set_off_at: int, free_flow_s: int) -> int:
    if len(traffic) == 0:
        return set_off_at + free_flow_s
    at, remaining = set_off_at, free_flow_s * FULL_SPEED
    while remaining > 0:
        period = 0
        while traffic[period, 0] <= at % DAY_S:
            period += 1
        speed = traffic[period, 1]
        spent_s = min(traffic[period, 0] - at % DAY_S, -(-remaining // speed))
        at, remaining = at + spent_s, remaining - spent_s * speed
    return at


@kernel
def schedule(problem: Problem, vehicle_index: int, row: Records, length: int) -> int:
    """Fill in a row from its nodes, and return its cost. Capacity is the caller's to check."""
    vehicle = problem.vehicles[vehicle_index]
    cost = _lay_out(problem, vehicle_index, row, length)
    _time(problem, vehicle, row, length)
    if vehicle["intricate"] and not _shorten_rides(problem, vehicle, row, length):
        return INFEASIBLE
    for position in range(1, length + 2):
        visit = row[position]
        if visit["start"] > visit["closes"] or visit["metres"] >= UNREACHABLE:
            return INFEASIBLE
        cost += late_cost(visit, visit["start"]) + visit["metres"] * vehicle["metre_cost"]
    return min(cost, INFEASIBLE)


@inline_kernel
def _lay_out(problem: Problem, vehicle_index: int, row: Records, length: int) -> int:
    """Returns the costs that do not depend on the order."""
    vehicle = problem.vehicles[vehicle_index]
    cost = int(vehicle["fixed_cost"]) if length else 0
    _bookend(row[0], vehicle["origin"], vehicle["free_at"], NEVER)
    row[0]["start"], row[0]["metres"], row[0]["drive_s"] = vehicle["free_at"], 0, 0
    _bookend(row[length + 1], vehicle["end"], -NEVER, vehicle["home_by"])
    for position in range(1, length + 1):
        visit = row[position]
        index = visit["node"]
        node = problem.nodes[index]
        visit["place"], visit["opens"] = place_of(node, vehicle), node["opens"]
        visit["due"], visit["late_cost"] = node["due"], node["late_cost"]
        visit["tight_from"], visit["tight_cost"] = node["tight_from"], node["tight_cost"]
        visit["closes"], visit["service_s"] = closing_time(problem, index, vehicle_index), node["service_s"]
        if index % 2 == 0:
            cost = min(cost + problem.affinity[index // 2, vehicle_index], INFEASIBLE)
    for position in range(1, length + 2):
        here, there = row[position - 1]["place"], row[position]["place"]
        row[position]["metres"] = problem.metres[vehicle["profile"], here, there]
        row[position]["drive_s"] = drive_s(problem, vehicle, here, there)
    if length == 0 and not vehicle["has_set_out"]:
        row[1]["metres"], row[1]["drive_s"] = 0, 0
    return cost


@inline_kernel
def _bookend(visit: Any, place: int, opens: int, closes: int) -> None:
    visit["node"], visit["place"], visit["opens"], visit["closes"] = NOBODY, place, opens, closes
    visit["due"], visit["late_cost"], visit["service_s"] = NEVER, 0, 0
    visit["tight_from"], visit["tight_cost"] = NEVER, 0


@inline_kernel
def _time(problem: Problem, vehicle: Any, row: Records, length: int) -> None:
    free_at, owes_break = vehicle["free_at"], vehicle["break_s"] > 0
    for position in range(1, length + 2):
        visit = row[position]
        start = max(arrival(problem.traffic, free_at, visit["drive_s"]), visit["opens"])
        if owes_break:
            rested_at = max(free_at, vehicle["break_after"]) + vehicle["break_s"]
            reached_at = arrival(problem.traffic, rested_at, visit["drive_s"])
            last_chance = position > length or start + visit["service_s"] > vehicle["break_by"]
            if last_chance or reached_at <= visit["opens"]:
                start, owes_break = max(reached_at, visit["opens"]), False
        visit["start"] = start
        free_at = start + visit["service_s"]


@kernel
def _shorten_rides(problem: Problem, vehicle: Any, row: Records, length: int) -> bool:
    """Put off pickups until no parcel rides too long, if that can be done."""
    passes = 2
    for position in range(1, length + 1):
        index = row[position]["node"]
        passes += index % 2 == 0 and problem.jobs[index // 2]["max_ride_s"] < NEVER
    for _ in range(passes):
        settled = True
        for position in range(1, length + 1):
            excess_s = ride_s(row, position, length) - problem.jobs[row[position]["node"] // 2]["max_ride_s"]
            if excess_s > 0:
                row[position]["opens"], settled = row[position]["start"] + excess_s, False
        if settled:
            return True
        _time(problem, vehicle, row, length)
    return False


@inline_kernel
def ride_s(row: Records, position: int, length: int) -> int:
    """How long the parcel collected at `position` is aboard; 0 if no pair begins there."""
    pickup = row[position]
    if pickup["node"] % 2 == 0:
        for later in range(position + 1, length + 1):
            if row[later]["node"] == pickup["node"] + 1:
                return int(row[later]["start"] - pickup["start"] - pickup["service_s"])
    return 0


@kernel
def excuse_delays(problem: Problem, vehicle_index: int, row: Records, length: int) -> None:
    """Loosen the limits that a committed route already breaks, so that it stays and can take more work.

    The one kernel that writes to the problem; it is part of building it.
    """
    vehicle = problem.vehicles[vehicle_index]
    _lay_out(problem, vehicle_index, row, length)
    _time(problem, vehicle, row, length)
    if not _shorten_rides(problem, vehicle, row, length):
        _lay_out(problem, vehicle_index, row, length)
        _time(problem, vehicle, row, length)
    for position in range(1, length + 1):
        index = row[position]["node"]
        node, job = problem.nodes[index], problem.jobs[index // 2]
        node["excused_on"], node["excused_until"] = vehicle_index, row[position]["start"]
        job["max_ride_s"] = max(job["max_ride_s"], ride_s(row, position, length))
    vehicle["home_by"] = max(vehicle["home_by"], row[length + 1]["start"])
