"""The steps that time and price one stop. Every kernel that walks a route uses these."""

from typing import Any

from dayrunner_core.model import DAY_S
from dayrunner_core.rules.costs import lateness_s
from dayrunner_core.travel.base import seconds_for
from dayrunner_core.travel.traffic import FULL_SPEED
from dayrunner_routing.engine.arrays import ANYWHERE, AT_DEPOT, NOBODY, Integers, Problem
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel
from dayrunner_routing.engine.nodes import is_pickup

inline_kernel(lateness_s)
inline_kernel(seconds_for)


@inline_kernel
def place_of(stop: Any, vehicle: Any) -> int:
    """The stop's place on this vehicle. Here and below, a stop is a node or a visit."""
    return int(vehicle["depot"] if stop["place"] == AT_DEPOT else stop["place"])


@inline_kernel
def is_loading(node: Any) -> bool:
    """Whether a pickup node is at a depot."""
    return bool(node["place"] == AT_DEPOT or node["depot"] != NOBODY)


@inline_kernel
def drive_s(problem: Problem, vehicle: Any, origin: int, destination: int) -> int:
    """The driving time without traffic."""
    return seconds_for(int(problem.effort[vehicle["profile"], origin, destination]), vehicle["pace"])


@inline_kernel
def detour_m(metres: Any, before: int, place: int, after: int) -> int:
    """The distance added by visiting `place` between two others."""
    return int(metres[before, place] + metres[place, after] - metres[before, after])


@inline_kernel
def service_start(stop: Any, arrives_at: int) -> int:
    return int(max(arrives_at, stop["opens"]))


@inline_kernel
def service_end(visit: Any) -> int:
    return int(visit["start"] + visit["service_s"])


@inline_kernel
def earliest_start(problem: Problem, vehicle: Any, origin: int, set_off_at: int, stop: Any) -> int:
    """When service starts at a stop, after a drive from `origin` without traffic."""
    return service_start(stop, set_off_at + drive_s(problem, vehicle, origin, place_of(stop, vehicle)))


@inline_kernel
def closing_time(problem: Problem, node_index: int, vehicle_index: int) -> int:
    """The last start of service that breaks no hard rule."""
    node, vehicle = problem.nodes[node_index], problem.vehicles[vehicle_index]
    closes = min(node["closes"], vehicle["finish_by"] - node["service_s"])
    if is_pickup(node_index) or node["within_shift"] or node["opens"] > vehicle["last_pickup_at"]:
        closes = min(closes, vehicle["last_pickup_at"])
    return excused(node, vehicle_index, closes)


@inline_kernel
def excused(node: Any, vehicle_index: int, closes: int) -> int:
    return int(max(closes, node["excused_until"]) if node["excused_on"] == vehicle_index else closes)


@inline_kernel
def window_for(problem: Problem, node: Any, vehicle: Any, start: int) -> int:
    """Of a node's several windows, the first that `start` meets, or else the last that the shift can use."""
    window, last_at = node["first_window"], vehicle["ends_at"]
    if vehicle["end"] != ANYWHERE:
        last_at -= node["service_s"] + drive_s(problem, vehicle, place_of(node, vehicle), vehicle["end"])
    while window + 1 < node["end_window"] and start > problem.windows[window, 1]:
        if problem.windows[window + 1, 0] > last_at:
            break
        window += 1
    return int(window)


@inline_kernel
def waiting_cost(stop: Any, start: int) -> int:
    return int(stop["wait_cost"] * max(start - stop["wait_from"], 0))


@inline_kernel
def start_cost(stop: Any, start: int, earlier_s: int) -> tuple[int, int]:
    """The cost of starting service then, and the request's new lateness if it was `earlier_s` late before."""
    late_s = lateness_s(start, stop["due"], earlier_s)
    return int(stop["late_cost"] * (late_s - earlier_s) + waiting_cost(stop, start)), late_s


@inner_kernel
def arrival(traffic: Integers, set_off_at: int, free_flow_s: int) -> int:
    """As `Traffic.arrival`. A drive of over a year ignores traffic, which keeps the loop short."""
    if len(traffic) == 0 or not 0 < free_flow_s < 366 * DAY_S:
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


@inner_kernel
def latest_departure(traffic: Integers, arrive_by: int, free_flow_s: int) -> int:
    """As `Traffic.latest_departure`, and the inverse of `arrival`."""
    if len(traffic) == 0 or not 0 < free_flow_s < 366 * DAY_S:
        return arrive_by - free_flow_s
    at, remaining = arrive_by, free_flow_s * FULL_SPEED
    while remaining > 0:
        period, second = 0, (at - 1) % DAY_S
        while traffic[period, 0] <= second:
            period += 1
        speed, began = traffic[period, 1], traffic[period - 1, 0] if period else 0
        spent_s = min(second + 1 - began, -(-remaining // speed))
        at, remaining = at - spent_s, remaining - spent_s * speed
    return at
