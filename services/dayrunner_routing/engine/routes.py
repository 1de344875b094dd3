"""Changes to a solution. Each leaves the route timed, priced and ready for constant-time tests."""

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.load import overload
from dayrunner_routing.engine.nodes import delivery_node, job_of, pickup_node
from dayrunner_routing.engine.schedule import excuse_delays, schedule


@kernel
def refresh(problem: Problem, routes: Routes, vehicle: int) -> int:
    """Recompute a route's times, loads and slack from its nodes. Returns its cost."""
    row, length = routes.visits[vehicle], routes.tours[vehicle]["length"]
    cost = schedule(problem, vehicle, row, length)
    if overload(problem, row, length, problem.room[vehicle], routes.carried[vehicle]):
        cost = INFEASIBLE
    latest = free_until = INFEASIBLE
    for position in range(length + 1, 0, -1):
        visit = row[position]
        latest = min(visit["closes"], latest - visit["service_s"])
        free_until = min(latest, free_until - visit["service_s"])
        if visit["tight_cost"]:
            free_until = min(free_until, max(visit["tight_from"], visit["start"]))
        elif visit["late_cost"]:
            free_until = min(free_until, visit["due"] + visit["late_s"])
        visit["latest"], visit["latest_free_arrival"] = latest, free_until
        latest, free_until = latest - visit["drive_s"], free_until - visit["drive_s"]
    routes.tours[vehicle]["cost"] = cost
    return cost


@kernel
def insert(
    problem: Problem, routes: Routes, job: int, vehicle: int, pickup_after: int, delivery_after: int
) -> int:
    """Both positions refer to the route before the insertion. Returns the route's new cost."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    collects, delivers = 1 - problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    for position in range(tour["length"], pickup_after, -1):
        shift = collects + (delivers if position > delivery_after else 0)
        row[position + shift]["node"] = row[position]["node"]
    if collects:
        row[pickup_after + 1]["node"] = pickup_node(job)
    if delivers:
        row[delivery_after + collects + 1]["node"] = delivery_node(job)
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
        if routes.holder[job_of(row[position]["node"])] == vehicle:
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
        if routes.holder[job_of(row[position]["node"])] == vehicle:
            routes.holder[job_of(row[position]["node"])] = NOBODY
    tour["length"] = orders[vehicle, 0]
    for position in range(1, tour["length"] + 1):
        row[position]["node"] = orders[vehicle, position]
        routes.holder[job_of(orders[vehicle, position])] = vehicle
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
