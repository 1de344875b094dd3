"""Insertion by the dynamic utility function, which weighs distance against slack (equations 6.5 to 6.13)."""

from typing import Any, NamedTuple

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import kernel
from dayrunner_routing.engine.timing import detour_m, drive_s, service_end
from dayrunner_routing.engine.trials import insertion_cost, positions
from dayrunner_routing.strategies.mitrovic_minic.screening import PASSED, screen


class Horizon(NamedTuple):
    """The weight of slack is 0 until `rises_at`, and then rises evenly to 1 over `rise_s`."""

    rises_at: int
    rise_s: Integers  # By vehicle.
    metres_per_second: float  # The distance that a second of slack is worth.


@kernel
def best_by_utility(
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
    """Equation 6.11 for both stops, in the engine's costs. Lateness and fixed costs count in full."""
    cost = insertion_cost(problem, routes, job, index, first, last, NOBODY)
    if cost >= INFEASIBLE:
        return INFEASIBLE
    vehicle, row, trial = problem.vehicles[index], routes.visits[index], routes.trial
    pickup = trial[first + 1]
    due = pickup["due"]
    if problem.jobs[job]["has_delivery"]:
        delivery = trial[last + 2]
        trip_s = pickup["service_s"] + drive_s(problem, vehicle, pickup["place"], delivery["place"])
        due = min(due, delivery["due"] - trip_s)  # Equation 4.2.
        visits = (trial[last + 1], delivery, row[last + 1])
        cost += _slack_term(problem, index, visits, delivery["due"], horizon)
    return cost + _slack_term(problem, index, (trial[first], pickup, row[first + 1]), due, horizon)


@kernel
def _slack_term(
    problem: Problem, index: int, visits: tuple[Any, Any, Any], due: int, horizon: Horizon
) -> int:
    """α(g − d), which turns the cost of the detour d to the middle visit into (1 − α)d + αg."""
    (before, new, after), vehicle = visits, problem.vehicles[index]
    here, there = before["place"], after["place"]
    detour = detour_m(problem.metres[vehicle["profile"]], here, new["place"], there)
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
