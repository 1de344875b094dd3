from collections import Counter

import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core.errors import InputError
from dayrunner_routing import Draft, Routing
from dayrunner_routing.strategies.mitrovic_minic import batches, screening
from dayrunner_routing.strategies.mitrovic_minic.insertion import Insertion
from tests.support.builders import minute, outcomes, request, scenario, shift
from tests.support.days import mixed_day
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of
from tests.support.rules import assert_sound

QUARTERS = {"batch_minutes": 15}


def run(day, **options):
    result = dayrunner.run(day, "insertion", "drive-first", options)
    assert_sound(day, result)
    return result


def first_departure(result):
    return minute(result.stops[0].set_off_at)


@pytest.mark.parametrize(
    ("options", "due_at", "leaves_at"),
    [
        ({}, 200, 3),
        (QUARTERS, 200, 15),
        (QUARTERS, 35, 15),
        (QUARTERS, 34, 3),  # The batch would come too late.
        # It must be collected by minute 190, which is within an hour from the batch at 135.
        (QUARTERS | {"eligible": "impending", "impending_minutes": 60}, 200, 135),
        (QUARTERS | {"eligible": "impending", "impending_minutes": 0}, 200, 180),
        (QUARTERS | {"eligible": "impending"}, None, 15),
    ],
)
def test_when_a_request_is_placed(options, due_at, leaves_at):
    day = scenario([request("a", 10, 20, created_at=3, due_at=due_at)], [shift("v", 0)], deadlines="hard")
    assert first_departure(run(day, **options)) == leaves_at


def test_waking_stops_once_nothing_is_held():
    live = LiveOperation.dispatching(shift("v", 0), strategy="insertion", options=QUARTERS)
    live.wait_until(1)
    live.accept(request("a", 10, 20))
    assert (live.job("a").reason, minute(live.state.wake_at)) == ("postponed", 15)
    live.wait_until(16)
    assert (live.holder("a"), live.state.wake_at) == ("v", None)


@pytest.mark.parametrize(
    ("order", "served"), [("arrival", "old"), ("deadline", "soon"), ("difficulty", "hard")]
)
def test_the_order_decides_who_gets_the_only_courier(order, served):
    requests = [
        request("old", 20, 21, due_at=40),
        request("soon", -20, -21, due_at=35),
        request("hard", (0, 5), (0, 50), due_at=52),
    ]
    result = run(scenario(requests, [shift("v", 0)], deadlines="hard"), order=order)
    assert [outcome.id for outcome in result.outcomes if outcome.status == "served"] == [served]


def test_priority_outranks_the_order():
    requests = [request("soon", 20, 21, due_at=30), request("vip", -20, -21, due_at=40, priority=1)]
    result = run(scenario(requests, [shift("v", 0)], deadlines="hard"), order="deadline")
    assert outcomes(result)["vip"].status == "served"


@pytest.mark.parametrize(
    ("options", "new", "taker"),
    [
        ({}, {}, "passing"),
        ({"evaluation": "by-share", "set_share": 0.5}, {}, "near"),
        ({"evaluation": "by-share", "set_share": 1}, {}, "passing"),
        ({"evaluation": "by-distance", "set_km": 20}, {}, "near"),
        ({"evaluation": "by-distance", "set_km": 100}, {}, "passing"),
        ({"evaluation": "by-share", "set_share": 0.5}, {"load": 2}, "passing"),
    ],
)
def test_restricted_evaluation_stops_at_the_first_set_with_room(options, new, taker):
    # The request lies on the way of one courier, whose stops are far off, and beside the stops of the other.
    live = LiveOperation(shift("passing", 0), shift("near", (50, 5), capacity=1))
    live.accept(request("long", 0, 100), request("short", (50, 5), (50, 6)))
    live.assign(passing="+long -long", near="+short -short")
    live.accept(request("new", 50, 52, **new))
    view = view_of(live)
    (key,) = Insertion(**options).plan(view).routes
    assert view.couriers[key].shift.vehicle_id == taker


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        (request("new", -10, -20, due_at=19), screening.NO_DIRECT_PATH),
        (request("new", -10, -20, due_at=25), screening.NEEDS_TWO_VEHICLES),
        # It could come before or after each of the three stops, but the route as it is leaves no gap.
        (request("new", (15, 10), None, pickup_by=30), screening.NO_POSITION),
        (request("new", 12, 40, due_at=45), screening.PASSED),
    ],
)
def test_each_gradual_test_rules_out_its_own_case(new, verdict):
    live = LiveOperation(shift("v", 0), deadlines="hard")
    live.accept(request("a", 10, 20), request("b", 30, None, pickup_by=38))
    live.assign(v="+a -a +b")
    live.accept(new)
    draft = Draft.near(view_of(live), ())
    assert screening.screen(draft.problem, draft.routes, draft.job_index["new"], 0) == verdict


def test_screening_rules_out_only_vehicles_that_have_no_room():
    verdicts = Counter()

    class Checking(Insertion):
        def place(self, draft, jobs):
            for job in jobs:
                for vehicle in range(len(draft.keys)):
                    verdict = screening.screen(draft.problem, draft.routes, job, vehicle)
                    verdicts[verdict, draft.best_insertion(job, vehicle) is not None] += 1
            super().place(draft, jobs)

    day = generate("mitrovic-minic", options={"requests": 50, "history_days": 0})
    assert dayrunner.run(day, Checking(screening=True), "drive-first").stops == run(day).stops
    assert {verdict for verdict, fits in verdicts if fits} == {screening.PASSED}
    assert len({verdict for verdict, fits in verdicts if not fits}) == 4


@pytest.mark.parametrize("seed", range(4))
def test_variants_cope_with_every_column(seed):
    options = {"eligible": "impending", "order": "difficulty", "evaluation": "by-distance", "screening": True}
    assert run(mixed_day(seed), **QUARTERS, **options).summary.served > 0


@pytest.mark.parametrize("strategy", ["insertion", "tabu"])
def test_a_large_fleet_is_planned_in_groups_without_running_out_of_vehicles(strategy, monkeypatch):
    monkeypatch.setattr(batches, "SMALL_FLEET", -1)
    monkeypatch.setattr(batches, "GROUP", 2)
    # The loads keep any two from sharing a vehicle, and the deadline from following each other.
    requests = [request(f"r{n}", 10, (10, 20), due_at=35, load=1) for n in range(12)]
    live = LiveOperation(*(shift(f"v{n}", 0, capacity=1) for n in range(14)), deadlines="hard")
    live.accept(*requests)
    assert len(Routing.named(strategy).strategy.plan(view_of(live)).routes) == 12


def test_impending_needs_batches():
    with pytest.raises(InputError, match="needs batch_minutes"):
        Routing.named("insertion", {"eligible": "impending"})
