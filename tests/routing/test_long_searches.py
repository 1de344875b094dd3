"""Searches of a whole list: in districts, with progress, and against the clock."""

from dataclasses import replace
from itertools import count

import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_hosts.tasks import run_task
from dayrunner_routing import Draft, Plan, districts
from dayrunner_routing.search import Effort, search
from dayrunner_routing.service.checks import assignments, check
from dayrunner_routing.service.patching import patch
from dayrunner_routing.strategies.baselines import reoptimize
from dayrunner_routing.strategies.foresight import Foresight
from dayrunner_routing.strategy import via_of
from tests.support.builders import request, shift
from tests.support.days import depot_day
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of
from tests.support.rules import assert_sound


@pytest.fixture
def small_districts(monkeypatch):
    monkeypatch.setattr(reoptimize, "MOST_DRAFTED", 5)
    monkeypatch.setattr(districts, "DISTRICT_JOBS", 8)


def answered(orders=90):
    """A live list that insertion has answered, and that waits for its search."""
    live = LiveOperation(*(shift(f"v{n}", end=0, capacity=20, shift_start=60) for n in range(6)))
    rows = generate("depot", options={"orders": orders}).requests
    live.accept(*(request(row.id, None, (row.delivery_x, row.delivery_y), load=1) for row in rows))
    view = view_of(live)
    routes = Foresight().plan(view).routes
    labels = {key: " ".join("+-"[kind == "delivery"] + id for id, kind in routes[key]) for key in routes}
    plan = live.plan(**{view.couriers[key].shift.vehicle_id: labels[key] for key in routes})
    assert live.decide(replace(plan, final=False)) == []
    return live


def cost_of(view, plan):
    routes = {key: plan.routes.get(key, view.route(key)) for key in view.couriers}
    return sum(view.cost(key, route, via_of(view, plan, key)) for key, route in routes.items())


def test_districts_come_near_a_search_of_the_whole(monkeypatch):
    day = generate("depot", options={"orders": 240})
    whole = dayrunner.run(day, options={"iterations": 300}).summary
    monkeypatch.setattr(reoptimize, "MOST_DRAFTED", 100)
    monkeypatch.setattr(districts, "DISTRICT_JOBS", 100)
    assert_sound(day, result := dayrunner.run(day, options={"iterations": 300}))
    assert result.summary.served == 240
    assert result.summary.cost < 1.05 * whole.cost < dayrunner.run(day, "insertion").summary.cost


@pytest.mark.parametrize("seed", range(12))
def test_districts_keep_every_rule_and_repeat_exactly(seed, small_districts):
    day = depot_day(seed, requests=30, vehicles=6)
    first, second = (dayrunner.run(day, options={"iterations": 20}) for _ in range(2))
    assert_sound(day, first)
    assert first.stops == second.stops


@pytest.mark.parametrize("in_districts", [False, True])
def test_a_search_that_runs_out_of_time_returns_what_it_has_gained(in_districts, request):
    if in_districts:
        request.getfixturevalue("small_districts")
    view, looks = view_of(answered()), count()
    hurried = replace(view, time_used=lambda: next(looks) / 60)
    hurried = replace(hurried, out_of_time=lambda: hurried.time_used() > 1)
    check(view, plan := Foresight(iterations=10_000_000, threads=1).improve(hurried))
    assert cost_of(view, plan) < cost_of(view, Plan())


def test_progress_rises_in_many_steps_to_the_end():
    shares = []
    Foresight(iterations=200, threads=1).improve(replace(view_of(answered()), report_progress=shares.append))
    assert (shares == sorted(shares), len(set(shares)) > 10, shares[-1]) == (True, True, 1)


def test_a_search_with_nothing_left_to_find_stops_early():
    shares = []
    view = replace(view_of(answered(orders=4)), report_progress=shares.append)
    search(Draft(view, view.couriers, trips=True), Effort(2_000_000))
    assert 0 < shares[-1] < 0.2


def test_a_long_search_is_fitted_to_an_order_that_was_assigned_meanwhile():
    live = answered()
    plan = Foresight(iterations=200).improve(old := view_of(live))
    live.accept(request("new", None, 3, load=1))
    van = next(vehicle_id for vehicle_id in (old.couriers[key].shift.vehicle_id for key in plan.routes))
    live.assign(**{van: f"{live.route(van)} +new -new"})
    check(new := view_of(live), patched := patch(plan, old, new))
    assert len(assignments({key: patched.routes.get(key, new.route(key)) for key in new.couriers})) == 91
    assert cost_of(new, patched) < cost_of(new, Plan())


def test_a_long_search_that_loading_has_spoiled_is_repeated():
    vans = [shift(f"v{n}", end=0, capacity=20) for n in range(6)]
    live = LiveOperation.dispatching(*vans, waiting="drive-first", options={"iterations": 200})
    _, routing, scheduling = live.services
    rows = generate("depot", options={"orders": 90}).requests
    live.accept(
        *(request(row.id, None, (row.delivery_x, row.delivery_y), load=1) for row in rows), settle=False
    )
    live.append((task := routing.decide(live.state)).finish(live.state, *run_task(task)))
    result = run_task(task := routing.decide(live.state))
    live.services = [scheduling]
    live.settle()
    for van in (van.id for van in vans if live.route(van.id)):
        live.tell("completion", van, live.route(van).split()[0])
    live.append(task.finish(live.state, *result))
    before = cost_of(view_of(live), Plan())
    live.services = [routing, scheduling]
    live.settle()
    assert cost_of(view_of(live), Plan()) < 0.97 * before


def test_a_live_search_takes_no_more_cores_than_are_spare():
    view = view_of(answered(orders=10))
    assert view.spare_cores >= 1

    def chains(spare_cores):
        draft = Draft.near(replace(view, spare_cores=spare_cores), view.fresh)
        return Foresight(threads=4).effort(draft, news=1).chains

    assert [chains(spare_cores) for spare_cores in (1, 3, 15, None)] == [1, 3, 4, 4]
