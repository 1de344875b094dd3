"""What a plan leaves possible, as a cost. The search adds it to what the plan costs as it stands."""

from typing import NamedTuple

import numpy as np

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.dice import Dice
from dayrunner_routing.engine.insertion import scan_route


class Hopes(NamedTuple):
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
    guess_weight: float = 0.0
    """How many real requests each imagined one stands for."""
    tolerance: int = 0
    """The most that a move may add to the plain cost for the sake of the outlook."""


class Outlook(NamedTuple):
    hopes: Hopes
    ceilings: Integers
    """By imagined job, which are the problem's last: what it costs if no route takes it for less."""
    prospects: Integers
    """By vehicle: the route's discount, then what it would charge for each imagined job."""
    before: Integers
    """The rows of `prospects` as they were before the move."""
    cheapest: Integers


def new_outlook(routes: Routes, hopes: Hopes, ceilings: Integers) -> Outlook:
    prospects = np.zeros((len(routes.tours), 1 + len(ceilings)), np.int64)
    return Outlook(hopes, ceilings, prospects, np.empty_like(prospects), np.empty_like(ceilings))


@kernel
def appraise(problem: Problem, routes: Routes, outlook: Outlook, changed: Integers, dice: Dice) -> int:
    """Look again at the vehicles marked in `changed`, and return the whole outlook's cost."""
    guesses, prospects, cheapest = len(outlook.ceilings), outlook.prospects, outlook.cheapest
    first_guess, discount = len(problem.jobs) - guesses, 0
    for guess in range(guesses):
        cheapest[guess] = outlook.ceilings[guess]
    for vehicle in range(len(routes.tours)):
        if changed[vehicle]:
            for column in range(guesses + 1):
                outlook.before[vehicle, column] = prospects[vehicle, column]
            prospects[vehicle, 0] = _discount(problem, routes, outlook.hopes, vehicle)
            for guess in range(guesses):
                job, charge = first_guess + guess, outlook.ceilings[guess]
                if problem.affinity[job, vehicle] < INFEASIBLE:
                    charge = scan_route(problem, routes, job, vehicle, charge, dice, 0.0)[0]
                prospects[vehicle, 1 + guess] = charge
        discount += prospects[vehicle, 0]
        for guess in range(guesses):
            cheapest[guess] = min(cheapest[guess], prospects[vehicle, 1 + guess])
    expected = 0
    for guess in range(guesses):
        expected += cheapest[guess]
    return int(outlook.hopes.guess_weight * expected) - discount


@inline_kernel
def forget(outlook: Outlook, changed: Integers) -> None:
    """Undo the last `appraise`."""
    for vehicle in range(len(changed)):
        for column in range(outlook.prospects.shape[1] if changed[vehicle] else 0):
            outlook.prospects[vehicle, column] = outlook.before[vehicle, column]


@inline_kernel
def _discount(problem: Problem, routes: Routes, hopes: Hopes, vehicle: int) -> int:
    row, metres, latest = routes.visits[vehicle], 0.0, NEVER
    for position in range(routes.tours[vehicle]["length"] + 1, 0, -1):
        visit = row[position]
        latest = max(min(visit["due"], visit["closes"], latest - visit["service_s"]), visit["start"])
        later_s = max(min(latest - visit["drive_s"], hopes.until) - hopes.now, 0)
        slack_s = max(min(latest, hopes.until) - visit["start"], 0)
        share = hopes.later_discount * later_s / (later_s + hopes.later_half_s)
        share += hopes.slack_discount * slack_s / (slack_s + hopes.slack_half_s)
        metres += share * visit["metres"]
        latest -= visit["drive_s"]
    return int(metres * problem.vehicles[vehicle]["metre_cost"])
