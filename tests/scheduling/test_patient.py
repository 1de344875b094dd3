"""The default waiting rule, on a road where a km takes a minute."""

import pytest

import dayrunner
from tests.support.builders import minute, request, scenario, shift

PLAIN = {"slack_share": 0.5, "detour_share": 0}
FLEET = [shift("v"), *(shift(f"far-{number}", 1_000) for number in range(3))]


def departures(requests, shifts=FLEET, options=PLAIN, **rules):
    result = dayrunner.run(scenario(requests, shifts, **rules), "insertion", "patient", options)
    assert result.summary.served == len(requests)
    return [minute(stop.set_off_at) for stop in result.stops]


def test_it_spends_its_share_of_what_is_left_before_each_drive():
    # 80 minutes to spare: half before the pickup, and half of the rest before the delivery.
    assert departures([request("a", 10, 20, due_at=100)]) == [40, 70]


def test_it_sets_time_aside_for_detours():
    assert departures([request("a", 10, 20, due_at=100)], options=PLAIN | {"detour_share": 1})[0] == 30


def test_it_does_not_wait_when_no_courier_is_idle():
    assert departures([request("a", 10, 20, due_at=100)], [shift("v")]) == [0, 10]


def test_it_never_arrives_early_and_without_a_deadline_waits_no_longer():
    assert departures([request("a", 10, 20, ready_at=30)]) == [20, 30]


def test_it_keeps_a_reserve_for_couriers_who_may_be_delayed():
    noisy = {"travel_noise": 1e-9}
    assert departures([request("a", 10, 20, due_at=100)], simulation=noisy)[0] == pytest.approx(35, abs=0.1)


def test_it_drives_home_at_the_last_moment():
    assert departures([request("a", 10, 20)], [shift("v", 0, 0, shift_end=200)])[-1] == 180
