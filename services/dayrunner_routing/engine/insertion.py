"""Best paired insertion. A result is (added cost, pickup after, delivery after), as `insert` takes them."""

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.rng import Rng, uniform
from dayrunner_routing.engine.schedule import closing_time, drive_s, late_cost, place_of, schedule


@kernel
def best_insertion(
    problem: Problem, routes: Routes, job: int, first: int, stop: int, bound: int, rng: Rng, blink: float
) -> tuple[int, int, int, int]:
    """The cheapest place below `bound` on vehicles `first` to `stop - 1`: (cost, vehicle, after, after).

    The vehicle is NOBODY if there is none. Each place is overlooked with probability `blink`.
    """
    best = (bound, NOBODY, 0, 0)
    for vehicle in range(first, stop):
        tour, twin = routes.tours[vehicle], problem.vehicles[vehicle]["twin"]
        if problem.affinity[job, vehicle] >= INFEASIBLE or tour["cost"] >= INFEASIBLE:
            continue
        if tour["length"] == 0 and twin >= first and routes.tours[twin]["length"] == 0:
            continue
        if problem.vehicles[vehicle]["intricate"]:
            cost, pickup_after, delivery_after = _try_each(problem, routes, job, vehicle, best[0])
        else:
            cost, pickup_after, delivery_after = scan_route(
                problem, routes, job, vehicle, best[0], rng, blink
            )
        if cost < best[0]:
            best = (cost, vehicle, pickup_after, delivery_after)
    return best


@kernel
def insertion_cost(
    problem: Problem, routes: Routes, job: int, vehicle: int, pickup_after: int, delivery_after: int
) -> int:
    """What one given insertion would add, or INFEASIBLE. Leaves the timed route in `routes.trial`."""
    row, tour = routes.visits[vehicle], routes.tours[vehicle]
    collects, delivers = not problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    for position in range(pickup_after, (delivery_after if delivers else tour["length"]) + 1):
        if not has_room(problem, routes, job, vehicle, position):
            return INFEASIBLE
    length = 0
    for position in range(tour["length"] + 1):
        if position > 0:
            length += 1
            routes.trial[length]["node"] = row[position]["node"]
        if collects and position == pickup_after:
            length += 1
            routes.trial[length]["node"] = 2 * job
        if delivers and position == delivery_after:
            length += 1
            routes.trial[length]["node"] = 2 * job + 1
    cost = schedule(problem, vehicle, routes.trial, length)
    return INFEASIBLE if cost >= INFEASIBLE else int(cost - tour["cost"])


@inline_kernel
def has_room(problem: Problem, routes: Routes, job: int, vehicle: int, position: int) -> bool:
    for dimension in range(problem.load.shape[1]):
        amount = problem.load[job, dimension]
        if (
            amount
            and routes.carried[vehicle, position, dimension] + amount > problem.room[vehicle, dimension]
        ):
            return False
    return True


@inline_kernel
def delay_cost(row: Records, position: int, arrives_at: int) -> int:
    """What reaching a visit at a later time adds to the rest of its route, or INFEASIBLE."""
    if arrives_at > row[position]["latest"]:
        return INFEASIBLE
    cost = 0
    while arrives_at > row[position]["calm_until"]:
        visit = row[position]
        start = max(arrives_at, visit["opens"])
        cost += late_cost(visit, start) - late_cost(visit, visit["start"])
        position += 1
        arrives_at = start + visit["service_s"] + row[position]["drive_s"]
    return cost


@inline_kernel
def scan_route(
    problem: Problem, routes: Routes, job: int, index: int, bound: int, rng: Rng, blink: float
) -> tuple[int, int, int]:
    """For each pickup position, carry the delay down the route and try the delivery at each step."""
    vehicle, row, length = problem.vehicles[index], routes.visits[index], routes.tours[index]["length"]
    metres, metre_cost = problem.metres[vehicle["profile"]], vehicle["metre_cost"]
    pickup, delivery = problem.nodes[2 * job], problem.nodes[2 * job + 1]
    aboard, delivers = problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    source, target = place_of(pickup, vehicle), delivery["place"]
    pickup_closes, delivery_closes = (
        closing_time(problem, 2 * job, index),
        closing_time(problem, 2 * job + 1, index),
    )
    fee = (0 if aboard else problem.affinity[job, index]) + (0 if length else vehicle["fixed_cost"])
    best = (bound, 0, 0)
    for first in range(1 if aboard else length + 1):
        here, free_at = row[first]["place"], row[first]["start"] + row[first]["service_s"]
        # `cost` leaves out the leg from `here` to the next visit, which depends on where the delivery goes.
        cost = fee - row[first + 1]["metres"] * metre_cost
        if not aboard:
            cost += metres[here, source] * metre_cost
            if cost + metres[source, row[first + 1]["place"]] * metre_cost >= best[0]:
                continue
            start = max(
                max(free_at, pickup["known_at"]) + drive_s(problem, vehicle, here, source), pickup["opens"]
            )
            if start > pickup_closes:
                continue
            cost += late_cost(pickup, start)
            here, free_at = source, start + pickup["service_s"]
        for last in range(first, length + 1):
            if free_at > delivery_closes or not has_room(problem, routes, job, index, last):
                break
            following = row[last + 1]
            there = following["place"]
            if delivers:
                total = cost + (metres[here, target] + metres[target, there]) * metre_cost
                if total < best[0]:
                    start = max(free_at + drive_s(problem, vehicle, here, target), delivery["opens"])
                    total += late_cost(delivery, start)
                    if start <= delivery_closes and total < best[0]:
                        onward_at = start + delivery["service_s"] + drive_s(problem, vehicle, target, there)
                        total += delay_cost(row, last + 1, onward_at)
                        if total < best[0] and uniform(rng) >= blink:
                            best = (total, first, last)
            arrives_at = free_at + (
                following["drive_s"] if last > first else drive_s(problem, vehicle, here, there)
            )
            start = max(arrives_at, following["opens"])
            cost += metres[here, there] * metre_cost
            cost += late_cost(following, start) - late_cost(following, following["start"])
            if arrives_at > following["latest"] or cost >= best[0]:
                break
            if last < length:
                cost -= row[last + 2]["metres"] * metre_cost
            elif not delivers and uniform(rng) >= blink:
                best = (cost, first, first)
            here, free_at = there, start + following["service_s"]
    return best


@kernel
def _try_each(problem: Problem, routes: Routes, job: int, index: int, bound: int) -> tuple[int, int, int]:
    """Price exactly each pair of positions whose detour alone does not rule it out."""
    vehicle, row, length = problem.vehicles[index], routes.visits[index], routes.tours[index]["length"]
    metres = problem.metres[vehicle["profile"]]
    aboard, delivers = problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    source, target = place_of(problem.nodes[2 * job], vehicle), problem.nodes[2 * job + 1]["place"]
    best = (bound, 0, 0)
    for first in range(1 if aboard else length + 1):
        here, there = row[first]["place"], row[first + 1]["place"]
        detour = 0 if aboard else metres[here, source] + metres[source, there] - row[first + 1]["metres"]
        for last in range(first, length + 1 if delivers else first + 1):
            added = detour
            if delivers:
                here = source if last == first and not aboard else row[last]["place"]
                there = row[last + 1]["place"]
                added += metres[here, target] + metres[target, there] - metres[here, there]
            if added * vehicle["metre_cost"] < best[0]:
                cost = insertion_cost(problem, routes, job, index, first, last)
                if cost < best[0]:
                    best = (cost, first, last)
    return best
