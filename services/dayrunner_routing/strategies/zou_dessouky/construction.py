"""Parallel insertion by least impact (equations 9 to 15), with every term in seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dayrunner_core.model import DAY_S
from dayrunner_core.travel.base import MICROSECONDS, UNREACHABLE
from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import AT_DEPOT, INFEASIBLE, NOBODY, Floats, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import insertion_cost, positions
from dayrunner_routing.engine.nodes import delivery_node, pickup_node
from dayrunner_routing.engine.routes import insert
from dayrunner_routing.engine.timing import service_end


class Weights(NamedTuple):
    """The paper's α for the three impacts, and its β for the three parts of the internal one."""

    seconds_per_metre: Floats
    """By vehicle: turns a detour into the seconds that the other terms are in."""
    own: float = 0.33
    external: float = 0.33
    internal: float = 0.34
    detour: float = 0.8
    delay: float = 0.1
    slack: float = 0.1


class Offers(NamedTuple):
    """By job and vehicle: the least impact, and where the pickup and the delivery then go."""

    impact: Floats
    positions: Integers


def construct(draft: Draft, jobs: Sequence[int]) -> None:
    """Route those of these jobs that fit, the one with the least impact first."""
    if jobs:
        shape, indexes = draft.problem.affinity.shape, np.array(jobs, np.int64)
        offers = Offers(np.empty(shape), np.empty((*shape, 2), np.int64))
        weights = Weights(_seconds_per_metre(draft))
        _construct(draft.problem, draft.routes, indexes, _clashes(draft, indexes), weights, offers)


def _seconds_per_metre(draft: Draft) -> Floats:
    """By vehicle, over all the trips between the draft's places that have a road."""
    problem, vehicles = draft.problem, draft.problem.vehicles
    roads = problem.metres < UNREACHABLE
    effort, metres = (table.sum(axis=(1, 2), where=roads) for table in (problem.effort, problem.metres))
    per_metre: Floats = (
        (effort / np.maximum(metres, 1))[vehicles["profile"]] * vehicles["pace"] / MICROSECONDS
    )
    return per_metre


def _clashes(draft: Draft, jobs: Integers) -> Floats:
    """Equation 11's term for each pair, by the first stop away from the depot. Windows end within a day."""
    problem, now = draft.problem, draft.view.now
    pickups, deliveries = problem.nodes[pickup_node(jobs)], problem.nodes[delivery_node(jobs)]
    stops = np.where(pickups["place"] == AT_DEPOT, deliveries, pickups)
    opens, due = np.clip([stops["opens"] - now, stops["due"] - now], 0, DAY_S)
    effort = problem.effort[0][np.ix_(stops["place"], stops["place"])]
    room_s = due - opens[:, None] - effort * problem.vehicles["pace"].mean() / MICROSECONDS
    return np.ascontiguousarray(np.maximum(room_s, room_s.T))


@kernel
def _construct(
    problem: Problem, routes: Routes, jobs: Integers, clashes: Floats, weights: Weights, offers: Offers
) -> None:
    changed = NOBODY
    for left in range(len(jobs), 0, -1):
        least, chosen, chosen_vehicle = np.inf, NOBODY, NOBODY
        for index in range(len(jobs)):
            if routes.holder[jobs[index]] != NOBODY:
                continue
            external = 0.0
            for other in range(len(jobs)):
                if other != index and routes.holder[jobs[other]] == NOBODY:
                    external += clashes[index, other] / (left - 1)
            for vehicle in range(len(routes.tours)):
                if changed in (NOBODY, vehicle):
                    _offer(problem, routes, jobs[index], vehicle, weights, offers)
                impact = offers.impact[jobs[index], vehicle] + weights.external * external
                if impact < least:
                    least, chosen, chosen_vehicle = impact, jobs[index], vehicle
        if chosen == NOBODY:
            return
        where, changed = offers.positions[chosen, chosen_vehicle], chosen_vehicle
        insert(problem, routes, chosen, changed, where[0], where[1])


@inline_kernel
def _offer(
    problem: Problem, routes: Routes, job: int, vehicle: int, weights: Weights, offers: Offers
) -> None:
    length, delivers = routes.tours[vehicle]["length"], problem.jobs[job]["has_delivery"]
    offers.impact[job, vehicle] = np.inf
    if problem.affinity[job, vehicle] >= INFEASIBLE:
        return
    for first, last in positions(length, False, delivers):
        if routes.visits[vehicle, first]["start"] > problem.nodes[pickup_node(job)]["closes"]:
            break
        cost = insertion_cost(problem, routes, job, vehicle, first, last)
        if cost < INFEASIBLE:
            impact = _impact(problem, routes, vehicle, cost, first, last + delivers, delivers, weights)
            if impact < offers.impact[job, vehicle]:
                offers.impact[job, vehicle] = impact
                offers.positions[job, vehicle, 0], offers.positions[job, vehicle, 1] = first, last


@inline_kernel
def _impact(
    problem: Problem,
    routes: Routes,
    index: int,
    cost: int,
    first: int,
    last: int,
    delivers: int,
    weights: Weights,
) -> float:
    """Of the route in `routes.trial`, whose new stops come after positions `first` and `last`."""
    vehicle, trial, row = problem.vehicles[index], routes.trial, routes.visits[index]
    opening, closing = trial[first + 1], trial[last + 1]
    own_s = opening["start"] - max(opening["opens"], vehicle["free_at"])
    # All that the insertion costs, lateness too, as the time that driving for that cost would take.
    detour_s = cost / vehicle["metre_cost"] * weights.seconds_per_metre[index]
    delay_s = trial[last + 2]["start"] - row[last + 1 - delivers]["start"]
    arrives_at = service_end(trial[last]) + closing["drive_s"]
    slack_s = min(closing["due"], vehicle["free_at"] + DAY_S) - arrives_at
    internal = weights.detour * detour_s + weights.delay * delay_s + weights.slack * slack_s
    return float(weights.own * own_s + weights.internal * internal)
