"""Insertion by the dynamic utility function: distance soon, slack later (equations 6.5 to 6.13)."""

from typing import Any, NamedTuple

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.insertion import insertion_cost, positions
from dayrunner_routing.engine.timing import drive_s, service_end
from dayrunner_routing.strategies.mitrovic_minic.screening import PASSED, screen


class Horizon(NamedTuple):
    """The weight of slack is 0 until `rises_at`, and then rises evenly to 1 over `rise_s`."""

    rises_at: int
    rise_s: Integers
    """By vehicle."""
    metres_per_second: float
    """The distance that a second of slack is worth."""


@kernel
def most_useful_insertion(
    problem: Problem, routes: Routes, job: int, horizon: Horizon
) -> tuple[int, int, int, int]:
    """For a waiting job: (utility, vehicle, pickup after, delivery after). The vehicle may be NOBODY."""
    best = (INFEASIBLE, NOBODY, 0, 0)
    for vehicle in range(len(routes.tours)):
        tour = routes.tours[vehicle]
        if problem.affinity[job, vehicle] >= INFEASIBLE or tour["cost"] >= INFEASIBLE:
            continue
        if screen(problem, routes, job, vehicle) != PASSED:
            continue
        for first, last in positions(tour["length"], False, problem.jobs[job]["has_delivery"]):
            value = utility(problem, routes, job, vehicle, first, last, horizon)
            if value < best[0]:
                best = (value, vehicle, first, last)
    return best


@kernel
def utility(
    problem: Problem, routes: Routes, job: int, index: int, first: int, last: int, horizon: Horizon
) -> int:
    """Equation 6.11 for both stops, in the engine's costs. Lateness and fees count in full."""
    cost = insertion_cost(problem, routes, job, index, first, last)
    if cost >= INFEASIBLE:
        return INFEASIBLE
    vehicle, row, trial = problem.vehicles[index], routes.visits[index], routes.trial
    pickup = trial[first + 1]
    due = pickup["due"]
    if problem.jobs[job]["has_delivery"]:
        delivery = trial[last + 2]
        trip_s = pickup["service_s"] + drive_s(problem, vehicle, pickup["place"], delivery["place"])
        due = min(due, delivery["due"] - trip_s)  # Equation 4.2.
        cost += _reweighing(
            problem, index, trial[last + 1], delivery, row[last + 1], delivery["due"], horizon
        )
    return cost + _reweighing(problem, index, trial[first], pickup, row[first + 1], due, horizon)


@kernel
def _reweighing(
    problem: Problem, index: int, before: Any, new: Any, after: Any, due: int, horizon: Horizon
) -> int:
    """α(g − d): what turns the detour d to the visit `new` into (1 − α)d + αg."""
    vehicle = problem.vehicles[index]
    metres = problem.metres[vehicle["profile"]]
    here, place, there = before["place"], new["place"], after["place"]
    detour = metres[here, place] + metres[place, there] - metres[here, there]
    earliest_leave = service_end(before)
    latest_leave = after["latest_free_arrival"] - drive_s(problem, vehicle, here, there)
    if after["node"] == NOBODY:  # Equation 4.12: a route's slack ends with its last deadline.
        latest_leave = min(latest_leave, before["due"] + before["service_s"])
    if latest_leave > NEVER // 2:
        latest_leave = earliest_leave
    lost_below_s = max(new["opens"] - earliest_leave - new["drive_s"], 0)
    lost_above_s = max(latest_leave + new["drive_s"] - due, 0)
    weight = min(max(new["start"] - horizon.rises_at, 0) / horizon.rise_s[index], 1.0)
    slack_metres = (lost_below_s + lost_above_s) * horizon.metres_per_second
    return int(weight * (slack_metres - detour) * vehicle["metre_cost"])
