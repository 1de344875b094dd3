"""What a plan leaves possible, as a cost. The search adds it to what the plan costs as it stands."""

from typing import NamedTuple

import numpy as np

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import scan_route
from dayrunner_routing.engine.rng import Rng


class LookaheadSettings(NamedTuple):
    """A leg that can wait or stretch may yet be shared with a new request, so part of it is let off."""

    now: int = 0
    until: int = 0
    """When the last request is expected. Room after that is worth nothing."""
    later_discount: float = 0.0
    """The share let off a leg that need not begin for a long time,"""
    later_half_s: float = 1.0
    """and how long gives half of that."""
    slack_discount: float = 0.0
    """Likewise for a leg that has much time to spare."""
    slack_half_s: float = 1.0
    sample_weight: float = 0.0
    """How many real requests each imagined one stands for."""
    tolerance: int = 0
    """The most that a move may add to the plain cost for the sake of the outlook."""


class LookaheadState(NamedTuple):
    settings: LookaheadSettings
    ceilings: Integers
    """By imagined job, which are the problem's last: what it costs if no route takes it for less."""
    route_terms: Integers
    """By vehicle: the route's discount, then what it would charge for each imagined job."""
    before: Integers
    """The rows of `route_terms` as they were before the move."""
    cheapest: Integers


def new_lookahead_state(routes: Routes, settings: LookaheadSettings, ceilings: Integers) -> LookaheadState:
    route_terms = np.zeros((len(routes.tours), 1 + len(ceilings)), np.int64)
    return LookaheadState(
        settings, ceilings, route_terms, np.empty_like(route_terms), np.empty_like(ceilings)
    )


@kernel
def evaluate(problem: Problem, routes: Routes, lookahead: LookaheadState, changed: Integers, rng: Rng) -> int:
    """Look again at the vehicles marked in `changed`, and return the whole outlook's cost."""
    guesses, route_terms, cheapest = len(lookahead.ceilings), lookahead.route_terms, lookahead.cheapest
    first_guess, discount = len(problem.jobs) - guesses, 0
    for guess in range(guesses):
        cheapest[guess] = lookahead.ceilings[guess]
    for vehicle in range(len(routes.tours)):
        if changed[vehicle]:
            for column in range(guesses + 1):
                lookahead.before[vehicle, column] = route_terms[vehicle, column]
            route_terms[vehicle, 0] = _discount(problem, routes, lookahead.settings, vehicle)
            for guess in range(guesses):
                job, charge = first_guess + guess, lookahead.ceilings[guess]
                if problem.affinity[job, vehicle] < INFEASIBLE:
                    charge = scan_route(problem, routes, job, vehicle, charge, rng, 0.0)[0]
                route_terms[vehicle, 1 + guess] = charge
        discount += route_terms[vehicle, 0]
        for guess in range(guesses):
            cheapest[guess] = min(cheapest[guess], route_terms[vehicle, 1 + guess])
    expected = 0
    for guess in range(guesses):
        expected += cheapest[guess]
    return int(lookahead.settings.sample_weight * expected) - discount


@inline_kernel
def undo_evaluation(lookahead: LookaheadState, changed: Integers) -> None:
    """Undo the last `evaluate`."""
    for vehicle in range(len(changed)):
        for column in range(lookahead.route_terms.shape[1] if changed[vehicle] else 0):
            lookahead.route_terms[vehicle, column] = lookahead.before[vehicle, column]


@inline_kernel
def _discount(problem: Problem, routes: Routes, settings: LookaheadSettings, vehicle: int) -> int:
    row, metres, latest = routes.visits[vehicle], 0.0, NEVER
    for position in range(routes.tours[vehicle]["length"] + 1, 0, -1):
        visit = row[position]
        latest = max(min(visit["due"], visit["closes"], latest - visit["service_s"]), visit["start"])
        later_s = max(min(latest - visit["drive_s"], settings.until) - settings.now, 0)
        slack_s = max(min(latest, settings.until) - visit["start"], 0)
        share = settings.later_discount * later_s / (later_s + settings.later_half_s)
        share += settings.slack_discount * slack_s / (slack_s + settings.slack_half_s)
        metres += share * visit["metres"]
        latest -= visit["drive_s"]
    return int(metres * problem.vehicles[vehicle]["metre_cost"])
