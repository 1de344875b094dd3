"""Trips and the rules of fleets: the engine against the plain timetable, and against trying everything."""

from dataclasses import replace
from functools import cache
from itertools import permutations, product
from math import inf

import pytest

import dayrunner
from dayrunner_core.model import Stop
from dayrunner_routing import Draft, Plan
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.engine.trials import insertion_cost, may_call_at_depot, positions
from dayrunner_routing.search import Effort, search
from dayrunner_routing.service.checks import is_sound_alone
from dayrunner_routing.strategy import via_of
from tests.support.builders import MORNING
from tests.support.days import depot_day
from tests.support.moments import ViewRecorder

SEEDS = range(40)


def views_of(day):
    """The views at which a request is waiting, on a day whose couriers leave late and so hold long routes."""
    recorder = ViewRecorder(whole)
    assert not dayrunner.run(day, recorder, "wait-first").fallbacks
    return [view for view in recorder.views if view.waiting]


@cache
def moments(seed):
    return views_of(depot_day(seed, requests=18, vehicles=2, noisy=False))


def whole(view, trips=True):
    return Draft(
        view, [key for key, c in view.couriers.items() if c.duty != "failed"], view.waiting, trips=trips
    )


def assert_agrees_with_the_timetable(draft):
    view, plan = draft.view, draft.plan()
    for vehicle, key in enumerate(draft.keys):
        route, via = plan.routes.get(key, view.route(key)), via_of(view, plan, key)
        assert is_sound_alone(view, Plan({key: route}, via={key: via}), key)
        cost = draft.routes.tours["cost"][vehicle] / Prices.unit(view.settings.costs)
        assert cost == pytest.approx(
            view.cost(key, route, via), abs=0.501 * len(route) * has_failure(view) + 1e-4
        )


def has_failure(view):
    """The engine charges no reassignment for a request that was taken from a vehicle that broke down."""
    return any(courier.duty == "failed" for courier in view.couriers.values())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("trips", [True, False])
def test_routes_keep_the_rules_and_cost_what_the_timetable_says(seed, trips):
    for view in moments(seed):
        draft = whole(view, trips)
        assert draft.plan() == Plan()
        assert_agrees_with_the_timetable(draft)
        assert_agrees_with_the_timetable(draft.insert_waiting())
        search(draft, Effort(60, first_temperature=2))
        assert_agrees_with_the_timetable(draft)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_quick_tests_find_the_place_that_timing_every_one_finds(seed):
    for draft in map(whole, moments(seed)):
        problem, routes = draft.problem, draft.routes
        for job, vehicle in product(draft.unserved(), range(len(draft.keys))):
            if problem.vehicles[vehicle]["hour_cost"] and problem.vehicles[vehicle]["break_s"]:
                continue  # A longer route can move the break and so save hours, which no bound foresees.
            terms = problem.jobs[job]
            costs = [
                insertion_cost(problem, routes, job, vehicle, first, last, depot)
                for first, last in positions(
                    routes.tours["length"][vehicle], terms["aboard"], terms["has_delivery"]
                )
                for calls in [terms["in_trip"] and may_call_at_depot(problem, routes, vehicle, first)]
                if not terms["in_trip"] or routes.visits[vehicle, last]["trip"] <= first
                for depot in range(NOBODY, problem.depots.shape[1] if calls else 0)
            ]
            found = draft.best_insertion(job, vehicle)
            # A paired request may do better, after an unloading. A further trip costs 1 more, to break ties.
            assert (found.cost if found else INFEASIBLE) <= min(costs) + 1
            assert found is None or draft.fork().insert(job, found)


def cheapest_route(view, key, request_ids):
    """By the fold's judge and the plain timetable, over every order of stops and choice of depots."""
    stops, least = [stop for request_id in request_ids for stop in view.jobs[request_id].stops], inf
    depots = list(view.depots) or [""]
    for route in permutations(stops):
        if all(
            route.index(Stop(id, "pickup")) < route.index(Stop(id, kind))
            for id, kind in route
            if kind != "pickup"
        ):
            loads = [view.jobs[id].request.is_loading(kind) for id, kind in route]
            collects = any(view.jobs[id].request.collected(kind) is not None for id, kind in route)
            choices = [
                depots if loading else [None, *(depots if collects and at else ())]
                for at, loading in enumerate(loads)
            ]
            for chosen in product(*choices):
                via = {stop: depot for stop, depot in zip(route, chosen, strict=True) if depot is not None}
                if is_sound_alone(view, Plan({key: route}, via={key: via}), key):
                    least = min(least, view.cost(key, route, via))
    return least


def best_possible(view):
    """How few requests can be left out, and the least cost of serving the rest."""
    keys, cheapest = list(view.couriers), cache(lambda key, ids: cheapest_route(view, key, ids))
    scores = []
    for holders in product([None, *keys], repeat=len(view.waiting)):
        shares = [
            tuple(id for id, holder in zip(view.waiting, holders, strict=True) if holder == key)
            for key in keys
        ]
        if (cost := sum(map(cheapest, keys, shares))) < inf:
            scores.append((holders.count(None), cost))
    return min(scores)


def tiny_view(seed):
    day = depot_day(seed, requests=3, vehicles=2, noisy=False)
    known = {"created_at": MORNING, "cancelled_at": None, "priority": None, "skills": ()}
    today = [
        row.model_copy(update={"fails_at": None})
        for row in day.shifts
        if row.shift_start.date() == MORNING.date()
    ]
    requests = tuple(row.model_copy(update=known) for row in day.requests)
    return views_of(replace(day, requests=requests, shifts=tuple(today)))[0]


def test_the_search_nearly_always_equals_brute_force_and_never_beats_it():
    """It may do worse: a trip is loaded once all its orders are ready, and delivered before the next."""
    optimal = served = 0
    for view in map(tiny_view, range(60)):
        draft = whole(view).insert_waiting()
        search(draft, Effort(1_500, first_temperature=2))
        left_out, least = best_possible(view)
        cost = draft.cost / Prices.unit(view.settings.costs)
        assert (len(draft.unserved()), cost + 1e-4) >= (left_out, least)
        optimal += (len(draft.unserved()), cost - 1e-4) <= (left_out, least)
        served += 3 - left_out
    assert (optimal >= 57, served > 60) == (True, True)
