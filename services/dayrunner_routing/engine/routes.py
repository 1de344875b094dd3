"""Changes to a solution. Each leaves the route timed, priced and ready for constant-time tests."""

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.schedule import excuse_delays, schedule


@kernel
def refresh(problem: Problem, routes: Routes, vehicle: int) -> int:
    """Work out everything else from a route's nodes and length. Returns its cost."""
    row, length = routes.visits[vehicle], routes.tours[vehicle]["length"]
    cost = schedule(problem, vehicle, row, length)
    if not _weigh(problem, routes, vehicle):
        cost = INFEASIBLE
    latest = calm_until = INFEASIBLE
    for position in range(length + 1, 0, -1):
        visit = row[position]
        latest = min(visit["closes"], latest - visit["service_s"])
        calm_until = min(latest, calm_until - visit["service_s"])
        if visit["tight_cost"]:
            calm_until = min(calm_until, max(visit["tight_from"], visit["start"]))
        elif visit["late_cost"]:
            calm_until = min(calm_until, max(visit["due"], visit["start"]))
        visit["latest"], visit["calm_until"] = latest, calm_until
        latest, calm_until = latest - visit["drive_s"], calm_until - visit["drive_s"]
    routes.tours[vehicle]["cost"] = cost
    return cost


@inline_kernel
def _weigh(problem: Problem, routes: Routes, vehicle: int) -> bool:
    row, length, fits = routes.visits[vehicle], routes.tours[vehicle]["length"], True
    for dimension in range(problem.load.shape[1]):
        load = 0
        for position in range(1, length + 1):
            job = row[position]["node"] // 2
            load += problem.load[job, dimension] * problem.jobs[job]["aboard"]
        routes.carried[vehicle, 0, dimension] = load
        for position in range(1, length + 1):
            node = row[position]["node"]
            amount = problem.load[node // 2, dimension]
            load += -amount if node % 2 else amount
            routes.carried[vehicle, position, dimension] = load
            if node % 2 == 0 and amount > 0 and load > problem.room[vehicle, dimension]:
                fits = False
    return fits


@kernel
def insert(
    problem: Problem, routes: Routes, job: int, vehicle: int, pickup_after: int, delivery_after: int
) -> int:
    """Both positions count the route as it is now. Returns the route's new cost."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    collects, delivers = 1 - problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    for position in range(tour["length"], pickup_after, -1):
        shift = collects + (delivers if position > delivery_after else 0)
        row[position + shift]["node"] = row[position]["node"]
    if collects:
        row[pickup_after + 1]["node"] = 2 * job
    if delivers:
        row[delivery_after + collects + 1]["node"] = 2 * job + 1
    tour["length"] += collects + delivers
    routes.holder[job] = vehicle
    return refresh(problem, routes, vehicle)


@kernel
def remove(problem: Problem, routes: Routes, job: int) -> int:
    """Returns the route's new cost."""
    vehicle = routes.holder[job]
    routes.holder[job] = NOBODY
    return close_gaps(problem, routes, vehicle)


@kernel
def close_gaps(problem: Problem, routes: Routes, vehicle: int) -> int:
    """Drop the stops of jobs whose `holder` is no longer this vehicle. Returns the route's new cost."""
    row, kept = routes.visits[vehicle], 0
    for position in range(1, routes.tours[vehicle]["length"] + 1):
        if routes.holder[row[position]["node"] // 2] == vehicle:
            kept += 1
            row[kept]["node"] = row[position]["node"]
    routes.tours[vehicle]["length"] = kept
    return refresh(problem, routes, vehicle)


@kernel
def save(routes: Routes, vehicle: int, orders: Integers) -> None:
    """Copy a route to its row of `orders`: its length, then its nodes."""
    orders[vehicle, 0] = routes.tours[vehicle]["length"]
    for position in range(1, orders[vehicle, 0] + 1):
        orders[vehicle, position] = routes.visits[vehicle, position]["node"]


@kernel
def restore(problem: Problem, routes: Routes, vehicle: int, orders: Integers) -> int:
    """Give a vehicle the route in its row of `orders`. Returns its cost."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    for position in range(1, tour["length"] + 1):
        if routes.holder[row[position]["node"] // 2] == vehicle:
            routes.holder[row[position]["node"] // 2] = NOBODY
    tour["length"] = orders[vehicle, 0]
    for position in range(1, tour["length"] + 1):
        row[position]["node"] = orders[vehicle, position]
        routes.holder[orders[vehicle, position] // 2] = vehicle
    return refresh(problem, routes, vehicle)


@kernel
def save_all(routes: Routes, orders: Integers) -> None:
    for vehicle in range(len(routes.tours)):
        save(routes, vehicle, orders)


@kernel
def restore_all(problem: Problem, routes: Routes, orders: Integers) -> None:
    for vehicle in range(len(routes.tours)):
        restore(problem, routes, vehicle, orders)


@kernel
def adopt_committed(problem: Problem, routes: Routes, orders: Integers) -> None:
    """Start from the routes that couriers already have, however late they are running."""
    for vehicle in range(len(routes.tours)):
        if restore(problem, routes, vehicle, orders) >= INFEASIBLE:
            excuse_delays(problem, vehicle, routes.visits[vehicle], orders[vehicle, 0])
            refresh(problem, routes, vehicle)


@kernel
def total_cost(routes: Routes) -> int:
    cost = 0
    for vehicle in range(len(routes.tours)):
        cost = min(cost + routes.tours[vehicle]["cost"], INFEASIBLE)
    return cost


@kernel
def missed_worth(problem: Problem, routes: Routes) -> int:
    worth = 0
    for job in range(len(routes.holder)):
        if routes.holder[job] == NOBODY:
            worth += problem.jobs[job]["worth"]
    return worth
