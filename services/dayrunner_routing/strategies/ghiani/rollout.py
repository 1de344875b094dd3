"""Plays a sampled future: each request, as it comes, goes by cheapest insertion to a fleet on the move.

Candidates differ in one vehicle, so their futures have most in common. All that a vehicle does follows from
its timing and the sampled requests that it wins, so each such history is driven once and then looked up.
"""

from typing import NamedTuple

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import ANYWHERE, INFEASIBLE, NOBODY, Integers, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.nodes import is_pickup, job_of
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.routes import insert, refresh
from dayrunner_routing.engine.timing import drive_s, service_start, start_cost


class TimingArrays(NamedTuple):
    """A row for each vehicle as it stands, then one for each candidate."""

    vehicle: Integers
    orders: Integers
    """The route's length, then its nodes."""
    holds: Integers
    """By node: the vehicle does not set off for it sooner."""
    home: Integers
    """The place to go to afterwards, or ANYWHERE."""


class World(NamedTuple):
    """A problem without traffic that the kernels here write to, and what it was before they did."""

    problem: Problem
    routes: Routes
    vehicles: Records
    jobs: Records
    room: Integers
    rng: Rng


class Future(NamedTuple):
    """Its requests are the jobs from `first_job` on."""

    first_job: int
    made_at: Integers
    miss_cost: int
    """For a request that nobody can take."""


class Histories(NamedTuple):
    """Scratch space. A history is a timing and the requests won since; columns are the future's requests."""

    timing: Integers
    won: Integers
    offers: Integers
    """What each later request would add."""
    sequels: Integers
    """The history in which it wins that request too, or NOBODY if that is not driven yet."""
    cost: Integers
    current: Integers
    """By vehicle."""


@kernel
def roll_out(
    world: World,
    timings: TimingArrays,
    future: Future,
    histories: Histories,
    rivals: Integers,
    costs: Integers,
) -> None:
    """Fill `costs` with what the known and the sampled requests cost under each of the rival candidates."""
    fleet, count = len(world.vehicles), len(future.made_at)
    for history in range(fleet + len(rivals)):
        histories.timing[history] = history if history < fleet else fleet + rivals[history - fleet]
        for request in range(count):
            histories.won[history, request] = False
        _drive(world, timings, future, histories, history)
    driven = fleet + len(rivals)
    for rival in range(len(rivals)):
        current, costs[rival] = histories.current, 0
        for vehicle in range(fleet):
            current[vehicle] = vehicle
        current[timings.vehicle[fleet + rivals[rival]]] = fleet + rival
        for request in range(count):
            winner, least = NOBODY, INFEASIBLE // 2
            for vehicle in range(fleet):
                if histories.offers[current[vehicle], request] < least:
                    winner, least = vehicle, histories.offers[current[vehicle], request]
            if winner == NOBODY:
                costs[rival] += future.miss_cost
                continue
            before = current[winner]
            if histories.sequels[before, request] == NOBODY:
                histories.sequels[before, request] = driven
                histories.timing[driven] = histories.timing[before]
                for other in range(count):
                    histories.won[driven, other] = histories.won[before, other] or other == request
                _drive(world, timings, future, histories, driven)
                driven += 1
            current[winner] = histories.sequels[before, request]
        for vehicle in range(fleet):
            costs[rival] += histories.cost[current[vehicle]]


@kernel
def _drive(world: World, timings: TimingArrays, future: Future, histories: Histories, history: int) -> None:
    """Work out a history's offers and its cost."""
    problem, routes, timing = world.problem, world.routes, histories.timing[history]
    index, count = timings.vehicle[timing], len(future.made_at)
    vehicle, row, tour = problem.vehicles[index], routes.visits[index], routes.tours[index]
    _rewind(world, timings, future, timing)
    wins_left = 0
    for request in range(count):
        wins_left += histories.won[history, request]
    cost, home, holding = 0, timings.home[timing], True
    for request in range(count + 1):
        now = future.made_at[request] if request < count else 2 * NEVER
        while tour["length"]:
            hold = timings.holds[timing, row[1]["node"]] if holding else -NEVER
            latest = row[1]["latest_free_arrival"] - row[1]["drive_s"]
            set_off_at = max(min(max(hold, row[1]["opens"] - row[1]["drive_s"]), latest), vehicle["free_at"])
            if set_off_at > now:
                break
            cost += _serve_first(problem, routes, index, set_off_at)
            refresh(problem, routes, index)
        if tour["length"] == 0 and home != ANYWHERE and vehicle["free_at"] <= now:
            cost += _relocate(problem, index, home)
            home = ANYWHERE
        if request == count:
            break
        histories.sequels[history, request] = NOBODY
        vehicle["free_at"] = max(vehicle["free_at"], now)
        if wins_left and not histories.won[history, request]:
            continue
        refresh(problem, routes, index)
        job = future.first_job + request
        offer = best_insertion(problem, routes, job, index, index + 1, INFEASIBLE // 2, world.rng, 0.0)
        histories.offers[history, request] = offer[0]
        if wins_left:
            insert(problem, routes, job, index, offer[2], offer[3])
            wins_left, home, holding = wins_left - 1, ANYWHERE, False
    way_back = problem.metres[vehicle["profile"], vehicle["origin"], vehicle["end"]]
    histories.cost[history] = cost + vehicle["has_set_out"] * way_back * vehicle["metre_cost"]


@inline_kernel
def _rewind(world: World, timings: TimingArrays, future: Future, timing: int) -> None:
    problem, index, order = world.problem, timings.vehicle[timing], timings.orders[timing]
    problem.vehicles[index] = world.vehicles[index]
    for dimension in range(world.room.shape[1]):
        problem.room[index, dimension] = world.room[index, dimension]
    for request in range(len(future.made_at)):
        problem.jobs[future.first_job + request] = world.jobs[future.first_job + request]
    world.routes.tours[index]["length"] = order[0]
    for position in range(1, order[0] + 1):
        world.routes.visits[index, position]["node"] = order[position]
        problem.jobs[job_of(order[position])] = world.jobs[job_of(order[position])]
    refresh(problem, world.routes, index)


@inline_kernel
def _serve_first(problem: Problem, routes: Routes, index: int, set_off_at: int) -> int:
    """Move the vehicle's origin past its first stop. Returns what that costs."""
    vehicle, row, tour = problem.vehicles[index], routes.visits[index], routes.tours[index]
    visit, job = row[1], job_of(row[1]["node"])
    start = service_start(visit, set_off_at + visit["drive_s"])
    cost, problem.jobs[job]["late_s"] = start_cost(visit, start, problem.jobs[job]["late_s"])
    cost += visit["metres"] * vehicle["metre_cost"] + vehicle["fixed_cost"]
    if is_pickup(visit["node"]):
        cost += problem.affinity[job, index]
        problem.jobs[job]["aboard"] = True
        for dimension in range(0 if problem.jobs[job]["has_delivery"] else problem.load.shape[1]):
            problem.room[index, dimension] -= problem.load[job, dimension]
    vehicle["origin"], vehicle["free_at"] = visit["place"], start + visit["service_s"]
    vehicle["fixed_cost"], vehicle["has_set_out"] = 0, True
    tour["length"] -= 1
    for position in range(1, tour["length"] + 1):
        row[position]["node"] = row[position + 1]["node"]
    return int(cost)


@inline_kernel
def _relocate(problem: Problem, index: int, home: int) -> int:
    vehicle = problem.vehicles[index]
    here = vehicle["origin"]
    vehicle["free_at"] += drive_s(problem, vehicle, here, home)
    vehicle["origin"], vehicle["has_set_out"] = home, True
    cost, vehicle["fixed_cost"] = vehicle["fixed_cost"], 0
    return int(cost + problem.metres[vehicle["profile"], here, home] * vehicle["metre_cost"])
