"""Changes to a solution. Each leaves the route timed, priced and ready for constant-time tests."""

from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel, kernel, pasted_kernel
from dayrunner_routing.engine.full_timing import counts_hours, working_s
from dayrunner_routing.engine.layout import lay_out, only_unloads
from dayrunner_routing.engine.load import overload
from dayrunner_routing.engine.nodes import (
    delivery_node,
    depot_node,
    has_pickup,
    is_depot_call,
    job_of,
    pickup_node,
)
from dayrunner_routing.engine.schedule import busy_time_s, excuse_delays, is_stop, schedule


@kernel
def refresh(problem: Problem, routes: Routes, vehicle: int) -> int:
    """Recompute a route's times, loads, slack and totals from its nodes. Returns its cost."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    cost, end = schedule(problem, vehicle, row, tour["length"]), tour["length"] + 1
    if overload(problem, vehicle, row, tour["length"], problem.room[vehicle], routes.carried[vehicle]):
        cost = INFEASIBLE
    while row[end]["node"] != NOBODY:
        end += 1
    latest = free_until = INFEASIBLE
    metres = stops = busy_s = loading_s = 0
    for position in range(end, 0, -1):
        visit = row[position]
        latest = min(visit["closes"], latest - visit["service_s"])
        free_until = min(latest, free_until - visit["service_s"])
        if visit["wait_cost"]:
            free_until = min(free_until, max(visit["wait_from"], visit["start"]))
        if visit["late_cost"]:
            free_until = min(free_until, visit["due"] + visit["late_s"])
        visit["latest"], visit["latest_free_arrival"] = latest, free_until
        if len(problem.traffic):
            latest = timing.latest_departure(problem.traffic, latest, visit["drive_s"]) + visit["drive_s"]
        latest, free_until = latest - visit["drive_s"], free_until - visit["drive_s"]
        metres, stops, busy_s = metres + visit["metres"], stops + is_stop(visit), busy_s + busy_time_s(visit)
        loading_s += visit["service_s"] * (visit["depot"] != NOBODY)
    tour["cost"], tour["end"] = cost, end
    tour["metres"], tour["stops"], tour["busy_s"] = metres, stops, busy_s
    if counts_hours(problem.vehicles[vehicle]):
        tour["idle_s"] = working_s(problem, problem.vehicles[vehicle], row, end) - busy_s + loading_s
    return cost


@inline_kernel
def add_node(row: Records, length: int, after: int, node: int) -> int:
    """Returns the row's new length."""
    for position in range(length, after, -1):
        row[position + 1]["node"] = row[position]["node"]
    row[after + 1]["node"] = node
    return length + 1


@inline_kernel
def add_job(problem: Problem, row: Records, length: int, job: int, first: int, last: int, depot: int) -> int:
    """Add a job's nodes after positions `first` and `last`, and a call at `depot` before the first of them.

    A depot order's call follows `first`, and so stands for its pickup. Otherwise a job with one stop ignores
    the other position. The depot may be NOBODY. Returns the new length.
    """
    terms = problem.jobs[job]
    if terms["has_delivery"]:
        length = add_node(row, length, last, delivery_node(job))
    if has_pickup(terms):
        length = add_node(row, length, first, pickup_node(job))
    after = last if terms["aboard"] else first
    return length if depot == NOBODY else add_node(row, length, after, depot_node(depot))


@kernel
def insert(
    problem: Problem, routes: Routes, job: int, vehicle: int, first: int, last: int, depot: int
) -> int:
    """Positions refer to the route before the insertion; see `add_job`. Returns the route's new cost."""
    tour, routes.holder[job] = routes.tours[vehicle], vehicle
    tour["length"] = add_job(problem, routes.visits[vehicle], tour["length"], job, first, last, depot)
    loads = has_pickup(problem.jobs[job]) and timing.is_loading(problem.nodes[pickup_node(job)])
    if problem.vehicles[vehicle]["may_collect"] and (loads or depot != NOBODY):
        _drop_needless_unloadings(problem, routes, vehicle)
    return refresh(problem, routes, vehicle)


@inline_kernel
def remove(problem: Problem, routes: Routes, job: int) -> int:
    """Returns the route's new cost."""
    vehicle = routes.holder[job]
    routes.holder[job] = NOBODY
    return close_gaps(problem, routes, vehicle)


@kernel
def close_gaps(problem: Problem, routes: Routes, vehicle: int) -> int:
    """Drop the stops of jobs whose `holder` has changed, and depot calls that lose their purpose.

    Returns the route's new cost.
    """
    row, tour, kept = routes.visits[vehicle], routes.tours[vehicle], 0
    for position in range(1, tour["length"] + 1):
        node = row[position]["node"]
        if is_depot_call(node) or routes.holder[job_of(node)] == vehicle:
            kept += 0 if is_depot_call(node) and is_depot_call(row[kept]["node"]) else 1
            row[kept]["node"] = node
    tour["length"] = kept - is_depot_call(row[kept]["node"])
    cost = refresh(problem, routes, vehicle)
    for position in range(1, tour["length"] + 1):
        if only_unloads(row[position]):
            _drop_needless_unloadings(problem, routes, vehicle)
            return refresh(problem, routes, vehicle)
    return cost


@inner_kernel
def _drop_needless_unloadings(problem: Problem, routes: Routes, vehicle: int) -> None:
    """Drop each depot call that loads nothing, unless that breaks a rule. Leaves the row untimed."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    lay_out(problem, vehicle, row, tour["length"])
    for position in range(tour["length"], 0, -1):
        if only_unloads(row[position]):
            node, length = row[position]["node"], tour["length"] - 1
            for later in range(position, length + 1):
                row[later]["node"] = row[later + 1]["node"]
            breaks_a_rule = schedule(problem, vehicle, row, length) >= INFEASIBLE
            if breaks_a_rule or overload(
                problem, vehicle, row, length, problem.room[vehicle], routes.carried[vehicle]
            ):
                length = add_node(row, length, position - 1, node)
            tour["length"] = length


@inner_kernel
def save(routes: Routes, vehicle: int, orders: Integers) -> None:
    """Copy a route to its row of `orders`: its length, then its nodes."""
    orders[vehicle, 0] = routes.tours[vehicle]["length"]
    for position in range(1, orders[vehicle, 0] + 1):
        orders[vehicle, position] = routes.visits[vehicle, position]["node"]


@pasted_kernel
def restore(problem: Problem, routes: Routes, vehicle: int, orders: Integers) -> int:
    """Give a vehicle the route in its row of `orders`. Returns its cost."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    for position in range(1, tour["length"] + 1):
        node = row[position]["node"]
        if node >= 0 and routes.holder[job_of(node)] == vehicle:
            routes.holder[job_of(node)] = NOBODY
    tour["length"] = orders[vehicle, 0]
    for position in range(1, tour["length"] + 1):
        node = row[position]["node"] = orders[vehicle, position]
        if node >= 0:
            routes.holder[job_of(node)] = vehicle
    return refresh(problem, routes, vehicle)


@kernel
def save_all(routes: Routes, orders: Integers) -> None:
    for vehicle in range(len(routes.tours)):
        save(routes, vehicle, orders)


@kernel
def restore_all(problem: Problem, routes: Routes, orders: Integers) -> None:
    for vehicle in range(len(routes.tours)):
        restore(problem, routes, vehicle, orders)


def adopt_committed(problem: Problem, routes: Routes, orders: Integers) -> None:
    """Start from the routes that couriers already have, however late they are running."""
    restore_all(problem, routes, orders)
    for vehicle in (routes.tours["cost"] >= INFEASIBLE).nonzero()[0].tolist():
        excuse_delays(problem, vehicle, routes.visits[vehicle], orders[vehicle, 0])
        refresh(problem, routes, vehicle)


@kernel
def total_cost(routes: Routes) -> int:
    cost = 0
    for vehicle in range(len(routes.tours)):
        cost = min(cost + routes.tours[vehicle]["cost"], INFEASIBLE)
    return cost


@kernel
def left_out(problem: Problem, routes: Routes) -> tuple[int, int]:
    """The total `worth` and `skip_cost` of the jobs without a vehicle."""
    worth = skip_cost = 0
    for job in range(len(routes.holder)):
        if routes.holder[job] == NOBODY:
            worth, skip_cost = worth + problem.jobs[job]["worth"], skip_cost + problem.jobs[job]["skip_cost"]
    return worth, skip_cost


@kernel
def missed_worth(problem: Problem, routes: Routes) -> int:
    return left_out(problem, routes)[0]
