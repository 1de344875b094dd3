"""A strategy or a waiting rule is a guest: whatever it does wrong costs no request."""

import sys
import time

import pytest

import dayrunner
from dayrunner_core.model import Stop
from dayrunner_core.runtime.claims import Deployment
from dayrunner_routing import Routing
from dayrunner_routing.strategy import Plan
from tests.support.days import plain_day
from tests.support.rules import faults
from tests.support.stage import ROUTING, Stage

DAY = plain_day(0, requests=8, deadlines="hard")


def on_first_courier(view, *kinds):
    key = next(iter(view.couriers))
    return Plan({key: (*view.route(key), *(Stop(id, kind) for kind in kinds for id in view.waiting))})


def hang(view):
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
    "never wakes": lambda view: Plan(wake_at=float("inf")),
}


class Guest:
    def __init__(self, plan):
        self.plan = plan


class BadSearcher:
    def plan(self, view):
        return Plan()

    def improve(self, view):
        raise MemoryError


class BadWaiter:
    def departures(self, round):
        return [None]


def assert_no_harm_done(result):
    assert result.fallbacks
    assert (faults(DAY, result), result.summary.served, result.summary.late) == ([], 8, 0)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_insertion_answers_for_a_strategy_that_errs(mistake):
    assert_no_harm_done(dayrunner.run(DAY, Guest(MISTAKES[mistake])))


def test_a_search_that_fails_leaves_the_first_answer_standing():
    assert_no_harm_done(dayrunner.run(DAY, BadSearcher()))


def test_a_waiting_rule_that_errs_stops_nobody():
    assert_no_harm_done(dayrunner.run(DAY, "insertion", BadWaiter()))


def test_a_strategy_that_hangs_is_timed_out_and_then_left_out():
    stage = Stage(DAY)
    stage.services[ROUTING] = Routing(Guest(hang), Deployment(role="routing", method="hang"), give_up_s=0.2)
    result = stage.finish()
    assert_no_harm_done(result)
    assert [incident.cause.startswith("TimeoutError") for incident in result.fallbacks[:2]] == [True, False]
