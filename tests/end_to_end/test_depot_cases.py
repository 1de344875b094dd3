"""Ordinary days at a depot, with default settings, and what a dispatcher expects of each."""

from collections import Counter
from math import cos, sin, tau

import pytest

import dayrunner
from tests.support.builders import DAY, depot, minute, outcomes, request, scenario, shift, story
from tests.support.rules import assert_sound

both_strategies = pytest.mark.parametrize("strategy", [None, "insertion"])


def run(day, strategy=None, waiting=None):
    assert_sound(day, result := dayrunner.run(day, strategy, waiting))
    return result


def ring(count, radius_km, **terms):
    """Depot orders on a circle round the depot, listed out of order."""
    angles = sorted((tau * n / count for n in range(count)), key=lambda angle: sin(97 * angle))
    places = [(round(radius_km * cos(angle), 3), round(radius_km * sin(angle), 3)) for angle in angles]
    return [request(f"o{n}", None, place, **terms) for n, place in enumerate(places)]


def stops_by_van(result):
    return sorted(Counter(stop.vehicle_id for stop in result.stops if stop.kind == "delivery").values())


def test_a_morning_list_on_a_ring_is_driven_round_it_once():
    result = run(scenario(ring(60, 8), [shift(van, end=0, shift_end=540) for van in "abc"]))
    assert result.summary.distance_km == pytest.approx(2 * 8 + 59 * 2 * 8 * sin(tau / 120), abs=0.05)


def test_one_long_stop_gives_way_to_several_that_came_with_it():
    requests = [request("long", None, 4, delivery_minutes=30)]
    requests += [request(f"short{n}", None, 4, delivery_minutes=8) for n in range(4)]
    result = run(scenario(requests, [shift("van", end=0, shift_end=40)]))
    assert {outcome.id: outcome.reason for outcome in result.outcomes if outcome.reason} == {
        "long": "crowded_out"
    }


@both_strategies
def test_a_small_van_makes_full_trips(strategy):
    result = run(scenario(ring(24, 6, load=1), [shift("van", end=0, capacity=6)]), strategy)
    assert "".join(label[0] for label in story(result)) == "------r" * 3 + "------e"


@both_strategies
def test_no_depot_order_is_delivered_after_an_open_shift(strategy):
    requests = [request(f"o{km}", None, km, delivery_minutes=20) for km in (10, 20, 30, 70)]
    result = run(scenario(requests, [shift("van", shift_start=0, shift_end=60)]), strategy)
    assert [outcome.reason for outcome in result.outcomes] == ["", "", "crowded_out", "no_courier"]


@both_strategies
def test_a_full_van_unloads_its_collections_and_goes_on(strategy):
    requests = [request(f"c{km}", km, load=1) for km in range(1, 7)]
    result = run(scenario(requests, [shift("van", end=0, capacity=3)]), strategy)
    assert (result.summary.served, story(result).count("reposition")) == (6, 1)


@both_strategies
def test_an_order_is_loaded_at_the_start_and_rides_past_other_stops(strategy):
    requests = [request("pair", 5, 15, due_at=15), request("order", None, 20, due_at=25)]
    result = run(scenario(requests, [shift("van", end=0)], deadlines="hard"), strategy)
    assert story(result) == ["+pair", "-pair", "-order", "end"]


@pytest.mark.parametrize(("per_hour", "vans"), [(0, ["early", "early"]), (20, ["early", "late"])])
def test_a_price_on_hours_gives_the_afternoon_to_the_late_shift(per_hour, vans):
    requests = [request("am", None, 9, due_at=30), request("pm", None, 10, deliver_after=400, due_at=430)]
    fleet = [shift("early", end=0, shift_end=500), shift("late", end=0, shift_start=360, shift_end=500)]
    result = run(scenario(requests, fleet, costs={"per_hour": per_hour}))
    assert [outcome.vehicle_id for outcome in result.outcomes] == vans
    assert (result.summary.working_hours < 1) == bool(per_hour)


@pytest.mark.parametrize(
    ("costs", "limits", "shares"),
    [({}, {}, [12]), ({"balance": 5}, {}, [6, 6]), ({}, {"max_stops": 6}, [6, 6])],
)
def test_work_is_shared_when_that_is_asked_for(costs, limits, shares):
    fleet = [shift(van, end=0, **limits) for van in "ab"]
    assert stops_by_van(run(scenario(ring(12, 3, delivery_minutes=15), fleet, costs=costs))) == shares


def test_the_van_that_is_cheaper_to_drive_takes_the_long_trip():
    fleet = [shift("diesel", end=0, per_km=2), shift("electric", end=0, per_km=0.5)]
    summary = (result := run(scenario([request("far", None, 30)], fleet))).summary
    assert (outcomes(result)["far"].vehicle_id, summary.cost) == ("electric", 30)


def test_a_courier_from_home_waits_for_the_depot_to_open_and_loads_once():
    hub = depot("hub", 10, opens_at=30, loading_minutes=15)
    day = scenario([request("a", None, 20), request("b", None, 25)], [shift("van")], depots=[hub])
    result = run(day, waiting="drive-first")
    assert [minute(stop.service_start) for stop in result.stops if stop.kind == "delivery"] == [55, 60]


@both_strategies
@pytest.mark.parametrize(
    ("van", "hours", "reason"),
    [
        ({"max_km": 30}, {}, "shift_limit"),
        ({"max_minutes": 30}, {}, "shift_limit"),
        ({}, {"closes_at": 2}, "depot_closed"),
    ],
)
def test_a_request_that_a_rule_shuts_out_says_which(strategy, van, hours, reason):
    day = scenario([request("a", None, 20)], [shift("van", end=0, **van)], depots=[depot("hub", 5, **hours)])
    assert outcomes(run(day, strategy))["a"].reason == reason


@pytest.mark.parametrize("hours", [{"closes_at": 5}, {"opens_at": 600}])
def test_collections_are_left_at_a_depot_on_the_way_that_is_open(hours):
    depots = [depot("home", 0), depot("closed", 11, **hours), depot("open", 14)]
    day = scenario([request("a", 10)], [shift("van", shift_start=0, shift_end=480)], depots=depots)
    assert [visit.depot for visit in run(day).depot_visits] == ["open"]


@both_strategies
@pytest.mark.parametrize("terms", [{"max_km": 5}, {"per_km": 9}])
def test_the_one_suitable_van_is_found_behind_others_in_the_same_yard(strategy, terms):
    fleet = [*(shift(f"unfit{n}", **terms) for n in range(5)), shift("fit")]
    assert outcomes(run(scenario([request("a", None, 20)], fleet), strategy))["a"].vehicle_id == "fit"


def test_vans_that_have_used_up_their_stops_give_way_and_then_crowd_out():
    requests = [request(f"o{hour}", None, 5, created_at=60 * hour) for hour in range(4)]
    result = run(
        scenario(requests, [shift(van, end=0, max_stops=1) for van in "abc"]), "insertion", "drive-first"
    )
    assert [outcome.reason for outcome in result.outcomes] == ["", "", "", "crowded_out"]


def test_tomorrows_order_waits_for_tomorrows_opening():
    hub = depot("hub", opens_at="06:00", closes_at="18:00")
    day = scenario([request("a", None, 5, ready_at=DAY, due_at=DAY + 300)], [shift("van")], depots=[hub])
    assert (run(day).summary.served, run(day).summary.late) == (1, 0)


def test_an_order_whose_depot_opens_only_after_the_shift_keeps_that_reason():
    hub = depot("hub", opens_at="20:00", closes_at="22:00")
    day = scenario([request("a", None, 5)], [shift("van", shift_start=0, shift_end=240)], depots=[hub])
    assert outcomes(run(day, "insertion"))["a"].reason == "depot_closed"
