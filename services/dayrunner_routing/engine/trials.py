"""Prices an insertion by timing the whole route, which holds under every rule."""

from collections.abc import Iterator

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Routes
from dayrunner_routing.engine.bounds import may_cost_less
from dayrunner_routing.engine.compiled import inline_kernel, kernel, pasted_kernel
from dayrunner_routing.engine.load import overload
from dayrunner_routing.engine.nodes import has_pickup, is_depot_call, job_of
from dayrunner_routing.engine.rng import Rng, uniform
from dayrunner_routing.engine.routes import add_job
from dayrunner_routing.engine.scans import Offer, reload_cost
from dayrunner_routing.engine.schedule import schedule


@inline_kernel
def positions(length: int, only_delivers: bool, has_delivery: bool) -> Iterator[tuple[int, int]]:
    """Every (pickup after, delivery after) at which a job could join a route of that length."""
    for first in range(1 if only_delivers else length + 1):
        for last in range(first, length + 1 if has_delivery else first + 1):
            yield first, last


@inline_kernel
def copy_to_trial(routes: Routes, vehicle: int, without: int) -> int:
    """Put a route's nodes in `routes.trial`, leaving out one job or NOBODY. Returns the length."""
    row, length = routes.visits[vehicle], 0
    for position in range(1, routes.tours[vehicle]["length"] + 1):
        if job_of(row[position]["node"]) != without:
            length += 1
            routes.trial[length]["node"] = row[position]["node"]
    return length


@kernel
def insertion_cost(
    problem: Problem, routes: Routes, job: int, vehicle: int, first: int, last: int, depot: int
) -> int:
    """What one given insertion would add, or INFEASIBLE. Leaves the timed route in `routes.trial`."""
    length = add_job(problem, routes.trial, copy_to_trial(routes, vehicle, NOBODY), job, first, last, depot)
    cost = schedule(problem, vehicle, routes.trial, length)
    if cost >= INFEASIBLE or overload(
        problem, vehicle, routes.trial, length, problem.room[vehicle], routes.carried[-1]
    ):
        return INFEASIBLE
    return int(cost - routes.tours[vehicle]["cost"])


@inline_kernel
def may_call_at_depot(problem: Problem, routes: Routes, index: int, after: int) -> bool:
    """A new depot call may follow a stop, or the origin, once the orders of the last trip are delivered."""
    row = routes.visits[index]
    trip_is_over = row[row[after]["trip"]]["last_order"] <= after and not is_depot_call(row[after]["node"])
    return bool(problem.vehicles[index]["adds_depot_calls"] and trip_is_over)


@pasted_kernel
def try_each(
    problem: Problem, routes: Routes, job: int, index: int, bound: int, rng: Rng, blink: float
) -> Offer:
    """As `scan_route`, under every rule. Without `needs_full_timing`, it tries only new depot calls."""
    terms, best = problem.jobs[job], (bound, 0, 0, NOBODY)
    in_full, paired = problem.vehicles[index]["needs_full_timing"], has_pickup(terms)
    wants_depot = terms["in_trip"] or _lacks_room_somewhere(problem, routes, job, index)
    if not (in_full or wants_depot):
        return best
    row, length = routes.visits[index], routes.tours[index]["length"]
    for first in range(length + 1):
        calls = wants_depot and may_call_at_depot(problem, routes, index, first)
        is_carried = terms["has_delivery"] and (paired or (terms["in_trip"] and calls)) and (calls or in_full)
        for last in range(first, length + 1 if is_carried else first + 1):
            if terms["in_trip"] and row[last]["trip"] > first:
                break  # It would be loaded at that later call instead.
            plainly = in_full and (paired or last == first)
            for depot in range(NOBODY if plainly else 0, problem.depots.shape[1] if calls else 0):
                tie = 0 if depot == NOBODY else reload_cost(routes, index)
                bound = best[0] - tie
                if (
                    may_cost_less(problem, routes, job, index, (first, last, depot), bound)
                    and uniform(rng) >= blink
                ):
                    cost = insertion_cost(problem, routes, job, index, first, last, depot) + tie
                    best = (cost, first, last, depot) if cost < best[0] else best
    return best


@inline_kernel
def _lacks_room_somewhere(problem: Problem, routes: Routes, job: int, index: int) -> bool:
    """Whether an unloading could be of use to the job."""
    for position in range(routes.tours[index]["length"] + 1 if problem.vehicles[index]["may_collect"] else 0):
        for dimension in range(problem.load.shape[1]):
            most = max(problem.load[job, dimension], problem.collect_load[job, dimension])
            if routes.carried[index, position, dimension] + most > problem.room[index, dimension]:
                return True
    return False
