"""Parallel insertion by least impact (equations 9 to 15), with every term in seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dayrunner_core.model import DAY_S
from dayrunner_core.travel.base import MICROSECONDS, UNREACHABLE
from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import AT_DEPOT, INFEASIBLE, NOBODY, Floats, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import delivery_node, pickup_node
from dayrunner_routing.engine.routes import insert
from dayrunner_routing.engine.timing import service_end
from dayrunner_routing.engine.trials import insertion_cost, positions

OWN_WEIGHT, EXTERNAL_WEIGHT, INTERNAL_WEIGHT = 0.33, 0.33, 0.34  # The paper's α, for the three impacts.
DETOUR_WEIGHT, DELAY_WEIGHT, SLACK_WEIGHT = 0.8, 0.1, 0.1  # Its β, for the parts of the internal impact.


class Offers(NamedTuple):
    impact: Floats  # By job and vehicle: the least impact,
    positions: Integers  # and where the pickup and the delivery then go.
    seconds_per_metre: Floats  # By vehicle: turns a detour into the seconds that the other terms are in.


def construct(draft: Draft, jobs: Sequence[int]) -> None:
    """Route those of these jobs that fit, the one with the least impact first."""
    if jobs:
        shape, indexes = draft.problem.affinity.shape, np.array(jobs, np.int64)
        offers = Offers(np.empty(shape), np.empty((*shape, 2), np.int64), _seconds_per_metre(draft))
        _construct(draft.problem, draft.routes, indexes, _pair_impacts(draft, indexes), offers)


def _seconds_per_metre(draft: Draft) -> Floats:
    """By vehicle, over all the trips between the draft's places that have a road."""
    problem, vehicles = draft.problem, draft.problem.vehicles
    roads = problem.metres < UNREACHABLE
    effort, metres = (table.sum(axis=(1, 2), where=roads) for table in (problem.effort, problem.metres))
    effort_per_metre = (effort / np.maximum(metres, 1))[vehicles["profile"]]
    seconds: Floats = effort_per_metre * vehicles["pace"] / MICROSECONDS
    return seconds


def _pair_impacts(draft: Draft, jobs: Integers) -> Floats:
    """Equation 11's term for each pair of jobs, at their first stops off the depot. Windows end in a day."""
    problem, now = draft.problem, draft.view.now
    pickups, deliveries = problem.nodes[pickup_node(jobs)], problem.nodes[delivery_node(jobs)]
    stops = np.where(pickups["place"] == AT_DEPOT, deliveries, pickups)
    opens, due = np.clip([stops["opens"] - now, stops["due"] - now], 0, DAY_S)
    effort = problem.effort[0][np.ix_(stops["place"], stops["place"])]
    room_s = due - opens[:, None] - effort * problem.vehicles["pace"].mean() / MICROSECONDS
    return np.ascontiguousarray(np.maximum(room_s, room_s.T))


@kernel
def _construct(
    problem: Problem, routes: Routes, jobs: Integers, pair_impacts: Floats, offers: Offers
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
                    external += pair_impacts[index, other] / (left - 1)
            for vehicle in range(len(routes.tours)):
                if changed in (NOBODY, vehicle):
                    _update_offer(problem, routes, jobs[index], vehicle, offers)
                impact = offers.impact[jobs[index], vehicle] + EXTERNAL_WEIGHT * external
                if impact < least:
                    least, chosen, chosen_vehicle = impact, jobs[index], vehicle
        if chosen == NOBODY:
            return
        where, changed = offers.positions[chosen, chosen_vehicle], chosen_vehicle
        insert(problem, routes, chosen, changed, where[0], where[1], NOBODY)


@inline_kernel
def _update_offer(problem: Problem, routes: Routes, job: int, vehicle: int, offers: Offers) -> None:
    length, delivers = routes.tours[vehicle]["length"], problem.jobs[job]["has_delivery"]
    offers.impact[job, vehicle] = np.inf
    if problem.affinity[job, vehicle] >= INFEASIBLE:
        return
    for first, last in positions(length, False, delivers):
        if routes.visits[vehicle, first]["start"] > problem.nodes[pickup_node(job)]["closes"]:
            break
        cost = insertion_cost(problem, routes, job, vehicle, first, last, NOBODY)
        if cost < INFEASIBLE:
            # The whole cost, lateness too, as the time that driving for that cost would take.
            detour_s = cost / problem.vehicles[vehicle]["metre_cost"] * offers.seconds_per_metre[vehicle]
            impact = _impact(problem, routes, vehicle, detour_s, job, (first, last))
            if impact < offers.impact[job, vehicle]:
                offers.impact[job, vehicle] = impact
                offers.positions[job, vehicle, 0], offers.positions[job, vehicle, 1] = first, last


@inline_kernel
def _impact(
    problem: Problem, routes: Routes, index: int, detour_s: float, job: int, after: tuple[int, int]
) -> float:
    """The own and internal impact of the insertion in `routes.trial`, made `after` these two positions."""
    vehicle, trial, row = problem.vehicles[index], routes.trial, routes.visits[index]
    first, last = after[0] + 1, after[1] + 1 + problem.jobs[job]["has_delivery"]
    own_s = trial[first]["start"] - max(trial[first]["opens"], vehicle["free_at"])
    delay_s = trial[last + 1]["start"] - row[after[1] + 1]["start"]
    arrives_at = service_end(trial[last - 1]) + trial[last]["drive_s"]
    slack_s = min(trial[last]["due"], vehicle["free_at"] + DAY_S) - arrives_at
    internal = DETOUR_WEIGHT * detour_s + DELAY_WEIGHT * delay_s + SLACK_WEIGHT * slack_s
    return float(OWN_WEIGHT * own_s + INTERNAL_WEIGHT * internal)
