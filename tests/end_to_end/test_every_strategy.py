"""The suite that every registered strategy passes, plug-ins included."""

from dataclasses import replace
from functools import cache

import pytest

import dayrunner
from dayrunner.runs.single import require_fit
from dayrunner_core.errors import InputError
from dayrunner_core.runtime import plugins
from dayrunner_routing import Routing
from tests.support.builders import second
from tests.support.days import mixed_day, plain_day, until
from tests.support.rules import assert_sound
from tests.support.stage import ROUTING, Stage

MIDDAY = 90
DELIVERY = {"delivery_x": None, "delivery_y": None}


def collections(day):
    """The same day with nothing to deliver, and every vehicle due back at its start."""

    def collected(rows):
        return tuple(row.model_copy(update=DELIVERY) for row in rows)

    fleet = tuple(
        row.model_copy(update={"end_x": row.start_x, "end_y": row.start_y, "capacity": None})
        for row in day.shifts
    )
    return replace(
        day, requests=collected(day.requests), shifts=fleet, history=tuple(map(collected, day.history))
    )


def accepted(name, days):
    routing, fitting = Routing.named(name), []
    for day in days:
        try:
            require_fit(routing, day)
        except InputError:
            continue
        fitting.append(day)
    return fitting


@cache
def usual_day(name):
    """The richest simple day that the strategy does not object to, and its run."""
    days = [plain_day(0, requests=8, deadlines=deadlines) for deadlines in ("soft", "hard")]
    day = accepted(name, [*days, *map(collections, days)])[0]
    return day, dayrunner.run(day, name)


@pytest.fixture(params=plugins.names("routing"))
def name(request):
    if request.param in ("pyvrp", "vroom"):
        pytest.importorskip(request.param)
    return request.param


def test_it_serves_an_easy_day_within_the_rules(name):
    day, result = usual_day(name)
    assert_sound(day, result)
    assert result.summary.served == len(day.requests)


def test_it_keeps_every_rule_that_it_does_not_object_to(name):
    for day in accepted(name, [mixed_day(seed, requests=8) for seed in range(3)]):
        assert_sound(day, dayrunner.run(day, name))


def test_the_same_seed_gives_the_same_result_even_across_a_restart(name):
    day, result = usual_day(name)
    stage = Stage(day, name).play_until(MIDDAY)
    stage.services[ROUTING] = Routing.named(name)
    assert stage.finish().stops == result.stops


def test_it_does_not_see_the_future(name):
    def begun(result):
        return [
            (stop.vehicle_id, stop.place, stop.set_off_at)
            for stop in result.stops
            if stop.set_off_at < second(MIDDAY)
        ]

    day, result = usual_day(name)
    assert len(until(day, MIDDAY).requests) < len(day.requests)
    assert begun(dayrunner.run(until(day, MIDDAY), name)) == begun(result)


def test_it_takes_over_at_midday_and_moves_no_parcel(name):
    day, _ = usual_day(name)
    stage = Stage(day, "nearest" if name == "insertion" else "insertion").play_until(MIDDAY)
    assert any(job.courier for job in stage.state.jobs.values())
    stage.services.insert(ROUTING, Routing.named(name, started_at_ms=1))
    stage.host.settle()
    result = stage.finish()
    assert_sound(day, result)
    assert (result.summary.served, result.takeovers[-1].method) == (len(day.requests), name)
    assert stage.state.tallies[name].plans > 0
