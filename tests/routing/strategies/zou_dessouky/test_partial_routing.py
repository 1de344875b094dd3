from dataclasses import replace
from itertools import pairwise, permutations
from math import dist
from random import Random

import numpy as np
import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_routing import Draft, Routing
from dayrunner_routing.strategies.zou_dessouky import epoch, operators
from dayrunner_routing.strategies.zou_dessouky.construction import construct
from tests.support.builders import DAY, label, minute, moment, request, scenario, shift, story
from tests.support.days import mixed_day
from tests.support.live_operation import LiveOperation, stop_of
from tests.support.rules import assert_sound

BOOKED = request("booked", 30, ready_at=30, pickup_by=100)
"""The regular, at km 10 with a deadline of minute 50, lies on the way there."""


def regular(created_at, days_ago=0):
    times = {"created_at": created_at, "ready_at": 45, "pickup_by": 50}
    return request("regular", 10, **{name: at - days_ago * DAY for name, at in times.items()})


def day_with(*requests):
    """The regular asked on two of four days."""
    others = [[request("other", 99, created_at=300 - ago * DAY)] for ago in (3, 4)]
    history = [*others, [regular(20, days_ago=2)], [regular(35, days_ago=1)]]
    return scenario(requests, [shift("v", 0, shift_start=0)], history, deadlines="hard")


def run(day, strategy="partial-routing", waiting="hybrid", **options):
    result = dayrunner.run(day, strategy, waiting, {"iterations": 500, **options})
    assert_sound(day, result)
    return result


def departures(result):
    return {label(stop): minute(stop.set_off_at) for stop in result.stops}


@pytest.mark.parametrize("waiting", ["hybrid", "patient"])
def test_a_slot_holds_the_courier_until_the_last_moment_and_then_expires(waiting):
    assert departures(run(day_with(BOOKED), waiting=waiting)) == {"+booked": 40}


@pytest.mark.parametrize("asks_at", [35, 40])
def test_a_customer_who_asks_in_time_gets_the_slot(asks_at):
    day = day_with(BOOKED, regular(asks_at))
    assert departures(run(day)) == {"+regular": asks_at, "+booked": asks_at + 10}
    assert story(run(day, "reactive")) == ["+booked"]


def test_one_who_asks_after_the_slot_expired_finds_the_courier_gone():
    assert story(run(day_with(BOOKED, regular(41)))) == ["+booked"]


@pytest.mark.parametrize(
    ("options", "leaves_at"),
    [({"threshold": 0.5}, 40), ({"threshold": 0.51}, 0), ({"forecast_minutes": 19}, 0)],
)
def test_a_slot_needs_the_threshold_to_be_reached_within_the_horizon(options, leaves_at):
    assert departures(run(day_with(BOOKED), **options)) == {"+booked": leaves_at}


def test_a_slot_ends_at_the_epoch_at_which_the_customer_is_no_longer_likely():
    assert departures(run(day_with(BOOKED), epoch_minutes=36)) == {"+booked": 36}


def test_a_customer_who_was_served_today_is_not_expected_again():
    booked = request("booked", 30, created_at=15, pickup_by=100)
    result = run(day_with(request("early", 10), booked), epoch_minutes=15)
    assert departures(result) == {"+early": 0, "+booked": 15}


def test_an_expected_customer_decides_which_courier_takes_a_known_one():
    """`west` is nearer, but only `east` can reach the regular, and is then nearer still."""
    fleet = (shift("west", -45, shift_start=0), shift("east", 45, shift_start=0))
    day = replace(day_with(request("booked", -5, pickup_by=200), regular(5)), shifts=fleet)
    assert run(day).summary.distance_km == 50
    assert run(day, "reactive").summary.distance_km == 75


def test_timers_stop_when_nothing_is_left_to_do():
    live = LiveOperation.dispatching(shift("v"), strategy="partial-routing", waiting="hybrid")
    assert live.state.wake_at is None
    live.accept(request("a", 5))
    assert minute(live.state.wake_at) == 48
    live.follow_itinerary("v")
    live.wait_until(48)
    assert live.state.wake_at is None


def test_hybrid_pushes_backward_up_to_the_last_hint_and_forward_behind_it():
    windows = {"a": (10, 20, 90), "b": (20, 40, 100), "c": (30, 50, 120)}
    rows = [request(name, x, ready_at=opens, pickup_by=by) for name, (x, opens, by) in windows.items()]
    live = LiveOperation(shift("v", 0, 0, shift_end=200), *rows)
    plan = live.plan(v="+a +b +c")
    _, live.services = live.decide(plan), [dayrunner.runs.wiring.deciders(None, "hybrid", {})[1]]
    live.settle()
    assert [minute(visit.set_off_at) for visit in live.courier("v").itinerary] == [10, 30, 40, 170]
    hinted = replace(plan.routes[0], departures=((stop_of("+b"), round(moment(70).timestamp())),))
    live.decide(replace(plan, routes=(hinted,)))
    live.settle()
    assert [minute(visit.set_off_at) for visit in live.courier("v").itinerary] == [10, 70, 110, 170]


def draft_of(*rows, routes=()):
    live = LiveOperation(*rows)
    view = Routing.named("reactive").view(live.state)
    given = {
        key: tuple(map(stop_of, labels.split())) for key, labels in zip(view.couriers, routes, strict=False)
    }
    return Draft(view, view.couriers, view.waiting, routes=given)


@pytest.mark.parametrize(("opens_at", "winner"), [(0, "+near"), (30, "+far")])
def test_construction_takes_the_least_impact_first(opens_at, winner):
    """There is room for one. `near` has 0.33·20 + 0.34·(0.8·20 + 0.1·20 + 0.1·80) = 15.4.

    `far` has 0.33·25 + 0.34·(0.8·25 + 0.1·25 + 0.1·75) = 18.5, but only 10.4 if it opens after it is reached.
    """
    near = request("near", 20, pickup_by=100, load=1)
    draft = draft_of(
        shift("v", capacity=1), near, request("far", 25, ready_at=opens_at, pickup_by=100, load=1)
    )
    construct(draft, draft.unserved())
    assert [label(stop) for stop in draft.route(0)] == [winner]


def proposals(draft, operator):
    """Every outcome of an operator, from the first route and, if it takes two, to the second."""
    orders, trial, found = draft.save(), draft.save(), set()
    other = int(operator < operators.REINSERT)
    for _ in range(200):
        if operators.propose(draft.problem, orders, trial, operator, 0, other, draft.rng):
            rows = [row[1 : row[0] + 1] for row in trial[: other + 1]]
            found.add("|".join("".join(label(draft.stop_of(node)) for node in row) for row in rows))
    return found


@pytest.mark.parametrize(
    ("operator", "expected"),
    [
        (operators.CROSSOVER, "x|abcd ax|bcd abx|cd abcx|d |xabcd a|xbcd ab|xcd abc|xd"),
        (operators.RELOCATE, "bcd|ax bcd|xa acd|bx acd|xb abd|cx abd|xc abc|dx abc|xd"),
        (operators.RELOCATE_2, "cd|abx cd|xab ad|bcx ad|xbc ab|cdx ab|xcd"),
        (operators.REINSERT, "bacd bcad bcda acbd acdb cabd abdc dabc adbc"),
        (operators.OR_OPT_2, "cabd cdab bcad adbc acdb"),
        (operators.OR_OPT_3, "dabc bcda"),
        (operators.TWO_OPT, "bacd cbad dcba acbd adcb abdc"),
    ],
)
def test_each_operator_reaches_just_its_neighbours(operator, expected):
    rows = [request(name, 1) for name in "abcdx"]
    draft = draft_of(shift("v"), shift("w"), *rows, routes=("+a +b +c +d", "+x"))
    assert {found.replace("+", "") for found in proposals(draft, operator)} == set(expected.split())


def test_a_stop_takes_its_other_end_along_and_loading_goes_first():
    rows = [request("a", 1, 2), request("b", None, 3), request("x", 4)]
    draft = draft_of(shift("v"), shift("w"), *rows, routes=("+b +a -b -a", "+x"))
    moved = {"+b-b|+a-a+x", "+b-b|+x+a-a", "+a-a|+b-b+x", "+a-a|+b+x-b"}
    assert proposals(draft, operators.RELOCATE) == moved
    assert proposals(draft, operators.TWO_OPT) == {"+a+b-b-a", "+b-b+a-a", "+b+a-a-b"}


@pytest.mark.parametrize("seed", range(3))
def test_annealing_finds_the_shortest_tour(seed):
    random = Random(seed)
    places = [(random.randrange(50), random.randrange(50)) for _ in range(7)]
    day = scenario([request(str(n), place) for n, place in enumerate(places)], [shift("v", 0, 0)])
    tours = (((0, 0), *order, (0, 0)) for order in permutations(places))
    shortest = min(sum(dist(*leg) for leg in pairwise(tour)) for tour in tours)
    assert run(day, "reactive").summary.distance_km == pytest.approx(shortest, abs=0.01)


def habitual(day):
    """The same day with customers who come every day, but of whom some stay away this time."""

    def earlier(row, days):
        back = moment(days * DAY) - moment(0)
        return row.model_copy(update={name: at - back for name, at in row if hasattr(at, "tzinfo")})

    first_day = [row for row in day.requests if row.created_at < moment(DAY)]
    history = tuple(tuple(earlier(row, days) for row in first_day) for days in (5, 4))
    return replace(day, requests=day.requests[:-4], history=history)


@pytest.mark.parametrize(("seed", "district"), [(0, 120), (1, 120), (2, 3), (3, 3), (4, 1)])
def test_slots_keep_every_rule_in_one_district_or_many(seed, district, monkeypatch):
    monkeypatch.setattr(epoch, "DISTRICT_REQUESTS", district)
    assert run(habitual(mixed_day(seed, requests=18))).summary.served


def test_the_recipe_follows_the_paper(tmp_path):
    customers = "".join(f"{n} {n} 0 5 {100 + n} 400 10\n" for n in range(1, 101))
    (tmp_path / "T.txt").write_text(f"T\n4 200\n0 0 0 0 0 960 0\n{customers}")
    day = generate("zou-dessouky", 0, {"history_days": 9}, tmp_path / "T.txt")
    for rows in (day.requests, *day.history):
        assert sum(row.created_at.time() == day.shifts[0].shift_start.time() for row in rows) == 25
        assert all(row.created_at <= row.ready_at and row.delivery_x is None for row in rows)
    assert np.mean([len(rows) for rows in day.history]) == pytest.approx(25 + 0.75 * 75, abs=4)
