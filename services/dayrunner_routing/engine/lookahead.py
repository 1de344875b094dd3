"""The lookahead term of the objective: the expected cost of sampled requests, less discounts for slack."""

from typing import NamedTuple

import numpy as np

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.scans import scan_route

KNOWN_ROUTES = 1_021
"""A search comes back to the same routes again and again, and their samples take most of its time."""
HASH_FACTOR = 6_364_136_223_846_793_005  # Knuth's multiplier for 64 bits.


class LookaheadSettings(NamedTuple):
    """Legs that can start later or have slack are discounted, since a later request may share them."""

    now: int = 0
    until: int = 0
    """When the last request is expected. Slack after that is worth nothing."""
    later_discount: float = 0.0
    """The discount that a leg approaches as its latest start moves further from now."""
    later_half_s: float = 1.0
    """The time to its latest start that earns half of that discount."""
    slack_discount: float = 0.0
    """With `slack_half_s`, the same for the time between a leg's earliest and latest start."""
    slack_half_s: float = 1.0
    sample_weight: float = 0.0
    """How many real requests each sampled one stands for."""
    tolerance: int = 0
    """A move that exceeds the acceptance limit by this much is rejected without evaluating the lookahead."""


class LookaheadState(NamedTuple):
    settings: LookaheadSettings
    ceilings: Integers  # By sample (the problem's last jobs): its cost if no route takes it for less.
    route_costs: Integers  # By vehicle: the route's discount, then its insertion cost for each sample.
    previous: Integers  # `route_costs` before the move.
    cheapest: Integers  # By sample.
    known_routes: Integers  # By slot: the hash of a route that was evaluated before, or 0.
    known_costs: Integers  # By slot: its row of `route_costs`.


def new_state(routes: Routes, settings: LookaheadSettings, ceilings: Integers) -> LookaheadState:
    route_costs = np.zeros((len(routes.tours), 1 + len(ceilings)), np.int64)
    known = np.zeros(KNOWN_ROUTES, np.int64), np.empty((KNOWN_ROUTES, 1 + len(ceilings)), np.int64)
    previous, cheapest = np.empty_like(route_costs), np.empty_like(ceilings)
    return LookaheadState(settings, ceilings, route_costs, previous, cheapest, *known)


@kernel
def evaluate(problem: Problem, routes: Routes, lookahead: LookaheadState, changed: Integers, rng: Rng) -> int:
    """Re-evaluate the vehicles marked in `changed`, and return the lookahead cost of the whole fleet."""
    samples, route_costs, cheapest = len(lookahead.ceilings), lookahead.route_costs, lookahead.cheapest
    first_sample, discount = len(problem.jobs) - samples, 0
    for sample in range(samples):
        cheapest[sample] = lookahead.ceilings[sample]
    for vehicle in range(len(routes.tours)):
        if changed[vehicle]:
            key = _hash_of_route(routes, vehicle)
            slot = key % KNOWN_ROUTES
            costs = lookahead.known_costs[slot]
            if lookahead.known_routes[slot] != key:
                lookahead.known_routes[slot] = key
                costs[0] = _discount(problem, routes, lookahead.settings, vehicle)
                for sample in range(samples):
                    job, cost = first_sample + sample, lookahead.ceilings[sample]
                    if problem.affinity[job, vehicle] < INFEASIBLE:
                        cost = scan_route(problem, routes, job, vehicle, cost, rng, 0.0)[0]
                    costs[1 + sample] = cost
            for column in range(samples + 1):
                lookahead.previous[vehicle, column] = route_costs[vehicle, column]
                route_costs[vehicle, column] = costs[column]
        discount += route_costs[vehicle, 0]
        for sample in range(samples):
            cheapest[sample] = min(cheapest[sample], route_costs[vehicle, 1 + sample])
    expected = 0
    for sample in range(samples):
        expected += cheapest[sample]
    return int(lookahead.settings.sample_weight * expected) - discount


@inline_kernel
def _hash_of_route(routes: Routes, vehicle: int) -> int:
    key = (vehicle + 1) * HASH_FACTOR
    for position in range(1, routes.tours[vehicle]["length"] + 1):
        key = ((key ^ (key >> 32)) + routes.visits[vehicle, position]["node"] + 1) * HASH_FACTOR
    return key | 1


@inline_kernel
def undo_evaluation(lookahead: LookaheadState, changed: Integers) -> None:
    for vehicle in range(len(changed)):
        for column in range(lookahead.route_costs.shape[1] if changed[vehicle] else 0):
            lookahead.route_costs[vehicle, column] = lookahead.previous[vehicle, column]


@inline_kernel
def _discount(problem: Problem, routes: Routes, settings: LookaheadSettings, vehicle: int) -> int:
    row, metres, latest = routes.visits[vehicle], 0.0, NEVER
    for position in range(routes.tours[vehicle]["end"], 0, -1):
        visit = row[position]
        latest = max(min(visit["due"], visit["closes"], latest - visit["service_s"]), visit["start"])
        later_s = max(min(latest - visit["drive_s"], settings.until) - settings.now, 0)
        slack_s = max(min(latest, settings.until) - visit["start"], 0)
        share = settings.later_discount * later_s / (later_s + settings.later_half_s)
        share += settings.slack_discount * slack_s / (slack_s + settings.slack_half_s)
        metres += share * visit["metres"]
        latest -= visit["drive_s"]
    return int(metres * problem.vehicles[vehicle]["metre_cost"])
