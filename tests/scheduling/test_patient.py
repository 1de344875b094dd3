"""The default waiting rule, on a road where a km takes a minute."""

import pytest

import dayrunner
from tests.support.builders import DAY, minute, request, scenario, shift, story

PLAIN = {"slack_share": 0.5, "detour_share": 0, "reserve_deviations": 0}
FLEET = [shift("v"), *(shift(f"far-{number}", 1_000) for number in range(3))]


def yesterday(until=400, pickup=3):
    return [[request(f"h{at}", pickup, 4, created_at=at - DAY) for at in range(0, until + 1, 10)]]


def run(requests, shifts=FLEET, options=PLAIN, history=None, **rules):
    day = scenario(requests, shifts, yesterday() if history is None else history, **rules)
    result = dayrunner.run(day, "insertion", "patient", options)
    assert result.summary.served == len(requests)
    return result


def departures(*given, **named):
    return [minute(stop.set_off_at) for stop in run(*given, **named).stops]


def test_it_spends_its_share_of_what_is_left_for_each_drive_before_the_pickup():
    # 80 minutes to spare: half for the first drive, and half of the rest for the second.
    assert departures([request("a", 10, 20, due_at=100)]) == [60, 70]


def test_it_sets_time_aside_for_detours():
    assert departures([request("a", 10, due_at=100)], options=PLAIN | {"detour_share": 1}) == [40]


def test_it_does_not_wait_when_no_courier_is_idle():
    assert departures([request("a", 10, 20, due_at=100)], [shift("v")]) == [0, 10]


@pytest.mark.parametrize(("history", "leaves_at"), [([], 0), (yesterday(until=20), 20), (yesterday(), 45)])
def test_it_waits_only_while_requests_are_expected(history, leaves_at):
    assert departures([request("a", 10, due_at=100)], history=history) == [leaves_at]


def test_without_history_a_stream_of_requests_is_a_reason_to_wait():
    earlier = [request(f"r{at}", 1_000, created_at=at, due_at=at) for at in range(0, 60, 10)]
    result = run([*earlier, request("a", 10, created_at=60, due_at=160)], history=[])
    # It would wait until 105, but after four of its gaps the stream counts as stopped.
    assert [round(minute(stop.set_off_at)) for stop in result.stops if stop.request_id == "a"] == [100]


def test_it_never_arrives_early_and_without_a_deadline_waits_no_longer():
    assert departures([request("a", 10, 20, ready_at=30)]) == [20, 30]


def test_a_request_without_a_deadline_is_held_for_an_hour_at_most():
    fleet = [shift("v", shift_end=600), *FLEET[1:]]
    assert departures([request("a", 10, 20)], fleet) == [60, 70]


def test_a_collection_is_not_put_off_to_avoid_a_later_wait():
    requests = [request("a", 10, due_at=300), request("b", 20, ready_at=200, due_at=210)]
    assert departures(requests, history=[]) == [0, 190]


@pytest.mark.parametrize(
    ("setting", "reserve"), [({"reserve_minutes": 10}, 10), ({"reserve_deviations": 2}, 6)]
)
def test_it_keeps_a_reserve_against_delays(setting, reserve):
    # Until drives are measured, one of 20 minutes is taken to vary by 3.
    options = PLAIN | {"slack_share": 1} | setting
    assert departures([request("a", 20, due_at=100)], options=options) == [80 - reserve]


def test_the_simulators_settings_change_no_departure_before_a_report_shows_them():
    day = [request("a", 20, due_at=100)]
    assert departures(day, options={}) == departures(day, options={}, simulation={"travel_noise": 0.5})


@pytest.mark.parametrize(
    ("history", "goes_home_at"),
    [([], 20), (yesterday(until=90), 90), (yesterday(), 180), (yesterday(pickup=None), 20)],
    ids=["nothing expected", "until the last request", "until the last moment", "depot orders expected"],
)
def test_it_stays_out_only_for_requests_that_begin_away_from_the_depot(history, goes_home_at):
    result = run([request("a", 10, 20, asap=True)], [shift("v", 0, 0, shift_end=200)], history=history)
    assert (story(result)[-1], minute(result.stops[-1].set_off_at)) == ("end", goes_home_at)
