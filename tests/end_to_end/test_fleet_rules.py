"""Days that mix depots, windows, set-up times, collections, limits and prices break no rule."""

from dataclasses import replace
from datetime import timedelta
from importlib.util import find_spec

import pytest

import dayrunner
from dayrunner_core.errors import InputError
from dayrunner_core.runtime import plugins
from tests.end_to_end.test_every_strategy import accepted
from tests.support.builders import MORNING, moment, request, scenario, shift
from tests.support.days import depot_day
from tests.support.rules import assert_sound

GENERAL = ("insertion", "nearest", "reoptimize", "foresight")
EXTRAS = ("pyvrp", "vroom")
OTHERS = [
    name
    for name in plugins.names("routing")
    if name not in GENERAL and (name not in EXTRAS or find_spec(name))
]
BRIEF_SEARCH = {"iterations": 30, "first_samples": 2, "most_samples": 3}


def run(day, strategy, waiting=None):
    known = plugins.setting_names(plugins.find("routing", strategy))
    options = {name: value for name, value in BRIEF_SEARCH.items() if name in known}
    return dayrunner.run(day, strategy, waiting, options)


def updated(rows, **cells):
    return tuple(row.model_copy(update=cells) for row in rows)


def from_the_yard(day):
    """Every shift starts at a depot, so the first loadings have no row."""
    x, y = (day.depots[0].x, day.depots[0].y) if day.depots else (5.0, 5.0)
    return replace(day, shifts=updated(day.shifts, start_x=x, start_y=y))


def known_at_dawn(day):
    """With every request known from the start, trips are long and vehicles fill up."""
    return replace(day, requests=updated(day.requests, created_at=MORNING))


def upset(day):
    """Every third request is cancelled, and the first vehicle breaks down."""
    requests = tuple(
        row.model_copy(update={"cancelled_at": row.created_at + timedelta(minutes=10 + 5 * number)})
        if number % 3 == 0
        else row
        for number, row in enumerate(day.requests)
    )
    return replace(
        day, requests=requests, shifts=updated(day.shifts[:1], fails_at=moment(100)) + day.shifts[1:]
    )


DAYS = {
    "as drawn": depot_day,
    "from the yard": lambda seed: from_the_yard(depot_day(seed)),
    "known at dawn": lambda seed: known_at_dawn(from_the_yard(depot_day(seed, noisy=False))),
    "hard deadlines": lambda seed: depot_day(seed, noisy=False, deadlines="hard"),
    "diversion": lambda seed: depot_day(seed, noisy=False, diversion=True),
    "recovered": lambda seed: upset(from_the_yard(depot_day(seed, noisy=False, on_breakdown="recover"))),
    "stranded": lambda seed: upset(depot_day(seed, noisy=False, on_breakdown="strand")),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", DAYS)
@pytest.mark.parametrize("strategy", GENERAL)
def test_a_general_strategy_keeps_every_rule(strategy, kind, seed):
    day = DAYS[kind](10 * list(DAYS).index(kind) + seed)
    assert_sound(day, run(day, strategy))


@pytest.mark.parametrize("kind", DAYS)
@pytest.mark.parametrize("waiting", plugins.names("scheduling"))
def test_a_waiting_rule_keeps_every_rule(waiting, kind):
    day = DAYS[kind](100 + list(DAYS).index(kind))
    assert_sound(day, run(day, "insertion", waiting))


def trips_only(day):
    """Leaves depot orders, collections, loads and the ends of shifts, which every strategy accepts."""
    day = from_the_yard(replace(day, depots=()))
    terms = dict.fromkeys(
        ("depot", "collect_load", "max_ride_minutes", "pickup_setup_minutes", "delivery_setup_minutes")
    )
    limits = dict.fromkeys(("max_km", "max_stops", "max_minutes", "per_km", "per_hour", "per_vehicle"))
    no_break = dict.fromkeys(("break_after", "break_by", "break_minutes"))
    return replace(
        day,
        requests=updated(day.requests, pickup_windows=(), delivery_windows=(), **terms),
        shifts=updated(day.shifts, **limits, **no_break),
    )


@pytest.mark.parametrize("kind", ["as drawn", "known at dawn", "recovered"])
@pytest.mark.parametrize("other", OTHERS)
def test_another_strategy_refuses_a_day_before_it_starts_or_keeps_every_rule(other, kind):
    day = DAYS[kind](200 + list(DAYS).index(kind))
    if accepted(other, [day]):
        assert_sound(day, run(day, other))
    else:
        with pytest.raises(InputError, match=f"strategy '{other}' cannot run this scenario: ."):
            run(day, other)


@pytest.mark.parametrize("other", OTHERS)
def test_another_strategy_keeps_the_rules_of_trips(other):
    day = trips_only(depot_day(300, costs={}, travel={}))
    result = run(day, other)
    assert_sound(day, result)
    assert result.summary.served > 0


def test_the_days_put_every_rule_to_use():
    """Guards the tests above against days that are too easy."""
    results = [run(make_day(seed), "insertion") for seed, make_day in enumerate([*DAYS.values()] * 4)]
    notes = {note for result in results for stop in result.stops for note in stop.note.split("|")}
    reasons = {outcome.reason for result in results for outcome in result.outcomes}
    assert notes >= {"loading", "unloading", "return", "recovery"}
    assert reasons >= {"shift_limit", "depot_closed", "stranded"}


def test_a_cancellation_that_frees_an_early_start_does_not_lengthen_the_shift():
    """b is not ready until 190, so a, which shares its trip, is loaded late until b is cancelled."""
    requests = [
        request("a", None, 5, max_ride_minutes=20),
        request("b", None, 5, ready_at=190, cancelled_at=10),
        request("c", 6, 7, ready_at=200),
    ]
    day = scenario(requests, [shift("van", shift_start=60, max_minutes=60)])
    result = run(day, "reoptimize")
    assert_sound(day, result)
    assert result.summary.served == 2
