"""Kernels do not check their indexes, and plug-ins may write to the arrays. These checks stand between."""

import operator
from typing import SupportsIndex

from dayrunner_core.model import DAY_S
from dayrunner_routing.engine.arrays import AT_DEPOT, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.nodes import job_of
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
    dimensions, width = problem.load.shape[1], len(problem.nodes) + 2
    if not (
        len(problem.nodes) == 2 * jobs == 2 * len(problem.load) == 2 * len(routes.holder)
        and problem.room.shape == (vehicles, dimensions)
        and problem.affinity.shape == (jobs, vehicles)
        and problem.metres.shape == problem.effort.shape == (max(len(problem.metres), 1), places, places)
        and (problem.traffic.shape[1], len(rng)) == (2, 1)
        and routes.visits.shape == (len(routes.tours), len(routes.trial) - 2) == (vehicles, width)
        and routes.carried.shape == (vehicles + 1, width, dimensions)
    ):
        raise ValueError("the arrays of a draft must keep their shapes")
    for period in range(len(problem.traffic)):
        if problem.traffic[period, 1] <= 0 or problem.traffic[-1, 0] != DAY_S:
            raise ValueError("problem.traffic: speeds must be above 0, and the last period must end the day")
    for node in problem.nodes:
        if not 0 <= node["place"] < places and (node["place"] != AT_DEPOT or places == 0):
            raise ValueError("problem.nodes: a place is not in the travel tables")
    for index, job in enumerate(problem.jobs):
        if (job["aboard"] | job["has_delivery"]) >> 1 or not NOBODY <= routes.holder[index] < vehicles:
            raise ValueError("problem.jobs: aboard and has_delivery must be 0 or 1, and a holder must exist")
    for index, vehicle in enumerate(problem.vehicles):
        ends = (vehicle["origin"], vehicle["depot"], vehicle["end"])
        if min(ends) < 0 or max(ends) >= places or not 0 <= vehicle["profile"] < len(problem.metres):
            raise ValueError("problem.vehicles: a place or a profile is not in the travel tables")
        if not (NOBODY <= vehicle["twin"] < vehicles and 0 <= routes.tours[index]["length"] < width - 1):
            raise ValueError("problem.vehicles: a twin or the length of a route is out of range")
        _require_valid_route(routes, index, places, seen)


@kernel
def _require_valid_route(routes: Routes, vehicle: int, places: int, seen: Integers) -> None:
    length = routes.tours[vehicle]["length"]
    for position, visit in enumerate(routes.visits[vehicle, : length + 2]):
        node, valid = visit["node"], visit["node"] == NOBODY
        if 0 < position <= length:
            valid = 0 <= node < len(seen) and not seen[node] and routes.holder[job_of(node)] == vehicle
            seen[node if valid else 0] = 1
        if not (valid and 0 <= visit["place"] < places and 0 <= visit["pickup_position"] <= position):
            raise ValueError("routes: change them through insert, remove or restore")
