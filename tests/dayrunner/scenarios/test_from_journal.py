from dataclasses import replace

import pytest

import dayrunner
from dayrunner.scenarios import load, save
from dayrunner.scenarios.from_journal import scenario_from_journal
from tests.support.builders import depot, request, scenario, shift
from tests.support.days import depot_day


def with_any_default_asap(request):
    """For a request with no times, the journal has what the default came to."""
    return request if request.has_times else replace(request, asap=False)


def meaning(day):
    settings = day.settings
    return (
        settings,
        {row.id: with_any_default_asap(row.resolve(settings, now=0)) for row in day.requests},
        {row.resolve(settings).key: row.resolve(settings) for row in day.shifts},
        [row.resolve(settings) for row in day.depots],
    )


def rebuilt_and_saved(day, tmp_path):
    dayrunner.run(day, strategy="insertion", out=tmp_path / "out")
    save(scenario_from_journal(tmp_path / "out" / "journal.db"), tmp_path / "day")
    return load(tmp_path / "day")


@pytest.mark.parametrize("seed", range(20))
def test_a_journal_keeps_the_depots_and_the_rules_of_the_fleet(tmp_path, seed):
    day = depot_day(seed, requests=8)
    assert meaning(rebuilt_and_saved(day, tmp_path)) == meaning(day)


@pytest.mark.parametrize(
    "hours",
    [
        {"opens_at": "22:00", "closes_at": "04:30"},
        {"opens_at": "06:00"},
        {"opens_at": 10, "closes_at": 300, "loading_minutes": 0.5},
        {"closes_at": 300},
    ],
)
def test_a_journal_keeps_the_hours_of_a_depot(tmp_path, hours):
    day = replace(scenario([request("r", 1)], [shift("v")]), depots=(depot("hub", (1, 1), **hours),))
    assert meaning(rebuilt_and_saved(day, tmp_path))[-1] == meaning(day)[-1]
