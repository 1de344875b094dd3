"""A strategy or a waiting rule may do anything wrong, and no request is lost."""

import sys
import threading
import time
from copy import copy, deepcopy
from dataclasses import asdict
from itertools import repeat

import pytest
from structlog.testing import capture_logs

import dayrunner
from dayrunner_core.model import Request, Stop
from dayrunner_core.runtime import supervision
from dayrunner_core.runtime.claims import Deployment
from dayrunner_routing import Draft, Routing
from dayrunner_routing.search import Effort, search
from dayrunner_routing.service.warmup import warm_insertion, warm_search
from dayrunner_routing.strategy import Plan
from dayrunner_scheduling import Scheduling
from tests.support.builders import request, scenario, shift
from tests.support.days import plain_day
from tests.support.kafka import eventually
from tests.support.rules import faults
from tests.support.serving import Operation, measured, ok, order, serve_on_thread
from tests.support.stage import ROUTING, SCHEDULING, Stage

DAY = plain_day(0, requests=8, deadlines="hard")


def on_first_courier(view, *kinds):
    key = next(iter(view.couriers))
    return Plan({key: (*view.route(key), *(Stop(id, kind) for kind in kinds for id in view.waiting))})


class UnprintableError(Exception):
    def __str__(self):
        raise self


def throw(error):
    raise error


def hang(*arguments):
    while True:
        time.sleep(0.01)


MISTAKES = {
    "raises": lambda view: 1 / 0,
    "exits": lambda view: sys.exit(3),
    "returns nothing": lambda view: None,
    "writes to its view": lambda view: view.jobs.clear(),
    "invents a courier": lambda view: Plan({"ghost": ()}),
    "invents a request": lambda view: Plan({next(iter(view.couriers)): (Stop("ghost", "pickup"),)}),
    "returns junk stops": lambda view: Plan({next(iter(view.couriers)): (1, 2)}),
    "forgets the delivery": lambda view: on_first_courier(view, "pickup"),
    "delivers first": lambda view: on_first_courier(view, "delivery", "pickup"),
    "drops everything": lambda view: Plan(dict.fromkeys(view.couriers, ())),
    "postpones for ever": lambda view: Plan(postponed=view.waiting),
    "rests nowhere": lambda view: Plan(rest_at=dict.fromkeys(view.couriers, (float("nan"), 0))),
    "postpones by number": lambda view: Plan(postponed=[[1]], wake_at=view.now + 60),
    "changes a load": lambda view: next(iter(view.jobs.values())).request.load.update(x="junk"),
    "changes a capacity": lambda view: next(iter(view.couriers.values())).shift.capacity.clear(),
    "changes the settings": lambda view: view.settings.travel.speed_factors.update({"junk": 0}),
    "remembers half a character": lambda view: Plan(memory="\ud800"),
    "remembers too much": lambda view: Plan(memory="x" * 10_000_001),
    "raises half a character": lambda view: throw(ValueError("\ud800")),
    "raises what cannot be printed": lambda view: throw(UnprintableError()),
    "hints at a junk stop": lambda view: Plan(departures={key: {(1, 2): 3} for key in view.couriers}),
    "inserts a job five times": lambda view: [
        Draft.near(view, ()).insert_waiting().insert(0) for _ in range(5)
    ],
    "never wakes": lambda view: Plan(wake_at=float("inf")),
}


class Planner:
    def __init__(self, plan):
        self.plan = plan


class BadSearcher:
    def plan(self, view):
        return Plan()

    def improve(self, view):
        raise MemoryError


class Waiter:
    def __init__(self, departures):
        self.departures = departures


WAITING_MISTAKES = {
    "returns junk": lambda round: [None],
    "returns times without end": lambda round: repeat(round.now),
    "exits": lambda round: sys.exit(3),
    "raises half a character": lambda round: throw(ValueError("\ud800")),
    "changes the load": lambda round: round.timetable.origin.load.update(x="junk"),
}


def assert_no_harm_done(result):
    assert result.fallbacks
    assert (faults(DAY, result), result.summary.served, result.summary.late) == ([], 8, 0)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_insertion_answers_for_a_strategy_that_errs(mistake):
    assert_no_harm_done(dayrunner.run(DAY, Planner(MISTAKES[mistake])))


def test_a_search_that_fails_leaves_the_first_answer_standing():
    assert_no_harm_done(dayrunner.run(DAY, BadSearcher()))


@pytest.mark.parametrize("mistake", WAITING_MISTAKES)
def test_a_waiting_rule_that_errs_stops_nobody(mistake):
    assert_no_harm_done(dayrunner.run(DAY, "insertion", Waiter(WAITING_MISTAKES[mistake])))


def test_a_waiting_rule_that_spoils_its_timetable_spoils_no_itinerary():
    def departures(round):
        for values in (round.timetable.calls, round.timetable.earliest_starts, round.timetable.latest_starts):
            values.clear()
        return []

    assert_no_harm_done(dayrunner.run(DAY, "insertion", Waiter(departures)))


def test_a_strategy_may_change_its_copies_and_misleads_nobody_by_changing_the_fleet():
    def plan(view):
        request = next(iter(view.jobs.values())).request if view.jobs else Request(id="", created_at=0)
        for load in (copy(request.load), deepcopy(request.load), asdict(request)["load"]):
            load["litres"] = 1
        view.fleet.terms[:, 1] = 0
        return Plan()

    result = dayrunner.run(DAY, Planner(plan))
    assert (result.summary.served, result.fallbacks) == (8, ())


@pytest.mark.parametrize("wait_s", [20 * 86_400, 10**30])
def test_a_waiting_rule_cannot_hold_a_courier_for_ever(wait_s):
    for_ever = Waiter(lambda round: [round.now + wait_s] * len(round.timetable.calls))
    result = dayrunner.run(scenario([request("a", 1, 2)], [shift("v")]), "insertion", for_ever)
    assert (result.summary.served, "two weeks" in result.fallbacks[0].cause) == (1, True)


def test_a_waiting_rule_that_hangs_is_timed_out_and_then_left_out():
    stage = Stage(DAY, "insertion")
    deployment = Deployment(role="scheduling", method="hang")
    stage.services[SCHEDULING] = Scheduling(Waiter(hang), deployment, give_up_s=0.2)
    result = stage.finish()
    assert_no_harm_done(result)
    assert [incident.cause.startswith("TimeoutError") for incident in result.fallbacks[:2]] == [True, False]


def test_a_waiting_rule_that_hangs_does_not_block_serve(tmp_path, monkeypatch):
    monkeypatch.setattr(supervision, "GIVE_UP_LIVE_S", 0.2)
    with capture_logs() as logs, serve_on_thread(tmp_path, waiting=Waiter(hang)) as http:
        city = Operation(http).open(v=0)
        ok(city.submit(order("a")))
        assert city.planned("a")["vehicle_id"] == "v"
        assert measured(http.get("/metrics").text, "dayrunner_fallbacks_total") >= 1
    logged = next(line for line in logs if line["event"] == "fallback")
    assert logged["deployment"].startswith("scheduling/Waiter")
    assert logged["reason"].startswith("TimeoutError")


@pytest.mark.parametrize("method", ["warm", "objection"])
@pytest.mark.parametrize(("fault", "cause"), [(hang, "TimeoutError"), (lambda *_: sys.exit(3), "SystemExit")])
def test_an_optional_method_that_fails_is_reported_and_dispatch_goes_on(method, fault, cause):
    warm_insertion()
    stage, strategy = Stage(DAY), Planner(lambda view: Plan())
    setattr(strategy, method, fault)
    stage.services[ROUTING] = Routing(strategy, Deployment(role="routing", method="odd"), give_up_s=1)
    result = stage.finish()
    assert_no_harm_done(result)
    assert [incident.cause.startswith(cause) for incident in result.fallbacks] == [True]


def test_a_search_that_is_given_up_leaves_no_thread_at_work():
    def endless(view):
        search(Draft.near(view, ()).insert_waiting(), Effort(iterations=10**15, chains=3))

    warm_search()
    before, stage = set(threading.enumerate()), Stage(DAY)
    stage.services[ROUTING] = Routing(
        Planner(endless), Deployment(role="routing", method="odd"), give_up_s=0.5
    )
    assert_no_harm_done(stage.finish())
    eventually(
        lambda: not [t for t in set(threading.enumerate()) - before if not t.daemon or "Pool" in t.name]
    )


@pytest.mark.parametrize(
    ("path", "message"), [("sys:exit", "is not a class"), ("datetime:date", "cannot be made")]
)
def test_a_plug_in_that_cannot_be_made_is_refused_before_the_start(path, message):
    with pytest.raises(dayrunner.InputError, match=message):
        dayrunner.run(DAY, path)


def test_a_strategy_that_hangs_is_timed_out_and_then_left_out():
    stage = Stage(DAY)
    stage.services[ROUTING] = Routing(Planner(hang), Deployment(role="routing", method="hang"), give_up_s=0.2)
    result = stage.finish()
    assert_no_harm_done(result)
    assert [incident.cause.startswith("TimeoutError") for incident in result.fallbacks[:2]] == [True, False]
