"""The load along a route, and whether a vehicle has room."""

from dayrunner_routing.engine.arrays import NOBODY, Integers, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel
from dayrunner_routing.engine.layout import takes_on_for_depot, unloading_position
from dayrunner_routing.engine.nodes import is_depot_call, is_pickup, job_of


@inner_kernel
def overload(
    problem: Problem, vehicle: int, row: Records, length: int, room: Integers, carried: Integers
) -> int:
    """Fill in `carried` for a row that is laid out. Returns the total load taken on in excess of `room`."""
    excess, may_collect = 0, problem.vehicles[vehicle]["may_collect"]
    for dimension in range(len(room)):
        # First note at the origin and at each depot call what is loaded there for later deliveries.
        carried[0, dimension] = 0
        for position in range(1, length + 1):
            carried[position, dimension], node = 0, row[position]["node"]
            if node >= 0:
                job, amount = problem.jobs[job_of(node)], problem.load[job_of(node), dimension]
                carried[row[position]["trip"] * job["in_trip"], dimension] += amount * (
                    job["aboard"] | job["in_trip"]
                )
        load, for_any_depot = carried[0, dimension], problem.collected[vehicle, -1, dimension]
        for position in range(1, length + 1):
            node, taken = row[position]["node"], carried[position, dimension]
            if may_collect and row[position]["depot"] != NOBODY:
                load -= for_any_depot + _collected_for(problem, vehicle, row, position, dimension)
                for_any_depot = 0
            if not is_depot_call(node):
                amount, collected = problem.load[job_of(node), dimension], 0
                if may_collect and takes_on_for_depot(problem, node):
                    collected = problem.collect_load[job_of(node), dimension]
                    for_any_depot += collected if problem.jobs[job_of(node)]["depot"] == NOBODY else 0
                taken, load = (amount, load) if is_pickup(node) else (collected, load - amount)
            load += taken
            excess += max(min(taken, load - room[dimension]), 0)
            carried[position, dimension] = load
    return excess


@inline_kernel
def _collected_for(problem: Problem, vehicle: int, row: Records, position: int, dimension: int) -> int:
    """What the vehicle holds for the depot at `position` in particular."""
    depot, amount = row[position]["depot"], 0
    for earlier in range(position - 1, 0, -1):
        node = row[earlier]["node"]
        if row[earlier]["depot"] == depot:
            return amount
        if takes_on_for_depot(problem, node) and problem.jobs[job_of(node)]["depot"] == depot:
            amount += problem.collect_load[job_of(node), dimension]
    return int(amount + problem.collected[vehicle, depot, dimension])


@inline_kernel
def has_room(problem: Problem, routes: Routes, job: int, vehicle: int, position: int) -> bool:
    """Whether the job's load fits beside what the vehicle carries on leaving that position."""
    return _fits(problem.load[job], routes.carried[vehicle, position], problem.room[vehicle])


@inline_kernel
def has_room_to_collect(problem: Problem, routes: Routes, job: int, vehicle: int, after: int) -> bool:
    """Whether what the job takes on for a depot fits from that position until it is unloaded."""
    if not problem.jobs[job]["collects"]:
        return True
    row, length = routes.visits[vehicle], routes.tours[vehicle]["length"]
    for position in range(after, unloading_position(row, after, length, problem.jobs[job]["depot"])):
        if not _fits(problem.collect_load[job], routes.carried[vehicle, position], problem.room[vehicle]):
            return False
    return True


@inline_kernel
def _fits(added: Integers, carried: Integers, room: Integers) -> bool:
    for dimension in range(len(added)):
        if added[dimension] and carried[dimension] + added[dimension] > room[dimension]:
            return False
    return True
