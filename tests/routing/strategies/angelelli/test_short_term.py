import pytest

import dayrunner
from dayrunner_core.rules import reasons
from dayrunner_routing.strategies.angelelli import ShortTerm
from tests.support.builders import DAY, minute, outcomes, request, scenario, second, shift, story
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound
from tests.support.weeks import collection, days_served, fleet, view_with


def run(requests, shifts, strategy="short-term", options=None, **rules):
    day = scenario(requests, shifts, **{"deadlines": "hard"} | rules)
    result = dayrunner.run(day, strategy, "drive-first", options)
    assert_sound(day, result)
    return result


@pytest.mark.parametrize("look_ahead_days", [1, 2])
@pytest.mark.parametrize(
    ("objective", "today"),
    [(1, {"due", "free"}), (2, {"due", "free", "near", "far"}), (3, {"due", "free", "near"})],
)
def test_the_objective_decides_what_is_put_off(look_ahead_days, objective, today):
    places = {"free": 25, "near": 55, "far": -100}
    requests = [collection("due", 50), *(collection(name, at, last=1) for name, at in places.items())]
    # One planning a day, or the third objective would weigh what is left of a route against them again.
    options = {"look_ahead_days": look_ahead_days, "objective": objective, "interval_minutes": 600}
    served = days_served(run(requests, fleet(), options=options))
    assert served == {name: 0 if name in today else 1 for name in ("due", *places)}


def test_looking_two_days_ahead_serves_today_what_tomorrow_has_no_room_for():
    requests = [collection("east", 250, last=1), collection("west", -250, last=1)]
    assert sorted(days_served(run(requests, fleet())).values()) == [0, 1]
    assert run(requests, fleet(), options={"look_ahead_days": 1}).summary.served == 1


@pytest.mark.parametrize(("interval", "leaves"), [(60, 60), (150, 150)])
def test_a_request_waits_for_the_next_planning(interval, leaves):
    result = run([collection("a", 10, created_at=20)], fleet(1), options={"interval_minutes": interval})
    assert minute(result.stops[0].set_off_at) == leaves


def test_a_request_that_cannot_wait_is_inserted_at_once():
    result = run([request("a", 10, 20, created_at=20, due_at=50)], fleet())
    assert (minute(result.stops[0].set_off_at), result.summary.served) == (20, 1)


@pytest.mark.parametrize(
    ("diversion", "stops"), [(True, ["reposition", "+b", "+a", "end"]), (False, ["+a", "+b", "end"])]
)
def test_planning_turns_a_vehicle_round_where_the_rules_allow(diversion, stops):
    """At minute 60 the van is at (60, 0), and b lies just off its way."""
    requests = [collection("a", 200), collection("b", (70, 5), created_at=30)]
    result = run(requests, [shift("v", 0, 200, shift_start=0, shift_end=600)], diversion=diversion)
    assert story(result) == stops


TOO_MUCH = [collection("east", 250), collection("west", -280)]


def test_what_the_fleet_is_too_busy_for_goes_to_the_back_up_service_with_notice():
    result = run(TOO_MUCH, fleet(), diversion=True)
    west = outcomes(result)["west"]
    assert (west.status, west.reason, minute(west.closed_at)) == ("unserved", reasons.BACKUP_SERVICE, 300)
    assert days_served(result) == {"east": 0}


@pytest.mark.parametrize("strategy", ["short-term", "myopic"])
def test_without_a_back_up_service_it_is_crowded_out(strategy):
    result = run(TOO_MUCH, fleet(), strategy, {"backup": False})
    assert result.summary.unserved_by_reason == {reasons.CROWDED_OUT: 1}


@pytest.mark.parametrize("strategy", ["short-term", "myopic"])
def test_under_soft_deadlines_it_is_served_late_instead(strategy):
    assert days_served(run(TOO_MUCH, fleet(), strategy, deadlines="soft")) == {"east": 0, "west": 1}


@pytest.mark.parametrize("strategy", ["short-term", "myopic"])
def test_a_request_that_no_vehicle_could_take_keeps_its_own_reason(strategy):
    result = run([collection("a", 5, load=9)], fleet(capacity=1), strategy)
    assert result.summary.unserved_by_reason == {reasons.TOO_HEAVY: 1}


def test_priority_decides_who_is_handed_over():
    result = run([collection("east", 250), collection("west", -280, priority=1)], fleet())
    assert days_served(result) == {"west": 0}


def test_the_timer_runs_only_while_there_is_work():
    live = LiveOperation.dispatching(*fleet(), strategy="short-term")
    live.accept(collection("a", 10))
    assert (live.state.wake_at, live.job("a").reason) == (second(60), reasons.POSTPONED)
    live.wait_until(60)
    assert live.state.wake_at == second(120)
    live.follow_itinerary("v0")
    live.wait_until(120)
    assert (live.job("a").status, live.state.wake_at) == ("served", None)


def test_the_last_planning_of_a_day_sets_the_timer_for_the_next_morning():
    view = view_with([collection("a", 10, last=1)], fleet(hours=1))
    assert ShortTerm().plan(view).wake_at == second(DAY)


def test_myopic_puts_off_even_what_lies_on_todays_way():
    requests = [collection("due", 50), collection("free", 25, last=1)]
    assert days_served(run(requests, fleet(), "myopic")) == {"due": 0, "free": 1}


def test_myopic_falls_back_on_today_and_then_on_the_back_up_service():
    places = {"first": 250, "second": -250, "third": (0, 250)}
    requests = [collection(name, at, last=1, created_at=n) for n, (name, at) in enumerate(places.items())]
    result = run(requests, fleet(), "myopic", diversion=True)
    assert days_served(result) == {"first": 1, "second": 0}
    third = outcomes(result)["third"]
    assert (third.reason, minute(third.closed_at)) == (reasons.BACKUP_SERVICE, 2)
