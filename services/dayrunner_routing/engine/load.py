"""The load along a route, and whether a vehicle has room."""

from dayrunner_routing.engine.arrays import Integers, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel
from dayrunner_routing.engine.nodes import is_pickup, job_of


@inline_kernel
def overload(problem: Problem, row: Records, length: int, room: Integers, carried: Integers) -> int:
    """Fill in `carried` for a row of visits. Returns the total load collected in excess of `room`."""
    excess = 0
    for dimension in range(len(room)):
        load = 0
        for position in range(1, length + 1):
            job = job_of(row[position]["node"])
            load += problem.load[job, dimension] * problem.jobs[job]["aboard"]
        carried[0, dimension] = load
        for position in range(1, length + 1):
            amount = problem.load[job_of(row[position]["node"]), dimension]
            if is_pickup(row[position]["node"]):
                load += amount
                excess += max(min(amount, load - room[dimension]), 0)
            else:
                load -= amount
            carried[position, dimension] = load
    return excess


@inline_kernel
def has_room(problem: Problem, routes: Routes, job: int, vehicle: int, position: int) -> bool:
    """Whether the job fits beside what the vehicle carries on leaving that position."""
    for dimension in range(problem.load.shape[1]):
        amount, carried = problem.load[job, dimension], routes.carried[vehicle, position, dimension]
        if amount and carried + amount > problem.room[vehicle, dimension]:
            return False
    return True
