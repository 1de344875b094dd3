"""Finds a job's best place on a route, testing each place in constant time from the route's slack.

A result is the added cost, and then `first`, `last` and `depot` as `routes.insert` takes them.
"""

from dayrunner_routing.engine import timing
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, pasted_kernel
from dayrunner_routing.engine.load import has_room, has_room_to_collect
from dayrunner_routing.engine.nodes import delivery_node, is_depot_call, pickup_node
from dayrunner_routing.engine.rng import Rng, uniform

Offer = tuple[int, int, int, int]


@pasted_kernel
def scan_route(
    problem: Problem, routes: Routes, job: int, index: int, bound: int, rng: Rng, blink: float
) -> Offer:
    """The cheapest place below `bound`. Each place is skipped with probability `blink`."""
    if problem.jobs[job]["in_trip"]:
        return _scan_trips(problem, routes, job, index, bound, rng, blink)
    return _scan_pairs(problem, routes, job, index, bound, rng, blink)


@inline_kernel
def cost_to_take(problem: Problem, routes: Routes, job: int, index: int) -> int:
    """What the job costs on this vehicle, wherever it goes."""
    cost, tour = 0 if problem.jobs[job]["aboard"] else problem.affinity[job, index], routes.tours[index]
    return int(cost + (0 if tour["length"] or tour["metres"] else problem.vehicles[index]["fixed_cost"]))


@inline_kernel
def reload_cost(routes: Routes, index: int) -> int:
    """Breaks the tie between a further trip and an idle vehicle, which would be done sooner."""
    return int(routes.tours[index]["length"] > 0)


@inline_kernel
def _postponing_cost(row: Records, position: int, start: int, first: int) -> int:
    """What a later start adds at one visit. Call it for each visit after `first`, in order."""
    visit, pickup_position = row[position], row[position]["pickup_position"]
    earlier_s = row[pickup_position]["trial_late_s"] if pickup_position > first else visit["late_s"]
    cost, visit["trial_late_s"] = timing.start_cost(visit, start, earlier_s)
    return cost - timing.waiting_cost(visit, visit["start"])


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
def _scan_pairs(
    problem: Problem, routes: Routes, job: int, index: int, bound: int, rng: Rng, blink: float
) -> Offer:
    """For each pickup position, carry the delay down the route and try the delivery at each step."""
    vehicle, row, length = problem.vehicles[index], routes.visits[index], routes.tours[index]["length"]
    metres, metre_cost = problem.metres[vehicle["profile"]], vehicle["metre_cost"]
    pickup, delivery = problem.nodes[pickup_node(job)], problem.nodes[delivery_node(job)]
    aboard, delivers = problem.jobs[job]["aboard"], problem.jobs[job]["has_delivery"]
    source, target = timing.place_of(pickup, vehicle), delivery["place"]
    pickup_closes = timing.closing_time(problem, pickup_node(job), index)
    delivery_closes = timing.closing_time(problem, delivery_node(job), index)
    fixed_cost, best = cost_to_take(problem, routes, job, index), (bound, 0, 0, NOBODY)
    for first in range(1 if aboard else length + 1):
        here, free_at = row[first]["place"], timing.service_end(row[first])
        late_s = problem.jobs[job]["late_s"]
        # `cost` leaves out the leg from `here` to the next visit, which depends on where the delivery goes.
        cost = fixed_cost - row[first + 1]["metres"] * metre_cost
        if not aboard:
            cost, there = cost + metres[here, source] * metre_cost, row[first + 1]["place"]
            if cost + metres[source, there] * metre_cost >= best[0]:
                continue
            start = timing.earliest_start(problem, vehicle, here, max(free_at, pickup["known_at"]), pickup)
            if start > pickup_closes:
                continue
            added, late_s = timing.start_cost(pickup, start, late_s)
            cost, here, free_at = cost + added, source, start + pickup["service_s"]
            if not delivers:
                arrives_at = free_at + timing.drive_s(problem, vehicle, here, there)
                cost += metres[here, there] * metre_cost + _delay_cost(row, first + 1, arrives_at, first)
                if cost < best[0] and has_room_to_collect(problem, routes, job, index, first):
                    best = (cost, first, first, NOBODY) if uniform(rng) >= blink else best
                continue
        for last in range(first, length + 1):
            if free_at > delivery_closes or not has_room(problem, routes, job, index, last):
                break
            following = row[last + 1]
            there = following["place"]
            total = cost + (metres[here, target] + metres[target, there]) * metre_cost
            if total < best[0]:
                start = timing.earliest_start(problem, vehicle, here, free_at, delivery)
                total += timing.start_cost(delivery, start, late_s)[0]
                if start <= delivery_closes and total < best[0]:
                    leg_s = timing.drive_s(problem, vehicle, target, there)
                    total += _delay_cost(row, last + 1, start + delivery["service_s"] + leg_s, first)
                    if total < best[0] and has_room_to_collect(problem, routes, job, index, last):
                        best = (total, first, last, NOBODY) if uniform(rng) >= blink else best
            if last == length:
                break
            leg_s = following["drive_s"] if last > first else timing.drive_s(problem, vehicle, here, there)
            start = timing.service_start(following, free_at + leg_s)
            cost += metres[here, there] * metre_cost + _postponing_cost(row, last + 1, start, first)
            if free_at + leg_s > following["latest"] or cost >= best[0]:
                break
            cost -= row[last + 2]["metres"] * metre_cost
            here, free_at = there, start + following["service_s"]
    return best


@pasted_kernel
def _scan_trips(
    problem: Problem, routes: Routes, job: int, index: int, bound: int, rng: Rng, blink: float
) -> Offer:
    """Try a depot order in each trip that has room, and in a trip of its own wherever one could begin."""
    row, length, named = routes.visits[index], routes.tours[index]["length"], problem.jobs[job]["depot"]
    position, best = 0, (bound, 0, 0, NOBODY)
    while position <= length:
        visit = row[position]
        if is_depot_call(visit["node"]):
            if (named == NOBODY or named == visit["depot"]) and has_room(
                problem, routes, job, index, position
            ):
                cost, last = _join_trip(problem, routes, job, index, position, best[0], rng, blink)
                best = (cost, last, last, NOBODY) if cost < best[0] else best
            position = max(visit["last_order"], position + 1)
            continue
        for depot in range(max(named, 0), problem.depots.shape[1] if named == NOBODY else named + 1):
            cost = _new_trip(problem, routes, job, index, position, depot, best[0])
            best = (cost, position, position, depot) if cost < best[0] and uniform(rng) >= blink else best
        position += 1
    return best


@inline_kernel
def _join_trip(
    problem: Problem, routes: Routes, job: int, index: int, trip: int, bound: int, rng: Rng, blink: float
) -> tuple[int, int]:
    """Loading the order may delay the whole trip. Returns the least cost, and where to deliver."""
    vehicle, row, length = problem.vehicles[index], routes.visits[index], routes.tours[index]["length"]
    metres, metre_cost = problem.metres[vehicle["profile"]], vehicle["metre_cost"]
    pickup, delivery = problem.nodes[pickup_node(job)], problem.nodes[delivery_node(job)]
    target, closes = delivery["place"], timing.closing_time(problem, delivery_node(job), index)
    cost, best, room_until = cost_to_take(problem, routes, job, index), (bound, 0), trip
    start = max(row[trip]["start"], pickup["opens"]) + pickup["service_s"]
    for last in range(trip, length + 1 if start <= min(row[trip]["latest"], pickup["closes"]) else 0):
        visit, following = row[last], row[last + 1]
        free_at = start + visit["service_s"]
        if free_at > closes:
            break
        detour_m = metres[visit["place"], target] + metres[target, following["place"]] - following["metres"]
        total = cost + detour_m * metre_cost
        if total < best[0]:
            starts_at = timing.earliest_start(problem, vehicle, visit["place"], free_at, delivery)
            if starts_at <= closes:
                leg_s = timing.drive_s(problem, vehicle, target, following["place"])
                total += timing.start_cost(delivery, starts_at, problem.jobs[job]["late_s"])[0]
                total += _delay_cost(row, last + 1, starts_at + delivery["service_s"] + leg_s, trip)
                while total < best[0] and room_until < last:
                    room_until += 1
                    if not has_room(problem, routes, job, index, room_until):
                        return best
                if total < best[0] and has_room_to_collect(problem, routes, job, index, last):
                    best = (total, last) if uniform(rng) >= blink else best
        if following["node"] < 0:
            break
        start = timing.service_start(following, free_at + following["drive_s"])
        if start > following["start"] or following["late_cost"] * (following["due"] < following["closes"]):
            cost += _postponing_cost(row, last + 1, start, trip)
    return best


@inline_kernel
def _new_trip(
    problem: Problem, routes: Routes, job: int, index: int, after: int, depot: int, bound: int
) -> int:
    """The cost of a trip for this order alone, or INFEASIBLE. It counts on no room from unloading."""
    vehicle, entry, row = problem.vehicles[index], problem.depots[index, depot], routes.visits[index]
    pickup, delivery = problem.nodes[pickup_node(job)], problem.nodes[delivery_node(job)]
    metres, target = problem.metres[vehicle["profile"]], delivery["place"]
    here, there = row[after]["place"], row[after + 1]["place"]
    added_m = metres[here, entry["place"]] + metres[entry["place"], target] + metres[target, there]
    cost = cost_to_take(problem, routes, job, index) + reload_cost(routes, index)
    cost += (added_m - row[after + 1]["metres"]) * vehicle["metre_cost"]
    if cost >= bound or not has_room(problem, routes, job, index, after):
        return INFEASIBLE
    set_off_at = max(timing.service_end(row[after]), pickup["known_at"])
    loaded_at = max(timing.earliest_start(problem, vehicle, here, set_off_at, entry), pickup["opens"])
    loaded_at += entry["setup_s"] + pickup["service_s"]
    start = timing.earliest_start(problem, vehicle, entry["place"], loaded_at, delivery)
    if loaded_at > min(entry["closes"], pickup["closes"]):
        return INFEASIBLE
    if start > timing.closing_time(problem, delivery_node(job), index):
        return INFEASIBLE
    if not has_room_to_collect(problem, routes, job, index, after):
        return INFEASIBLE
    arrives_at = start + delivery["service_s"] + timing.drive_s(problem, vehicle, target, there)
    cost += timing.start_cost(delivery, start, problem.jobs[job]["late_s"])[0]
    return int(cost + _delay_cost(row, after + 1, arrives_at, after))
