"""Timing, pricing and insertion, against the plain timetable."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_core.travel.traffic import Traffic
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.timing import arrival
from dayrunner_routing.engine.trials import insertion_cost
from tests.routing.engine.twins import insertions, moments, route_cost, runs_late, whole
from tests.support.builders import second, settings

SEEDS = range(18)


def punctual_vehicles(draft):
    return [vehicle for vehicle in range(len(draft.keys)) if not runs_late(draft, vehicle)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_route_has_the_timetables_times_and_cost(seed):
    checked = 0
    for draft in map(whole, moments(seed)):
        for vehicle in punctual_vehicles(draft):
            route = draft.route(vehicle)
            table = draft.view.timetable(draft.keys[vehicle], route)
            starts = [
                at for call, at in zip(table.calls, table.earliest_starts, strict=True) if call.request_id
            ]
            assert draft.routes.visits["start"][vehicle, 1 : len(route) + 1].tolist() == starts
            assert draft.routes.tours["cost"][vehicle] == route_cost(draft, vehicle, route)
            checked += len(route)
    assert checked


@pytest.mark.parametrize("seed", SEEDS)
def test_best_insertion_is_the_cheapest_of_all_insertions(seed):
    feasible = 0
    for draft in map(whole, moments(seed)):
        job = draft.unserved()[0]
        if draft.jobs[job].told:
            continue
        for vehicle in punctual_vehicles(draft):
            route = draft.route(vehicle)
            least = min(
                route_cost(draft, vehicle, stops) for stops in insertions(route, draft.jobs[job].stops)
            )
            found = draft.best_insertion(job, vehicle)
            if least >= INFEASIBLE:
                assert found is None
                continue
            assert found.cost == least - route_cost(draft, vehicle, route)
            assert found.cost == insertion_cost(draft.problem, draft.routes, job, *found[1:], NOBODY)
            draft.insert(job, found)
            assert route_cost(draft, vehicle, draft.route(vehicle)) == least
            draft.remove(job)
            assert (draft.route(vehicle), draft.routes.holder[job]) == (route, NOBODY)
            feasible += 1
    assert feasible


def test_a_parcel_aboard_goes_back_to_its_best_turn_on_its_own_vehicle():
    checked = 0
    for draft in (whole(view) for seed in SEEDS for view in moments(seed)):
        for job in np.flatnonzero(draft.problem.jobs["aboard"]).tolist():
            vehicle, saved = int(draft.routes.holder[job]), draft.save()
            if runs_late(draft, vehicle):
                continue
            draft.remove(job)
            choices = insertions(draft.route(vehicle), draft.jobs[job].stops[-1:])
            least = min(route_cost(draft, vehicle, stops) for stops in choices)
            assert draft.insert(job)
            assert draft.routes.tours["cost"][vehicle] == least
            draft.restore(saved)
            checked += 1
    assert checked > 50


@given(st.integers(0, 2 * 86_400), st.integers(0, 100_000), st.floats(0.05, 3), st.floats(0.05, 3))
def test_arrival_in_traffic_agrees_with_the_plain_one(offset_s, free_flow_s, rush, night):
    traffic = Traffic.at(settings({"speed_factors": {"07:30": rush, "22:00": night}}), second(0))
    periods = np.array(list(zip(*traffic, strict=True)))
    set_off_at = second(0) + offset_s
    assert arrival(periods, set_off_at, free_flow_s) == traffic.arrival(set_off_at, free_flow_s)
