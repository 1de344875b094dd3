"""Times and prices one route exactly, by the rules of `dayrunner_core.rules.timetable`."""

from typing import Any

from dayrunner_core.rules.costs import imbalance
from dayrunner_core.travel.base import UNREACHABLE
from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Records
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel, kernel
from dayrunner_routing.engine.full_timing import counts_hours, ride_s, shorten_rides, time_visits, working_s
from dayrunner_routing.engine.layout import lay_out
from dayrunner_routing.engine.nodes import job_of

MOST_TIME_COST = 2.0**56  # Keeps extreme prices from overflowing.

inline_kernel(imbalance)


@inner_kernel
def schedule(problem: Problem, vehicle_index: int, row: Records, length: int) -> int:
    """Fill in a row from its nodes, and return its cost. Capacity is the caller's to check."""
    vehicle = problem.vehicles[vehicle_index]
    end, cost = lay_out(problem, vehicle_index, row, length)
    in_full, feasible = vehicle["needs_full_timing"], True
    if in_full:
        time_visits(problem, vehicle, row, end)
        feasible = shorten_rides(problem, vehicle, row, end)
    free_at, metres, stops, busy_s = vehicle["free_at"], 0, 0, 0
    for position in range(1, end + 1):
        visit = row[position]
        if not in_full:
            visit["start"] = timing.service_start(visit, free_at + visit["drive_s"])
            free_at = timing.service_end(visit)
        feasible &= (visit["start"] <= visit["closes"]) & (visit["metres"] < UNREACHABLE)
        if visit["start"] > min(visit["due"], visit["wait_from"]) or visit["pickup_position"]:
            cost += _price_start(row, visit)
        metres, stops, busy_s = metres + visit["metres"], stops + is_stop(visit), busy_s + busy_time_s(visit)
    if not feasible or metres > vehicle["metres_left"] or stops > vehicle["stops_left"]:
        return INFEASIBLE
    cost += metres * vehicle["metre_cost"] + (vehicle["fixed_cost"] if length or metres else 0)
    if in_full:
        worked_s = working_s(problem, vehicle, row, end) if counts_hours(vehicle) else 0
        if worked_s > vehicle["working_left_s"]:
            return INFEASIBLE
        cost += time_cost(vehicle, worked_s, 0, busy_s)
    return int(min(cost, INFEASIBLE))


@inline_kernel
def is_stop(visit: Any) -> bool:
    """Whether it counts towards `max_stops`."""
    return bool((visit["node"] >= 0) & (visit["depot"] == NOBODY))


@inline_kernel
def busy_time_s(visit: Any) -> int:
    return int(visit["drive_s"] + visit["service_s"])


@inline_kernel
def time_cost(vehicle: Any, worked_s: int, planned_busy_s: int, added_busy_s: int) -> int:
    """The price of that working time, and of adding busy time to what is done and planned."""
    uneven = vehicle["balance_cost"] * imbalance(vehicle["busy_s"] + planned_busy_s, added_busy_s)
    return int(min(vehicle["hour_cost"] / 3600 * worked_s + uneven, MOST_TIME_COST))


@inline_kernel
def _price_start(row: Records, visit: Any) -> int:
    pickup = row[visit["pickup_position"]]
    earlier_s = max(visit["late_s"], pickup["late_s"])
    added, visit["late_s"] = timing.start_cost(visit, visit["start"], earlier_s)
    if visit["pickup_position"]:
        pickup["late_s"] = visit["late_s"]
    return added


@kernel
def excuse_delays(problem: Problem, vehicle_index: int, row: Records, length: int) -> None:
    """Relax the limits that a committed route already breaks, so that it is feasible and can take more jobs.

    This writes to the problem, and is the last step of building it.
    """
    vehicle = problem.vehicles[vehicle_index]
    end, _ = lay_out(problem, vehicle_index, row, length)
    time_visits(problem, vehicle, row, end)
    if not shorten_rides(problem, vehicle, row, end):
        lay_out(problem, vehicle_index, row, length)
        time_visits(problem, vehicle, row, end)
    metres, stops = row[end]["metres"], 0
    for position in range(1, end):
        visit = row[position]
        metres, stops = metres + visit["metres"], stops + is_stop(visit)
        if visit["depot"] != NOBODY:
            depot = problem.depots[vehicle_index, visit["depot"]]
            depot["closes"] = max(depot["closes"], timing.service_end(visit))
        if visit["node"] >= 0:
            node, job = problem.nodes[visit["node"]], problem.jobs[job_of(visit["node"])]
            node["excused_on"], node["excused_until"] = vehicle_index, visit["start"]
            job["max_ride_s"] = max(job["max_ride_s"], ride_s(row, position, end))
    vehicle["home_by"] = max(vehicle["home_by"], row[end]["start"])
    vehicle["metres_left"] = max(vehicle["metres_left"], metres)
    vehicle["stops_left"] = max(vehicle["stops_left"], stops)
    vehicle["working_left_s"] = max(vehicle["working_left_s"], working_s(problem, vehicle, row, end))
