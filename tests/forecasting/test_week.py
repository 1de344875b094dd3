"""The forecast by weekday, and its correction by today. Minute 0 is 08:00 on a Monday."""

from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_core.demand import Demand, corrected_forecast
from dayrunner_core.inputs.commands import AddHistory
from dayrunner_forecasting import Forecasting
from dayrunner_simulation import Replay
from tests.support.builders import DAY, minute, request, scenario, second, shift
from tests.support.live_operation import LiveOperation


def day_of(number, count, minutes=480):
    times = (number * DAY + n * minutes // count for n in range(count))
    return [request(f"h{n}", 1, 2, created_at=at) for n, at in enumerate(times)]


def taught(*days):
    live = LiveOperation(services=[Forecasting()])
    for rows in filter(None, days):
        live.accept(AddHistory(requests=tuple(rows)))
    return live


def week_of(forecast):
    return [forecast.expected(second(day * DAY), second(day * DAY + 900)) for day in range(7)]


def test_each_weekday_has_its_own_rate_and_a_closed_one_none():
    counts = [100, 60, 60, 60, 60, 15, 0]
    forecast = taught(*(day_of(day, counts[day % 7]) for day in range(-21, 0))).state.forecast
    assert week_of(forecast) == pytest.approx(counts, abs=3)


def test_a_half_day_is_expected_to_end_at_noon():
    days = (day_of(day, 60, 240) if day % 7 == 5 else day_of(day, 120) for day in range(-28, 0))
    forecast = taught(*days).state.forecast
    assert forecast.expected(second(5 * DAY + 240), second(5 * DAY + 480)) < 12


def test_chance_alone_makes_no_weekday_special():
    random = Random(1)
    days = (day_of(day, round(random.gauss(50, 7))) for day in range(-14, 0))
    assert np.ptp(week_of(taught(*days).state.forecast)) < 3


def test_recent_weeks_weigh_more():
    forecast = taught(*(day_of(day, 80 if day >= -14 else 20) for day in range(-42, 0))).state.forecast
    assert 50 < np.mean(week_of(forecast)) < 60  # The plain mean is 40.


def test_a_scenarios_history_keeps_its_weekdays():
    files = [day_of(-7, 90), day_of(-2, 10), day_of(-2, 10), day_of(-14, 90), day_of(-9, 10)]
    live = LiveOperation(services=[Forecasting()])
    opening = Replay(scenario([request("a", 1, 2)], [shift("van")], files), "test").next_message(live.state)
    live.accept(*(command for command in opening.commands if command.type == "history"))
    week = week_of(live.state.forecast)
    assert (live.state.forecast.days, week[0], week[5]) == pytest.approx((4, 90, 10), abs=2)


@given(st.data())
def test_history_counts_once_however_it_is_sent_again(data):
    rows = day_of(-1, 6) + day_of(-2, 5)
    again = data.draw(st.lists(st.lists(st.sampled_from(rows), max_size=8), max_size=3))
    assert taught(*again, rows, *again).state.forecast.slots == taught(rows).state.forecast.slots


@pytest.mark.parametrize(("today", "share"), [(240, 2.6), (85, 1), (20, 0.55)])
def test_todays_pace_corrects_the_rest_of_today(today, share):
    live = taught(day_of(-1, 80), day_of(-2, 80))
    live.wait_until(180)
    live.accept(*day_of(0, today)[: today * 3 // 8])
    forecast = corrected_forecast(live.state)
    assert forecast.expected(second(180), second(480)) == pytest.approx(50 * share, rel=0.12)
    assert forecast.expected(second(DAY), second(DAY + 480)) == pytest.approx(80)


def test_the_hours_before_an_operation_opened_do_not_count_as_quiet():
    forecast = corrected_forecast(taught([*day_of(-1, 80), *day_of(-1.125, 60, 180)]).state)
    assert forecast.expected(second(0), second(480)) == pytest.approx(80)


def test_samples_on_the_clock_keep_a_wave_together():
    forecast = taught([request(f"h{n}", 1, 2, created_at=70 - DAY) for n in range(30)]).state.forecast
    draw = np.random.default_rng(0)
    assert {
        minute(each.created_at) for each in forecast.sample_on_the_clock(draw, second(65), second(70))
    } == {70}
    assert forecast.sample_on_the_clock(draw, second(70), second(200)) == []


@pytest.mark.parametrize(
    ("times", "now", "until"),
    [
        ([0, 0, 0], 0, 0),
        ([0, 60], 60, 120),
        ([0, 10, 20, 30], 35, 60),
        ([0, 200], 200, 200),
        ([10, 20, 30, 0], 35, 60),
        (range(99), 130, 130),
    ],
    ids=[
        "one list",
        "a second wave",
        "a stream",
        "after a lull",
        "one is backdated",
        "a stream that has stopped",
    ],
)
def test_without_history_a_stream_is_expected_to_go_on_as_long_again(times, now, until):
    live = taught()
    live.wait_until(now)
    live.accept(*(request(f"r{n}", 1, 2, created_at=at) for n, at in enumerate(times)))
    assert minute(Demand(live.state.forecast, live.state.today, live.state.now).until) == until
