"""Each rule about requests and shifts, broken on purpose."""

from dataclasses import replace

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import request, scenario, shift, story


@pytest.fixture(scope="module")
def case():
    """Rows 2 to 6: a's pickup at 5, its delivery at 16, b's at 21, a break at 30, and home at 55."""
    requests = [
        request("a", 5, 15, due_at=20, load=2, load_litres=2, pickup_minutes=1),
        request("b", None, 20, load=1, priority=1),
    ]
    fleet = [shift("van", end=0, break_after=30, break_by=40, break_minutes=5)]
    case = sound_run(scenario(requests, fleet, deadlines="hard"))
    assert story(case.result) == ["+a", "-a", "-b", "break", "end"]
    return case


def test_a_fault_names_the_row_the_vehicle_the_request_and_the_rule(case):
    (fault,) = case.shift(capacity=2).verify().faults
    assert (fault.row, fault.vehicle_id, fault.request_id, fault.rule) == (2, "van", "a", "capacity")
    assert str(fault) == (
        "stops.csv, row 2, vehicle 'van', request 'a': "
        "capacity: after the pickup, load aboard is 3, but capacity is 2"
    )


def test_limits_that_are_met_exactly_are_kept(case):
    exact = case.request("a", ready_at=5, pickup_by=5, deliver_after=16, due_at=16, max_ride_minutes=10)
    exact = exact.outcome("a", due_at=16).summary(door_min_mean=16)
    assert (
        exact.shift(capacity=3, capacity_litres=2, shift_start=0, shift_end=55, break_by=30).verify().passed
    )


@pytest.mark.parametrize(
    ("terms", "rule", "words"),
    [
        ({"created_at": 4}, "created_at", "before the request exists"),
        ({"ready_at": 9}, "window", "before ready_at"),
        ({"deliver_after": 17}, "window", "before deliver_after"),
        ({"pickup_by": 1}, "hard deadline", "after pickup_by"),
        ({"due_at": 9}, "hard deadline", "after due_at"),
        ({"skills": ("cold",)}, "skills", "lacks 'cold'"),
        ({"max_ride_minutes": 9}, "ride limit", "rides for 600 s"),
        ({"pickup_minutes": 2}, "service time", "the pickup takes 60 s"),
        ({"pickup_minutes": 0.5}, "service time", "the pickup takes 60 s, but needs 30 s"),
        ({"delivery_minutes": 2}, "service time", "the delivery takes 0 s"),
        ({"cancelled_at": 7}, "cancellation", "the delivery ends"),
        ({"cancelled_at": 5.5}, "cancellation", "the pickup ends"),
        ({"places": {"pickup": 6}}, "place", "the pickup is at"),
        ({"places": {"delivery": 16}}, "place", "the delivery is at"),
        ({"delivery_x": None, "delivery_y": None}, "place", "calls for no delivery"),
    ],
)
def test_a_requests_terms(case, terms, rule, words):
    case.request("a", **terms).assert_breaks(rule, words)


@pytest.mark.parametrize(
    ("terms", "rule", "words"),
    [
        ({"capacity_litres": 1}, "capacity", "capacity_litres is 1"),
        ({"speed_kmh": 50}, "speed", "in 300 s, but needs 360 s"),
        ({"places": {"start": -1}}, "speed", "row 2"),
        ({"shift_start": 1}, "shift start", "before shift_start"),
        ({"shift_end": 35}, "shift end", "reaches its end place"),
        ({"shift_end": 4, "end_x": None, "end_y": None}, "shift end", "the pickup starts"),
        ({"end_x": None, "end_y": None}, "end place", "has none"),
        ({"places": {"end": 1}}, "end place", "the drive ends at"),
        ({"break_after": 35}, "break", "before break_after"),
        ({"break_by": 10}, "break", "after break_by"),
        ({"break_minutes": 6}, "break", "needs 360 s"),
        ({"break_minutes": 4}, "break", "takes 300 s, but needs 240 s"),
        ({"break_minutes": None}, "break", "has no break"),
        ({"fails_at": 10}, "breakdown", "after fails_at"),
    ],
)
def test_a_shifts_terms(case, terms, rule, words):
    case.shift(**terms).assert_breaks(rule, words)


@pytest.mark.parametrize(
    ("row", "cells", "rule", "words"),
    [
        (2, {"vehicle_id": "bus"}, "row", "no such vehicle"),
        (2, {"request_id": "z"}, "row", "no such request"),
        (2, {"request_id": None}, "row", "names no request"),
        (5, {"request_id": "a"}, "row", "does nothing with a request"),
        (2, {"note": "zz"}, "row", "no such note as 'zz'"),
        (6, {"note": "return"}, "row", "note 'return' does not fit kind 'end'"),
        (6, {"note": "loading"}, "row", "note 'loading' does not fit kind 'end'"),
        (6, {"note": "recovery"}, "row", "note 'recovery' does not fit kind 'end'"),
        (5, {"note": "return"}, "row", "note 'return' does not fit kind 'break'"),
        (4, {"service_end": 22}, "service time", "the delivery takes 60 s, but needs 0 s"),
        (6, {"service_end": 56}, "service time", "there is nothing to do"),
        (2, {"arrived_at": 5.5}, "order", "out of order"),
        (3, {"set_off_at": 5.5}, "order", "the stop before ends"),
        (3, {"arrived_at": 15}, "speed", "needs 600 s"),
        (5, {"place": (21, 0)}, "break", "the courier stands at"),
    ],
)
def test_a_changed_row(case, row, cells, rule, words):
    case.stop(row, **cells).assert_breaks(rule, words)


@pytest.mark.parametrize(
    ("row", "rule", "words"),
    [
        (2, "custody", "before any pickup"),
        (3, "custody", "still aboard"),
        (3, "outcome", "left aboard"),
        (4, "outcome", "no pickup"),
        (5, "break", "never taken"),
        (6, "end place", "the shift ends at"),
    ],
)
def test_a_missing_row(case, row, rule, words):
    case.without(row).assert_breaks(rule, words)


@pytest.mark.parametrize(
    ("row", "rule", "words"),
    [(2, "custody", "after the pickup"), (3, "custody", "after the delivery"), (5, "break", "already")],
)
def test_a_repeated_row(case, row, rule, words):
    case.twice(row).assert_breaks(rule, words)


def test_only_service_noise_lets_a_stop_take_longer(case):
    slow = case.stop(4, service_end=22).outcome("b", closed_at=22)
    assert slow.settings("simulation", service_noise=0.3).verify().passed
    slow.settings("simulation", travel_noise=0.3).assert_breaks("service time", "takes 60 s")


def test_a_later_breakdown_excuses_neither_the_break_nor_the_drive_home(case):
    case.without(5).shift(fails_at=99).assert_breaks("break", "not taken before the breakdown")
    case.without(6).shift(shift_end=60, fails_at=99).assert_breaks("shift end", "not yet at its end place")


def with_shift(case, row):
    return replace(case, day=replace(case.day, shifts=(*case.day.shifts, row)))


def test_a_parcel_stays_with_its_courier_and_its_shift(case):
    with_shift(case, shift("bus", 5)).stop(3, vehicle_id="bus").assert_breaks("custody", "not in the shift")
    overnight = with_shift(case, shift("van", 5, shift_start=100))
    overnight = overnight.outputs(stops=case.result.stops[:2]).stop(
        3, set_off_at=100, arrived_at=110, service_start=110, service_end=110
    )
    overnight.assert_breaks("custody", "not in the shift")
    overnight.settings("simulation", travel_noise=0.3).assert_breaks("custody", "not in the shift")


def test_work_ends_before_the_next_shift(case):
    overrun = with_shift(case, shift("van", 50, shift_start=10))
    overrun.without(6).without(5).assert_breaks("next shift", "the next starts at 2026-03-16 08:10:00")


def test_a_break_that_cannot_fit_its_shift_is_not_a_fault_of_dispatch():
    case = sound_run(scenario([], [shift("van", 0, 20, shift_start=0, shift_end=30, break_minutes=15)]))
    assert [fault.rule for fault in case.verify().excused] == ["shift end"]
    case.stop(3, arrived_at=40, service_start=40, service_end=40).assert_breaks("shift end", "08:40")
