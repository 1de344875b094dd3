from collections import Counter
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dayrunner_core.forecast import Forecast
from dayrunner_core.inputs import commands
from dayrunner_core.model import Request
from dayrunner_forecasting import Forecasting
from dayrunner_forecasting.learning import MAX_EXAMPLES, learn
from dayrunner_simulation import Replay
from tests.support.builders import DAY, minute, request, scenario, second, shift
from tests.support.live_operation import LiveOperation

UTC = ZoneInfo("UTC")
RECENCY = 0.03  # Over a few days, the weights move a mean by less than this share.


@pytest.fixture
def live():
    return LiveOperation(services=[Forecasting()])


def history(*minutes):
    return commands.AddHistory(requests=tuple(request(f"h{at}", 1, 2, created_at=at) for at in minutes))


def per_day(forecast):
    return forecast.expected(second(0), second(DAY))


def busy_day(day, count):
    """Every request of the day is at the place (day, 0)."""
    times = (second(day * DAY + number % 600) for number in range(count))
    return [Request(id=str(number), created_at=at, pickup=(day, 0)) for number, at in enumerate(times)]


def test_with_no_history_the_forecast_says_so(live):
    forecast = live.state.forecast
    assert not live.state.owes("forecasting")
    assert (forecast.days, forecast.sample(np.random.default_rng(0), second(0), second(DAY))) == (0, [])


def test_the_rate_is_the_mean_over_days_for_each_half_hour(live):
    live.accept(history(5 - DAY, 10 - DAY, 40 - DAY))
    live.accept(history(20 - DAY, 5 - 2 * DAY))
    forecast = live.state.forecast
    assert forecast.days == 2
    assert [forecast.expected(second(at), second(at + 30)) for at in (0, 30, 60)] == pytest.approx(
        [2, 0.5, 0], rel=RECENCY
    )


def test_today_is_learned_only_once_it_is_over(live):
    live.accept(*(request(id, 1, 2) for id in "abc"))
    live.accept(history(-DAY, -60))
    assert (live.state.forecast.days, per_day(live.state.forecast)) == (1, 1)
    live.wait_until(DAY)
    assert (live.state.forecast.days, per_day(live.state.forecast)) == (2, pytest.approx(2.5, rel=RECENCY))
    assert live.state.unlearned == live.state.today == []


def test_a_backdated_request_invents_no_day(live):
    live.accept(request("a", 1, 2), request("old", 1, 2, created_at=-9 * DAY))
    live.wait_until(DAY)
    assert live.state.forecast.days == 1


@pytest.mark.parametrize(
    ("files", "days"),
    [
        ([[-DAY, 60 - DAY], [-DAY]], 2),
        ([[0, 60], [0], [DAY]], 3),
        ([[900 - 3 * DAY, 1_000 - 3 * DAY], [900 - 9 * DAY, 1_000 - 9 * DAY]], 2),
        ([[-9 * DAY, 5 - 8 * DAY, 9 - 5 * DAY], [-9 * DAY]], 4),
    ],
    ids=["sharing a date", "dated as the scenario", "past midnight", "several days in one"],
)
def test_a_scenarios_history_files_count_as_the_days_that_they_hold(files, days):
    rows = [[request(f"h{at}", 1, 2, created_at=at, due_at=at + 45) for at in file] for file in files]
    live = LiveOperation(services=[Forecasting()])
    opening = Replay(scenario([request("a", 1, 2)], [shift("van")], rows), "test").next_message(live.state)
    live.accept(*(command for command in opening.commands if command.type == "history"))
    forecast = live.state.forecast
    assert (forecast.days, per_day(forecast)) == (
        days,
        pytest.approx(sum(map(len, files)) / days, rel=RECENCY),
    )
    examples = [example for slot in forecast.slots for example in slot.examples]
    assert Counter(minute(one.created_at) % DAY for one in examples) == Counter(
        at % DAY for file in files for at in file
    )
    assert {one.due_at - one.created_at for one in examples} == {45 * 60}


def test_examples_are_bounded_even_and_the_same_however_they_are_learned():
    days = [busy_day(day, 1_500) for day in range(4)]
    daily = Forecast()
    for requests in days:
        daily = learn(daily, requests, UTC)
    shuffled = Random(0).sample([one for requests in days for one in requests], 6_000)
    assert learn(Forecast(), shuffled, UTC).slots == daily.slots
    shares = Counter(example.pickup for slot in daily.slots for example in slot.examples)
    assert shares.total() == MAX_EXAMPLES
    assert list(shares.values()) == pytest.approx([MAX_EXAMPLES / 4] * 4, rel=0.15)


def test_a_quiet_half_hour_keeps_its_example():
    lone = Request(id="lone", created_at=second(800), pickup=(9, 9))
    forecast = learn(Forecast(), [*busy_day(0, 8_000), lone], UTC)
    assert forecast.slots[42].examples[0].pickup == (9, 9)


def test_futures_have_the_learned_rate_places_and_windows(live):
    lunch = [request(f"h{n}", 3, 4, created_at=240 + n - DAY, due_at=285 + n - DAY) for n in range(30)]
    live.accept(commands.AddHistory(requests=tuple(lunch)))
    random = np.random.default_rng(0)
    futures = [live.state.forecast.sample(random, second(0), second(255)) for _ in range(100)]
    assert np.mean([len(future) for future in futures]) == pytest.approx(15, abs=1.5)
    drawn = [one for future in futures for one in future]
    assert {(one.pickup, one.due_at - one.created_at) for one in drawn} == {((3, 0), 45 * 60)}
    assert all(240 <= minute(one.created_at) < 255 for one in drawn)


def test_a_sample_keeps_the_terms_of_a_depot_order_and_moves_its_windows(live):
    terms = {"depot": "hub", "collect_load": 2, "delivery_setup_minutes": 3}
    windows = [(30 - DAY, 40 - DAY), (90 - DAY, 100 - DAY)]
    past = request("h", None, 5, created_at=-DAY, delivery_windows=windows, **terms)
    live.accept(commands.AddHistory(requests=(past,)))
    drawn, *_ = live.state.forecast.sample(np.random.default_rng(1), second(0), second(20 * DAY))
    assert (drawn.pickup, drawn.depot, drawn.collect_load, drawn.delivery_setup_s) == (
        None,
        "hub",
        {"": 2},
        180,
    )
    since_s = [at - drawn.created_at for window in drawn.delivery_windows for at in window]
    assert since_s == [1_800, 2_400, 5_400, 6_000]
