"""What the three strategies share: the calendar, large fleets, taking over, and days unlike the papers'."""

from random import Random

import pytest

import dayrunner
from dayrunner_routing import Routing
from dayrunner_routing.strategies.multiday.calendar import Calendar
from dayrunner_routing.strategies.multiday.districts import MOST_COURIERS, districts
from tests.support.builders import DAY, scenario, shift
from tests.support.days import mixed_day
from tests.support.rules import assert_sound
from tests.support.stage import ROUTING, Stage
from tests.support.weeks import collection, days_served, fleet, order, view_with

OPTIONS = {"short-term": {}, "myopic": {}, "three-phase": {"iterations": 100, "polish_iterations": 20}}
strategies = pytest.mark.parametrize("name", OPTIONS)


@pytest.mark.parametrize(
    ("request_row", "span"),
    [
        (order("a", 5, first=1, last=4), (1, 2)),
        (order("a", 5, first=2, last=9), (2, 2)),
        (order("a", 5, last=3), (0, 1)),
        (collection("a", 50, pickup_by=DAY + 49), (0, 0)),
        (collection("a", 50, pickup_by=DAY + 50), (0, 1)),
        (collection("a", 5, pickup_by=None), (0, 2)),
    ],
)
def test_service_days_count_working_days_on_which_there_is_time(request_row, span):
    view = view_with([request_row], fleet(days=(0, 1, 4)))
    assert Calendar(view).span(view.jobs["a"]) == span


@strategies
def test_nothing_is_put_off_to_a_day_on_which_nobody_may_take_it(name):
    shifts = [*fleet(), shift("fridge", 0, 0, shift_start=0, shift_end=600, skills="cold")]
    day = scenario([collection("a", 10, last=1, skills="cold", created_at=5)], shifts, deadlines="hard")
    assert days_served(dayrunner.run(day, name, options=OPTIONS[name])) == {"a": 0}


@pytest.mark.parametrize("scattered", [False, True])
def test_a_large_fleet_is_cut_into_districts_that_share_nothing(scattered):
    random = Random(0)

    def place():
        return random.uniform(-50, 50), random.uniform(-50, 50)

    shifts = [shift(f"v{number}", place() if scattered else 0) for number in range(250)]
    view = view_with([collection(f"r{number}", place()) for number in range(80)], shifts)
    drafts = [district.draft for district in districts(view, Calendar(view), range(2), view.waiting)]
    assert sorted(job.id for draft in drafts for job in draft.jobs) == sorted(view.waiting)
    assert sorted(key for draft in drafts for key in draft.keys) == sorted(view.couriers)
    assert max(len(draft.keys) for draft in drafts) <= MOST_COURIERS
    assert max(len(draft.jobs) for draft in drafts) < 30


@strategies
def test_it_takes_over_routes_that_are_planned_for_later_days(name):
    random = Random(1)
    orders = [
        order(f"r{number}", (random.randint(-60, 60), random.randint(-60, 60)), first, first + spare, load=1)
        for number, (first, spare) in enumerate([(0, 0), (0, 1), (0, 3), (1, 1), (3, 0)] * 3)
    ]
    day = scenario(orders, fleet(4, vehicles=2, capacity=4), deadlines="hard", commit_minutes=30)
    stage = Stage(day, "insertion").play_until(100)
    stage.services.insert(ROUTING, Routing.named(name, OPTIONS[name], started_at_ms=1))
    stage.host.settle()
    result = stage.finish()
    assert_sound(day, result)
    assert (result.summary.served, result.takeovers[-1].method) == (len(orders), name)


@strategies
@pytest.mark.parametrize("seed", range(10, 18))
def test_it_keeps_every_rule_on_days_that_use_every_column(name, seed):
    day = mixed_day(seed)
    assert_sound(day, dayrunner.run(day, name, options=OPTIONS[name]))
