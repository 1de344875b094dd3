"""Simulates a sampled future: each request, when it is made, goes by cheapest insertion to a moving fleet.

A vehicle's trajectory follows from its timing and the sampled requests assigned to it. Candidates differ in
one vehicle, so they share most trajectories, and each is simulated once and then looked up.
"""

from typing import NamedTuple

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import ANYWHERE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import ANY_COST, best_insertion
from dayrunner_routing.engine.nodes import is_pickup, job_of
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.routes import insert, refresh
from dayrunner_routing.engine.timing import drive_s, service_start, start_cost


class TimingArrays(NamedTuple):
    """A row for each vehicle as it stands, then one for each candidate."""

    vehicle: Integers
    orders: Integers  # The route's length, then its nodes.
    departures: Integers  # By node: the vehicle does not set off for it sooner.
    home: Integers  # The place to go to afterwards, or ANYWHERE.


class Rollout(NamedTuple):
    problem: Problem  # Without traffic. The simulation writes to its vehicles, jobs and room,
    initial: Problem  # and resets them from here.
    routes: Routes
    rng: Rng
    timings: TimingArrays
    first_job: int  # The future's requests are the jobs from this one on.
    made_at: Integers  # By request.
    miss_cost: int  # For a request that nobody can take.


class Trajectories(NamedTuple):
    """Working space, with a row for each trajectory and a column for each of the future's requests."""

    timing: Integers
    assigned: Integers
    offers: Integers  # The cost of inserting each later request.
    successors: Integers  # The trajectory that also takes that request, or NOBODY if it is not simulated yet.
    cost: Integers
    current: Integers  # By vehicle: its trajectory.


@kernel
def roll_out(rollout: Rollout, trajectories: Trajectories, candidates: Integers, costs: Integers) -> None:
    """Fill `costs` with what the known and the sampled requests cost under each candidate."""
    fleet, count = len(rollout.problem.vehicles), len(rollout.made_at)
    for trajectory in range(fleet + len(candidates)):
        timing = trajectory if trajectory < fleet else fleet + candidates[trajectory - fleet]
        trajectories.timing[trajectory] = timing
        for request in range(count):
            trajectories.assigned[trajectory, request] = False
        _simulate(rollout, trajectories, trajectory)
    simulated = fleet + len(candidates)
    for candidate in range(len(candidates)):
        current, costs[candidate] = trajectories.current, 0
        for vehicle in range(fleet):
            current[vehicle] = vehicle
        current[rollout.timings.vehicle[fleet + candidates[candidate]]] = fleet + candidate
        for request in range(count):
            winner, least = NOBODY, ANY_COST
            for vehicle in range(fleet):
                if trajectories.offers[current[vehicle], request] < least:
                    winner, least = vehicle, trajectories.offers[current[vehicle], request]
            if winner == NOBODY:
                costs[candidate] += rollout.miss_cost
                continue
            before = current[winner]
            if trajectories.successors[before, request] == NOBODY:
                trajectories.successors[before, request] = simulated
                trajectories.timing[simulated] = trajectories.timing[before]
                for other in range(count):
                    trajectories.assigned[simulated, other] = trajectories.assigned[before, other]
                trajectories.assigned[simulated, request] = True
                _simulate(rollout, trajectories, simulated)
                simulated += 1
            current[winner] = trajectories.successors[before, request]
        for vehicle in range(fleet):
            costs[candidate] += trajectories.cost[current[vehicle]]


@kernel
def _simulate(rollout: Rollout, trajectories: Trajectories, trajectory: int) -> None:
    """Compute a trajectory's offers and its cost."""
    problem, routes, timings = rollout.problem, rollout.routes, rollout.timings
    timing = trajectories.timing[trajectory]
    index, count = timings.vehicle[timing], len(rollout.made_at)
    vehicle, row, tour = problem.vehicles[index], routes.visits[index], routes.tours[index]
    _reset(rollout, timing)
    to_insert = 0
    for request in range(count):
        to_insert += trajectories.assigned[trajectory, request]
    cost, home, holding = 0, timings.home[timing], True
    for request in range(count + 1):
        now = rollout.made_at[request] if request < count else 2 * NEVER
        while tour["length"]:
            hold = timings.departures[timing, row[1]["node"]] if holding else -NEVER
            latest = row[1]["latest_free_arrival"] - row[1]["drive_s"]
            set_off_at = max(min(max(hold, row[1]["opens"] - row[1]["drive_s"]), latest), vehicle["free_at"])
            if set_off_at > now:
                break
            cost += _serve_first(problem, routes, index, set_off_at)
            refresh(problem, routes, index)
        if tour["length"] == 0 and home != ANYWHERE and vehicle["free_at"] <= now:
            cost += _reposition(problem, index, home)
            home = ANYWHERE
        if request == count:
            break
        trajectories.successors[trajectory, request] = NOBODY
        vehicle["free_at"] = max(vehicle["free_at"], now)
        if to_insert and not trajectories.assigned[trajectory, request]:
            continue
        refresh(problem, routes, index)
        job = rollout.first_job + request
        offer = best_insertion(problem, routes, job, index, index + 1, ANY_COST, rollout.rng, 0.0)
        trajectories.offers[trajectory, request] = offer[0]
        if to_insert:
            insert(problem, routes, job, index, offer[2], offer[3], offer[4])
            to_insert, home, holding = to_insert - 1, ANYWHERE, False
    way_back = problem.metres[vehicle["profile"], vehicle["origin"], vehicle["end"]]
    trajectories.cost[trajectory] = cost + vehicle["has_set_out"] * way_back * vehicle["metre_cost"]


@inline_kernel
def _reset(rollout: Rollout, timing: int) -> None:
    problem, initial, routes = rollout.problem, rollout.initial, rollout.routes
    index, order = rollout.timings.vehicle[timing], rollout.timings.orders[timing]
    problem.vehicles[index] = initial.vehicles[index]
    for dimension in range(initial.room.shape[1]):
        problem.room[index, dimension] = initial.room[index, dimension]
    for job in range(rollout.first_job, rollout.first_job + len(rollout.made_at)):
        problem.jobs[job] = initial.jobs[job]
    routes.tours[index]["length"] = order[0]
    for position in range(1, order[0] + 1):
        routes.visits[index, position]["node"] = order[position]
        problem.jobs[job_of(order[position])] = initial.jobs[job_of(order[position])]
    refresh(problem, routes, index)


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
def _reposition(problem: Problem, index: int, home: int) -> int:
    vehicle = problem.vehicles[index]
    here = vehicle["origin"]
    vehicle["free_at"] += drive_s(problem, vehicle, here, home)
    vehicle["origin"], vehicle["has_set_out"] = home, True
    cost, vehicle["fixed_cost"] = vehicle["fixed_cost"], 0
    return int(cost + problem.metres[vehicle["profile"], here, home] * vehicle["metre_cost"])
