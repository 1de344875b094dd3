"""Times a route under traffic, a break, several windows, ride limits and working hours."""

from typing import Any

from dayrunner_core.model import NEVER
from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import NOBODY, Problem, Records
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel
from dayrunner_routing.engine.nodes import delivery_node, is_pickup, job_of, pickup_node


@inner_kernel
def time_visits(problem: Problem, vehicle: Any, row: Records, end: int) -> None:
    """Set the earliest starts, place the break and choose among windows."""
    free_at, owes_break = vehicle["free_at"], vehicle["break_s"] > 0
    for position in range(1, end + 1):
        visit = row[position]
        visit["break_at"] = NEVER
        if owes_break and _rests_before(problem, vehicle, row, position, free_at):
            visit["break_at"], owes_break = max(free_at, vehicle["break_after"]), False
            free_at = visit["break_at"] + vehicle["break_s"]
        visit["start"], _, visit["due"] = _start_in_window(problem, vehicle, visit, free_at)
        free_at = timing.service_end(visit)


@inline_kernel
def _start_in_window(problem: Problem, vehicle: Any, visit: Any, set_off_at: int) -> tuple[int, int, int]:
    """When service starts, and when the window that it uses opens and is due."""
    arrives_at, opens, due = set_off_at + visit["drive_s"], visit["opens"], visit["due"]
    if len(problem.traffic):
        arrives_at = timing.arrival(problem.traffic, set_off_at, visit["drive_s"])
    if visit["node"] >= 0 and problem.nodes[visit["node"]]["end_window"]:
        window = timing.window_for(problem, problem.nodes[visit["node"]], vehicle, max(arrives_at, opens))
        opens, due = max(opens, problem.windows[window, 0]), problem.windows[window, 1]
    return max(arrives_at, opens), opens, due


@inline_kernel
def _rests_before(problem: Problem, vehicle: Any, row: Records, position: int, free_at: int) -> bool:
    """The break goes where it delays nothing, or else at the last chance. It splits no visit to a depot."""
    visit = row[position]
    if visit["node"] == NOBODY:
        return True
    if _continues_depot_visit(row, position):
        return False
    start, opens, _ = _start_in_window(problem, vehicle, visit, free_at)
    rested_at = max(free_at, vehicle["break_after"]) + vehicle["break_s"]
    if rested_at <= opens and timing.arrival(problem.traffic, rested_at, visit["drive_s"]) <= opens:
        return True
    free_at = start + visit["service_s"]
    while _continues_depot_visit(row, position + 1):
        position += 1
        free_at = _start_in_window(problem, vehicle, row[position], free_at)[0] + row[position]["service_s"]
    return bool(free_at > vehicle["break_by"])


@inline_kernel
def _continues_depot_visit(row: Records, position: int) -> bool:
    before, visit = row[position - 1], row[position]
    return bool(visit["depot"] != NOBODY and before["depot"] != NOBODY and visit["place"] == before["place"])


@inner_kernel
def shorten_rides(problem: Problem, vehicle: Any, row: Records, end: int) -> bool:
    """Delay pickups until no parcel exceeds its ride limit. Returns whether that succeeded."""
    limited = 0
    for position in range(1, end):
        limited += _ride_limit_s(problem, row[position]) < NEVER and is_pickup(row[position]["node"])
    for _ in range(limited + 2 if limited else 0):
        within_limits = True
        for position in range(1, end):
            limit_s = _ride_limit_s(problem, row[position])
            excess_s = ride_s(row, position, end) - limit_s if limit_s < NEVER else 0
            if excess_s > 0:
                row[position]["opens"], within_limits = row[position]["start"] + excess_s, False
        if within_limits:
            return True
        time_visits(problem, vehicle, row, end)
    return limited == 0


@inline_kernel
def _ride_limit_s(problem: Problem, visit: Any) -> int:
    return int(problem.jobs[job_of(visit["node"])]["max_ride_s"]) if visit["node"] >= 0 else NEVER


@inline_kernel
def ride_s(row: Records, position: int, end: int) -> int:
    """How long the parcel collected at `position` is aboard; 0 if no pair begins there."""
    pickup = row[position]
    if is_pickup(pickup["node"]):
        for later in range(position + 1, end):
            if row[later]["node"] == delivery_node(job_of(pickup["node"])):
                return int(row[later]["start"] - timing.service_end(pickup))
    return 0


@inline_kernel
def counts_hours(vehicle: Any) -> bool:
    return bool(vehicle["hour_cost"] > 0 or vehicle["working_left_s"] < NEVER // 2)


@inner_kernel
def working_s(problem: Problem, vehicle: Any, row: Records, end: int) -> int:
    """What a timed route adds to the working time, if the first departure is as late as its end allows."""
    if end == 1 and row[1]["metres"] == 0 and row[1]["break_at"] == NEVER:
        return 0
    leave_by = row[end]["start"]
    if vehicle["worked_until"] < NEVER:
        return int(leave_by - vehicle["worked_until"])
    first = 1
    while row[first]["depot"] != NOBODY and row[first]["place"] == row[0]["place"]:
        if row[first]["break_at"] < NEVER:
            break
        first += 1
    for position in range(end, first - 1, -1):
        visit = row[position]
        latest = min(visit["due"], visit["closes"], leave_by - visit["service_s"])
        if visit["node"] >= 0 and problem.nodes[visit["node"]]["asap"]:
            latest = visit["start"]
        limit_s = _ride_limit_s(problem, visit)
        for earlier in range(1, position if limit_s < NEVER else 0):
            if row[earlier]["node"] == pickup_node(job_of(visit["node"])):
                latest = min(latest, timing.service_end(row[earlier]) + limit_s)
        leave_by = timing.latest_departure(problem.traffic, max(latest, visit["start"]), visit["drive_s"])
        if visit["break_at"] < NEVER:
            leave_by = max(min(vehicle["break_by"], leave_by - vehicle["break_s"]), visit["break_at"])
    return int(row[end]["start"] - leave_by)
