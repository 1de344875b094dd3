from dataclasses import replace

import numpy as np
import pytest

import dayrunner
from dayrunner_core.rules import reasons
from dayrunner_core.rules.workdays import day_of
from dayrunner_routing.engine.arrays import INFEASIBLE
from dayrunner_routing.strategies.multiday.move_cache import invalidate_all, new_move_cache
from dayrunner_routing.strategies.wen import ThreePhase, waiting_penalty
from dayrunner_routing.strategies.wen.balance import Balance
from dayrunner_routing.strategies.wen.correlation import Correlation, minutes_between
from dayrunner_routing.strategies.wen.regret import insert_by_regret, remove_worst
from dayrunner_routing.strategies.wen.sweep import sweep
from tests.support.builders import DAY, minute, request, scenario, second
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound
from tests.support.weeks import days_served, district_with, fleet, give, loads, order, view_with

PAPERS = Correlation(reach_minutes=60, offset_minutes=2, exponent=1.5)
UNBALANCED = Balance(0, 0, 0.0, 0.0)
BRIEFLY = {"iterations": 100, "polish_iterations": 20}


def run(requests, shifts, **options):
    day = scenario(requests, shifts, deadlines="hard")
    result = dayrunner.run(day, "three-phase", "drive-first", BRIEFLY | options)
    assert_sound(day, result)
    return result


def served_today(view, **options):
    plan = ThreePhase(**BRIEFLY | options).plan(view)
    return {stop.request_id for route in plan.routes.values() for stop in route}


def test_compatibility_adds_up_the_company_within_reach_on_each_shared_day():
    minutes = np.array([[0, 2, 7, 61], [2, 0, 99, 99], [7, 99, 0, 99], [61, 99, 99, 0]], float)
    found = PAPERS.compatibility(minutes, first=np.array([0, 1, 0, 2]), last=np.array([2, 1, 1, 2]))
    assert found[0] == pytest.approx([1 / 27, 1 / 8 + 1 / 27, 0])
    assert found[1] == pytest.approx([-1, 1 / 8, -1])


def test_the_best_day_has_most_company_and_of_equals_the_earliest():
    orders = [order("a", 50, last=3), order("b", 52, first=2, last=2), order("alone", -90, first=1, last=3)]
    district = district_with(orders, fleet(4))
    compatibility = PAPERS.compatibility(minutes_between(district), district.first, district.last)
    assert compatibility.argmax(axis=1).tolist() == [2, 2, 1]
    assert PAPERS.equivalent_minutes(compatibility)[0] == pytest.approx([62, 62, 4, 62])


def test_a_request_whose_company_is_beyond_the_horizon_waits_for_it():
    result = run([order("a", 50, last=4), order("b", 52, first=4, last=4)], fleet(5))
    assert (days_served(result), result.summary.distance_km) == ({"a": 4, "b": 4}, 104)


def test_waiting_is_priced_by_the_square_of_the_share_of_days_waited():
    district = district_with([order("a", 5, last=2), order("b", 5, first=1, last=1)], fleet(4))
    assert waiting_penalty(district, np.arange(3))[0].tolist() == [0, 0.25, 1]
    assert (district.draft.problem.affinity < INFEASIBLE).tolist() == [[1, 1, 1, 0], [0, 1, 0, 0]]


@pytest.mark.parametrize(("weight", "day"), [(19, 1), (21, 0)])
def test_a_customer_waits_only_for_a_saving_above_the_waiting_weight(weight, day):
    """A trip of its own takes 20 minutes, and tomorrow's truck passes by."""
    orders = [order("a", 10, last=1), order("b", 30, first=1, last=1)]
    result = run(orders, fleet(), waiting_weight=weight, balance_weight=0)
    assert (days_served(result)["a"], result.summary.customer_waiting_days) == (day, day)


@pytest.mark.parametrize(
    ("usual_minutes", "today"), [(40, {"b"}), (100, {"a"}), (150, {"a", "b"}), (1, set())]
)
def test_today_is_filled_up_to_the_workload_of_the_last_five_days(usual_minutes, today):
    view = view_with([order("a", 50, last=1), order("b", -20, last=1)], fleet(vehicles=2))
    date = day_of(view.now, view.settings.zone)
    workloads = {date - age: 60 * usual_minutes for age in range(1, 6)} | {date - 6: 10**6}
    assert served_today(replace(view, workloads=workloads), waiting_weight=0) == today


def test_the_ruin_takes_the_request_that_adds_most_first():
    district = district_with([order("a", 10), order("b", 12), order("c", (11, 30))], fleet(1))
    give(district, 0, "a", "b", "c")
    cache = new_move_cache(district.draft)
    invalidate_all(cache)
    remove_worst(cache, UNBALANCED, district.required, 1)
    assert loads(district) == ["ab"]


def test_regret_gives_the_last_room_to_the_request_that_would_miss_it_most():
    """The truck for t has room for one. n is free on it and costs 10 alone; f costs 4 on it and 64 alone."""
    orders = [order("t", 30, load=1), order("n", 5, load=1), order("f", 32, load=1)]
    district = district_with(orders, fleet(1, vehicles=2, hours=1.1, capacity=2))
    give(district, 0, "t")
    cache = new_move_cache(district.draft)
    invalidate_all(cache)
    insert_by_regret(cache, UNBALANCED, district.last == 0)
    assert loads(district) == ["ft", "n"]


def test_when_not_all_fit_the_request_with_days_to_spare_gives_way():
    orders = [order("spare", 250, last=1), order("due", -280)]
    assert days_served(run(orders, fleet(), days_ahead=0, waiting_weight=100)) == {"due": 0, "spare": 1}


def test_during_the_day_only_what_is_due_today_is_taken_on():
    orders = [order("later", 10, last=1, created_at=30), request("now", 10, 20, created_at=30, due_at=90)]
    result = run(orders, fleet())
    assert days_served(result) == {"now": 0, "later": 1}
    assert minute(result.stops[0].set_off_at) == 30


def test_the_timer_is_for_the_next_morning_and_stops_with_the_work():
    live = LiveOperation.dispatching(*fleet(3), strategy="three-phase", options=BRIEFLY)
    live.accept(order("a", 10, first=1, last=1))
    assert (live.state.wake_at, live.job("a").reason) == (second(DAY), reasons.POSTPONED)
    live.wait_until(DAY)
    live.follow_itinerary("v0")
    live.wait_until(2 * DAY)
    assert (live.job("a").status, live.state.wake_at) == ("served", None)


def test_the_balance_moves_a_whole_trip_that_no_single_move_would():
    orders = [order(name, (100, y), last=1, load=1) for y, name in enumerate("abc")]
    view = view_with(orders, fleet(vehicles=2, capacity=3))
    idle_yesterday = {day_of(view.now, view.settings.zone) - 1: 60}
    assert served_today(view, waiting_weight=0) == {"a", "b", "c"}
    assert served_today(replace(view, workloads=idle_yesterday), waiting_weight=0) == set()


def test_the_sweep_fills_one_truck_after_another_round_the_depot():
    places = {"a": (-10, -9), "b": (10, -9), "c": (10, 9), "d": (-10, 9)}
    orders = [order(name, places[name], load=1) for name in "cadb"]
    district = district_with(orders, fleet(1, vehicles=3, capacity=2))
    sweep(district, district.last == 0, district.first)
    assert loads(district) == ["ab", "cd"]
