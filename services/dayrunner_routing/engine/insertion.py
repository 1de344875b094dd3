"""Best paired insertion. A result is (added cost, pickup after, delivery after), as `insert` takes them."""

from collections.abc import Iterator

from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel, plain_or_compiled
from dayrunner_routing.engine.load import has_room
from dayrunner_routing.engine.nodes import delivery_node, job_of, pickup_node
from dayrunner_routing.engine.rng import Rng, uniform
from dayrunner_routing.engine.schedule import schedule


@kernel
def best_insertion(
    problem: Problem, routes: Routes, job: int, first: int, stop: int, bound: int, rng: Rng, blink: float
) -> tuple[int, int, int, int]:
    """The cheapest place below `bound` on vehicles `first` to `stop - 1`: (cost, vehicle, after, after).

    The vehicle is NOBODY if there is none. Each place is skipped with probability `blink`.
    """
    best = (bound, NOBODY, 0, 0)
    for vehicle in range(first, stop):
        tour = routes.tours[vehicle]
        if tour["cost"] >= INFEASIBLE or not is_candidate(problem, routes, job, vehicle, first):
            continue
        if problem.vehicles[vehicle]["needs_full_timing"]:
            found = _try_each(problem, routes, job, vehicle, best[0])
        else:
            found = scan_route(problem, routes, job, vehicle, best[0], rng, blink)
        if found[0] < best[0]:
            best = (found[0], vehicle, found[1], found[2])
    return best


@inline_kernel
def is_candidate(problem: Problem, routes: Routes, job: int, vehicle: int, first: int) -> bool:
    """Whether the vehicle may take the job, and does not duplicate an idle vehicle from `first` on."""
    if problem.affinity[job, vehicle] >= INFEASIBLE:  # One eager expression compiles to slower code.
        return False
    twin = problem.vehicles[vehicle]["twin"]
    return bool(routes.tours[vehicle]["length"] > 0 or twin < first or routes.tours[twin]["length"] > 0)


@plain_or_compiled
def positions(length: int, aboard: bool, has_delivery: bool) -> Iterator[tuple[int, int]]:
    """Every (pickup after, delivery after) at which a job could join a route of that length."""
    for first in range(1 if aboard else length + 1):
        for last in range(first, length + 1 if has_delivery else first + 1):
            yield first, last


@inline_kernel
def write_trial(
    problem: Problem, routes: Routes, vehicle: int, removed: int, added: int, first: int, last: int
) -> int:
    """Put in `routes.trial` the nodes of a route without one job and with another. Returns its length.

    Either job may be NOBODY. The new stops come after `first` and `last` of the stops that stay.
    """
    row, trial = routes.visits[vehicle], routes.trial
    collects = added != NOBODY and not problem.jobs[added]["aboard"]
    delivers = added != NOBODY and problem.jobs[added]["has_delivery"] > 0
    length = kept = 0
    for position in range(routes.tours[vehicle]["length"] + 1):
        if position > 0:
            if job_of(row[position]["node"]) == removed:
                continue
            kept, length = kept + 1, length + 1
            trial[length]["node"] = row[position]["node"]
        if collects and kept == first:
            length += 1
            trial[length]["node"] = pickup_node(added)
        if delivers and kept == last:
            length += 1
            trial[length]["node"] = delivery_node(added)
    return length


@kernel
def insertion_cost(problem: Problem, routes: Routes, job: int, vehicle: int, first: int, last: int) -> int:
    """What one given insertion would add, or INFEASIBLE. Leaves the timed route in `routes.trial`."""
    tour = routes.tours[vehicle]
    for position in range(first, (last if problem.jobs[job]["has_delivery"] else tour["length"]) + 1):
        if not has_room(problem, routes, job, vehicle, position):
            return INFEASIBLE
    length = write_trial(problem, routes, vehicle, NOBODY, job, first, last)
    cost = schedule(problem, vehicle, routes.trial, length)
    return INFEASIBLE if cost >= INFEASIBLE else int(cost - tour["cost"])


@inline_kernel
def _postponing_cost(row: Records, position: int, start: int, first: int) -> int:
    """What a later start adds at one visit. Call it for each visit after `first`, in order."""
    visit, pickup_position = row[position], row[position]["pickup_position"]
    earlier_s = row[pickup_position]["trial_late_s"] if pickup_position > first else visit["late_s"]
    cost, visit["trial_late_s"] = timing.start_cost(visit, start, earlier_s)
    return cost - timing.tightness_cost(visit, visit["start"])


@inline_kernel
def _delay_cost(row: Records, position: int, arrives_at: int, first: int) -> int:
    """What reaching a visit at a later time adds to the rest of its route, or INFEASIBLE."""
    if arrives_at > row[position]["latest"]:
        return INFEASIBLE
    cost = 0
    while arrives_at > row[position]["latest_free_arrival"] and row[position]["node"] != NOBODY:
        start = timing.service_start(row[position], arrives_at)
        cost += _postponing_cost(row, position, start, first)
        arrives_at = start + row[position]["service_s"] + row[position + 1]["drive_s"]
        position += 1
    return cost


@inline_kernel
def scan_route(
    problem: Problem, routes: Routes, job: int, index: int, bound: int, rng: Rng, blink: float
) -> tuple[int, int, int]:
    """The cheapest of `positions` below `bound`, found without timing the route again for each.

    For each pickup position, it carries the delay down the route and tries the delivery at each step.
    """
    vehicle, row, length = problem.vehicles[index], routes.visits[index], routes.tours[index]["length"]
    metres, metre_cost = problem.metres[vehicle["profile"]], vehicle["metre_cost"]
    pickup, delivery = problem.nodes[pickup_node(job)], problem.nodes[delivery_node(job)]
    aboard, delivers = problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    source, target = timing.place_of(pickup, vehicle), delivery["place"]
    pickup_closes = timing.closing_time(problem, pickup_node(job), index)
    delivery_closes = timing.closing_time(problem, delivery_node(job), index)
    fixed_cost = 0 if aboard else problem.affinity[job, index]
    fixed_cost += 0 if length or row[1]["metres"] else vehicle["fixed_cost"]
    best = (bound, 0, 0)
    for first in range(1 if aboard else length + 1):
        here, free_at = row[first]["place"], timing.service_end(row[first])
        late_s = problem.jobs[job]["late_s"]
        # `cost` leaves out the leg from `here` to the next visit, which depends on where the delivery goes.
        cost = fixed_cost - row[first + 1]["metres"] * metre_cost
        if not aboard:
            cost += metres[here, source] * metre_cost
            if cost + metres[source, row[first + 1]["place"]] * metre_cost >= best[0]:
                continue
            start = timing.earliest_start(problem, vehicle, here, max(free_at, pickup["known_at"]), pickup)
            if start > pickup_closes:
                continue
            added, late_s = timing.start_cost(pickup, start, late_s)
            cost, here, free_at = cost + added, source, start + pickup["service_s"]
        for last in range(first, length + 1):
            if free_at > delivery_closes or not has_room(problem, routes, job, index, last):
                break
            following = row[last + 1]
            there = following["place"]
            if delivers:
                total = cost + (metres[here, target] + metres[target, there]) * metre_cost
                if total < best[0]:
                    start = timing.earliest_start(problem, vehicle, here, free_at, delivery)
                    total += timing.start_cost(delivery, start, late_s)[0]
                    if start <= delivery_closes and total < best[0]:
                        leg_s = timing.drive_s(problem, vehicle, target, there)
                        total += _delay_cost(row, last + 1, start + delivery["service_s"] + leg_s, first)
                        if total < best[0] and uniform(rng) >= blink:
                            best = (total, first, last)
            leg_s = following["drive_s"] if last > first else timing.drive_s(problem, vehicle, here, there)
            start = timing.service_start(following, free_at + leg_s)
            cost += metres[here, there] * metre_cost + _postponing_cost(row, last + 1, start, first)
            if free_at + leg_s > following["latest"] or cost >= best[0]:
                break
            if last < length:
                cost -= row[last + 2]["metres"] * metre_cost
            elif not delivers and uniform(rng) >= blink:
                best = (cost, first, first)
            here, free_at = there, start + following["service_s"]
    return best


@kernel
def _try_each(problem: Problem, routes: Routes, job: int, index: int, bound: int) -> tuple[int, int, int]:
    """Time the whole route for each pair of positions whose detour alone does not rule it out."""
    vehicle, row, length = problem.vehicles[index], routes.visits[index], routes.tours[index]["length"]
    metres = problem.metres[vehicle["profile"]]
    aboard, delivers = problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    source = timing.place_of(problem.nodes[pickup_node(job)], vehicle)
    target, best = problem.nodes[delivery_node(job)]["place"], (bound, 0, 0)
    for first, last in positions(length, aboard, delivers):
        here, there = row[first]["place"], row[first + 1]["place"]
        added = 0 if aboard else metres[here, source] + metres[source, there] - row[first + 1]["metres"]
        if delivers:
            here = source if last == first and not aboard else row[last]["place"]
            added += timing.detour_m(metres, here, target, row[last + 1]["place"])
        if added * vehicle["metre_cost"] < best[0]:
            cost = insertion_cost(problem, routes, job, index, first, last)
            if cost < best[0]:
                best = (cost, first, last)
    return best
