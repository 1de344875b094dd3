"""Kernels do not check their indexes, and plug-ins may write to the arrays. These checks stand between."""

import operator
from typing import SupportsIndex

from dayrunner_core.model import DAY_S
from dayrunner_routing.engine.arrays import (
    AT_DEPOT,
    MOST_ADDED,
    NOBODY,
    Integers,
    Problem,
    Routes,
    longest_route,
    narrowest_row,
)
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import depot_of, job_of
from dayrunner_routing.engine.rng import Rng


def index_of(what: str, given: SupportsIndex, count: int) -> int:
    """The number as a plain int, if it is from 0 to `count - 1`."""
    if not 0 <= (number := operator.index(given)) < count:
        raise IndexError(f"{what} is {number}, but must be at least 0 and below {count}")
    return number


@kernel
def require_valid(problem: Problem, routes: Routes, rng: Rng, seen: Integers) -> None:
    """Raise ValueError unless every index is in range. `seen` has a zero for each node."""
    jobs, vehicles, places = len(problem.jobs), len(problem.vehicles), problem.metres.shape[1]
    dimensions, depots, width = problem.load.shape[1], problem.depots.shape[1], routes.visits.shape[1]
    shapes_agree = (
        (len(problem.nodes) == 2 * jobs == 2 * len(problem.load) == 2 * len(routes.holder))
        & (problem.collect_load.shape == problem.load.shape)
        & (problem.room.shape == (vehicles, dimensions))
        & (problem.collected.shape == (vehicles, depots + 1, dimensions))
        & (problem.affinity.shape == (jobs, vehicles))
        & (problem.metres.shape == problem.effort.shape == (max(len(problem.metres), 1), places, places))
        & ((problem.traffic.shape[1], problem.windows.shape[1], len(rng)) == (2, 2, 1))
        & (len(routes.visits) == len(routes.tours) == len(problem.depots) == vehicles)
        & (narrowest_row(problem) <= width == len(routes.trial) - MOST_ADDED)
        & (routes.carried.shape == (vehicles + 1, width + MOST_ADDED, dimensions))
    )
    if not shapes_agree:
        raise ValueError("the arrays of a draft must keep their shapes")
    for period in range(len(problem.traffic)):
        if problem.traffic[period, 1] <= 0 or problem.traffic[-1, 0] != DAY_S:
            raise ValueError("problem.traffic: speeds must be above 0, and the last period must end the day")
    for node in problem.nodes:
        if not 0 <= node["place"] < places and (node["place"] != AT_DEPOT or places == 0):
            raise ValueError("problem.nodes: a place is not in the travel tables")
        first, end = node["first_window"], node["end_window"]
        windows_exist = 0 <= first < max(end, 1) and 0 <= end <= len(problem.windows)
        if not (NOBODY <= node["depot"] < depots and windows_exist):
            raise ValueError("problem.nodes: a depot or a window does not exist")
    for index, job in enumerate(problem.jobs):
        flags = job["aboard"] | job["has_delivery"] | job["in_trip"]
        if flags >> 1 or not (NOBODY <= routes.holder[index] < vehicles and NOBODY <= job["depot"] < depots):
            raise ValueError("problem.jobs: flags must be 0 or 1, and a holder and a depot must exist")
    for index, vehicle in enumerate(problem.vehicles):
        ends = (vehicle["origin"], vehicle["depot"], vehicle["end"])
        valid = min(ends) >= 0 and max(ends) < places and 0 <= vehicle["profile"] < len(problem.metres)
        for depot in problem.depots[index]:
            valid &= 0 <= depot["place"] < places
        if not (valid and 0 <= vehicle["own_depot"] < depots):
            raise ValueError("problem.vehicles: a place or a profile is not in the travel tables")
        length, end = routes.tours[index]["length"], routes.tours[index]["end"]
        if not (NOBODY <= vehicle["twin"] < vehicles and 0 <= length <= longest_route(problem, routes)):
            raise ValueError("problem.vehicles: a twin or the length of a route is out of range")
        if not (length < end < width and _is_valid_route(problem, routes, index, seen)):
            raise ValueError("routes: change them through insert, remove or restore")


@inline_kernel
def _is_valid_route(problem: Problem, routes: Routes, vehicle: int, seen: Integers) -> bool:
    length, end = routes.tours[vehicle]["length"], routes.tours[vehicle]["end"]
    for position, visit in enumerate(routes.visits[vehicle, : end + 1]):
        node = visit["node"]
        if position == 0 or position == end:
            valid = node == NOBODY
        elif node < 0:
            valid = 0 <= depot_of(node) < problem.depots.shape[1]
        else:
            valid = (
                position <= length
                and node < len(seen)
                and not seen[node]
                and routes.holder[job_of(node)] == vehicle
            )
            seen[node if valid else 0] = 1
        valid &= (0 <= visit["pickup_position"] <= position) & (0 <= visit["trip"] <= position)
        if not (valid and 0 <= visit["place"] < problem.metres.shape[1]):
            return False
    return True
