from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_core.forecast import HABIT_DAYS, Forecast
from dayrunner_core.model import Request
from dayrunner_forecasting.learning import learn
from dayrunner_forecasting.regulars import MAX_REGULARS
from tests.support.builders import DAY, minute, second

UTC = ZoneInfo("UTC")


def asked(x, days_ago, at, **minutes):
    times = {name: second(value - days_ago * DAY) for name, value in {"created_at": at, **minutes}.items()}
    return Request(id=f"{x}/{days_ago}/{at}", pickup=(x, 0.0), **times)


def learned(*requests):
    return learn(Forecast(), requests, UTC)


def likely(forecast, start, end):
    return forecast.likely(second(start), second(end))


@pytest.mark.parametrize(
    ("start", "end", "chance"), [(0, 60, 3 / 4), (0, 15, 1 / 4), (15, 25, 1 / 3), (25, 60, 1 / 2)]
)
def test_the_chance_is_given_that_they_have_not_asked_yet(start, end, chance):
    """On four days they asked at minutes 10, 20 and 30, and once not at all."""
    forecast = learned(asked(1, 1, 10), asked(1, 2, 20), asked(1, 3, 30), asked(2, 4, 0))
    assert [found for found, _ in likely(forecast, start, end)] == [pytest.approx(chance)]


def test_one_day_makes_no_regular_however_many_requests_it_had():
    assert likely(learned(asked(1, 1, 10), asked(1, 1, 20)), 0, 60) == []


def test_nobody_is_expected_after_their_latest_time_or_tomorrow():
    assert likely(learned(asked(1, 1, 10), asked(1, 2, 20)), 20, 2 * DAY) == []


@pytest.mark.parametrize(("deadlines", "expected"), [((100, 100, 100), 100), ((70, 90, 80), 80)])
def test_a_window_keeps_its_time_of_day_or_follows_the_request(deadlines, expected):
    days = zip((1, 2, 3), (10, 30, 20), deadlines, strict=True)
    ((_, request),) = likely(learned(*(asked(1, ago, at, pickup_by=by) for ago, at, by in days)), 0, 60)
    assert (minute(request.created_at), minute(request.pickup_by)) == (20, expected)


def test_a_window_keeps_its_local_time_when_the_clocks_change():
    zone = ZoneInfo("Europe/Rome")

    def at(day, hour):
        return round(datetime(2026, 3, day, hour, tzinfo=zone).timestamp())

    history = [
        replace(asked(1, 0, 0), created_at=at(day, hour), pickup_by=at(day, 15))
        for day, hour in ((27, 9), (28, 10))
    ]
    ((_, request),) = learn(Forecast(), history, zone).likely(at(29, 8), at(29, 12))
    assert request.pickup_by == at(29, 15)


def test_a_customer_who_stopped_is_forgotten():
    forecast = learned(asked(1, HABIT_DAYS + 1, 10), asked(1, HABIT_DAYS + 2, 10))
    forecast = learn(forecast, [asked(2, ago, 10) for ago in range(1, HABIT_DAYS + 1)], UTC)
    assert [(chance, request.pickup) for chance, request in likely(forecast, 0, 60)] == [(1, (2, 0))]


def test_a_crowd_of_strangers_neither_grows_the_forecast_nor_pushes_a_regular_out():
    forecast = learned(asked(-1, 4, 10), asked(-1, 3, 10))
    for ago in (2, 1):
        forecast = learn(forecast, [asked(1_000 * ago + x, ago, 20) for x in range(MAX_REGULARS + 50)], UTC)
    assert len(forecast.regulars) == MAX_REGULARS
    assert [(chance, request.pickup) for chance, request in likely(forecast, 0, 60)] == [(0.5, (-1, 0))]


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4), st.integers(0, 3)), max_size=12), st.data())
def test_batches_and_order_make_no_difference(sightings, data):
    requests = [asked(*sighting, pickup_by=10 + number) for number, sighting in enumerate(sightings)]
    shuffled, cut = data.draw(st.permutations(requests)), data.draw(st.integers(0, len(requests)))
    assert learn(learned(*shuffled[:cut]), shuffled[cut:], UTC).regulars == learned(*requests).regulars
