"""Each column and rule changes the day as the manual says, in a replay and in a live operation."""

import pytest

import dayrunner
from dayrunner_core.rules import reasons
from dayrunner_simulation import Simulation
from tests.support.builders import DAY, label, minute, outcomes, request, scenario, shift, story
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound


def run(requests, shifts, **rules):
    day = scenario(requests, shifts, **rules)
    result = dayrunner.run(day)
    assert_sound(day, result)
    return result


def couriers(result):
    return {id: outcome.vehicle_id for id, outcome in outcomes(result).items()}


def test_every_dimension_of_capacity_binds():
    rows = [request(id, 1, 5, load=1, load_litres=30) for id in "ab"]
    assert [stop[0] for stop in story(run(rows, [shift("van", capacity=9, capacity_litres=50)]))] == list(
        "+-+-"
    )


def test_all_skills_are_needed():
    fleet = [shift("near", skills="cold"), shift("far", 20, skills="cold|id-check|spare")]
    assert couriers(run([request("a", 1, 2, skills="id-check|cold")], fleet)) == {"a": "far"}


def test_the_faster_vehicle_takes_the_urgent_request():
    fleet = [shift("bike", speed_kmh=15), shift("van", -2)]
    assert couriers(run([request("a", 1, 10, due_at=12)], fleet)) == {"a": "van"}


def test_a_higher_priority_displaces_a_request_that_is_not_yet_begun():
    rows = [
        request("low", 5, 6, ready_at=30, due_at=31),
        request("high", -5, -6, ready_at=30, due_at=31, created_at=5, priority=1),
    ]
    found = outcomes(run(rows, [shift("van")], deadlines="hard"))
    assert (found["high"].status, found["low"].reason) == ("served", reasons.CROWDED_OUT)


def test_no_priority_displaces_a_committed_request():
    rows = [
        request("low", 5, 6, ready_at=30, due_at=31),
        request("high", -5, -6, ready_at=30, due_at=31, created_at=5, priority=1),
    ]
    found = outcomes(run(rows, [shift("van")], deadlines="hard", commit_minutes=30))
    assert (found["low"].status, found["high"].reason) == ("served", reasons.CROWDED_OUT)


@pytest.mark.parametrize(("deadlines", "status"), [("soft", "served"), ("hard", "unserved")])
def test_only_hard_deadlines_turn_a_late_request_away(deadlines, status):
    assert (
        outcomes(run([request("a", 10, 20, pickup_by=5)], [shift("van")], deadlines=deadlines))["a"].status
        == status
    )


def test_a_break_is_taken_inside_its_window_and_delays_the_work():
    fleet = [shift("van", break_after=8, break_by=12, break_minutes=30)]
    result = run([request("a", 10, 20)], fleet)
    assert story(result) == ["+a", "break", "-a"]
    assert minute(result.stops[-1].service_start) == 50


def test_a_request_without_a_pickup_is_fetched_from_the_depot():
    result = run([request("a", 5, 10), request("b", None, 12, created_at=11)], [shift("van")])
    assert [(stop.place, stop.note) for stop in result.stops[2:]] == [((0, 0), "loading"), ((12, 0), "")]


def test_a_request_without_a_delivery_takes_up_room_until_it_is_unloaded():
    rows = [request("a", 1, load=2, pickup_by=1), request("b", 2, load=2)]
    assert story(run(rows, [shift("van", end=0, capacity=3)])) == ["+a", "reposition", "+b", "end"]


def test_a_courier_takes_only_what_lets_them_be_home_in_time():
    result = run([request("near", 5, 10), request("far", 5, 40)], [shift("van", end=0, shift_end=60)])
    assert (story(result), outcomes(result)["far"].reason) == (["+near", "-near", "end"], reasons.NO_COURIER)


def test_on_an_open_route_the_shift_end_bounds_only_pickups():
    result = run([request("a", 5, 50), request("b", 11, 12)], [shift("van", shift_end=10)])
    assert story(result) == ["+a", "-a"]


def test_a_window_on_a_later_day_is_served_by_that_days_shift():
    fleet = [shift("van", 0, 0, shift_start=day * DAY, shift_end=day * DAY + 480) for day in range(3)]
    result = run([request("a", 5, 9, deliver_after=2 * DAY, due_at=2 * DAY + 60)], fleet)
    assert {minute(stop.set_off_at) // DAY for stop in result.stops} == {2}


def test_rush_hour_slows_the_drive():
    result = run([request("a", 0, 20)], [shift("van")], travel={"speed_factors": {"08:10": 0.5, "10:00": 1}})
    assert minute(result.stops[-1].arrived_at) == 30


def rival_day(**rules):
    """The van is told of `a`, and then gets `b` as well. Handing `a` to the bike would save 2 km."""
    rows = [request("a", 5, 6, ready_at=40), request("b", -5, -6, created_at=5, ready_at=40)]
    return run(rows, [shift("van"), shift("bike", 14)], **rules)


@pytest.mark.parametrize(
    ("rules", "courier"),
    [
        ({}, "bike"),
        ({"costs": {"per_reassignment": 5}}, "van"),
        ({"commit_minutes": 10}, "bike"),
        ({"commit_minutes": 30}, "van"),
    ],
    ids=["free to move", "too dear to move", "outside the horizon", "inside the horizon"],
)
def test_a_price_or_a_horizon_keeps_a_request_with_the_courier_who_was_told(rules, courier):
    result = rival_day(**rules)
    assert (couriers(result)["a"], result.summary.reassignments) == (courier, courier == "bike")


def test_the_same_columns_work_live_with_times_sent_ahead():
    fleet = [
        shift(
            "van",
            0,
            0,
            shift_end=200,
            capacity_litres=9,
            skills="cold",
            break_after=20,
            break_by=30,
            break_minutes=5,
        ),
        shift("bike", 30, fails_at=12),
    ]
    live = LiveOperation.dispatching(*fleet, simulated=True, on_breakdown="recover", diversion=True)
    live.services.append(Simulation())
    live.accept(
        request("cold", None, 4, skills="cold", load_litres=9, due_at=30),
        request("rescued", 30, 50, due_at=20),
        request("withdrawn", 9, 1, ready_at=90, cancelled_at=40),
        request("later", 6, created_at=60, priority=1),
    )
    for minutes in range(1, 201):
        live.wait_until(minutes)
    ended = {id: (job.status, live.holder(id)) for id, job in live.state.finished.items()}
    assert ended == dict.fromkeys(("cold", "rescued", "later"), ("served", "van")) | {
        "withdrawn": ("cancelled", None)
    }
    visits = [label(leg.visit) for leg in live.legs if leg.shift.vehicle_id == "van"]
    assert (visits.count("break"), visits[-1], live.state.tally.fallbacks) == (1, "end", 0)
