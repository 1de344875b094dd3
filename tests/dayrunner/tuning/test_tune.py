from dataclasses import replace

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import dayrunner
from dayrunner.cli import main
from dayrunner.tuning.days import split
from dayrunner.tuning.search_space import dimensions_of
from dayrunner_core.runtime import plugins
from tests.support.builders import DAY, MORNING, depot, moment, request, scenario, shift

BY_SIDE = "tests.support.plugins:BySide"
FLEET = [shift("west", 0, shift_start=0, shift_end=600), shift("east", 100, shift_start=0, shift_end=600)]


def with_history(*places):
    """One request on each day, the latest last. Today's own would be served best by a low border."""
    history = [
        [request(f"h{age}", x, x + 1, created_at=10 - age * DAY, due_at=500 - age * DAY)]
        for age, x in zip(range(len(places), 0, -1), places, strict=True)
    ]
    return scenario([request("today", 55, 56)], FLEET, history=history)


def tuned(day, **terms):
    return dayrunner.tune(day, BY_SIDE, "drive-first", **{"trials": 6} | terms)


def test_it_finds_a_gain_and_changes_only_what_earns_it():
    found = tuned(with_history(40, 35, 45))
    assert found.options == found.best == {"border": 60}
    assert (found.tuning.before.cost, found.tuning.after.cost) == (61 + 66, 41 + 36)
    assert (found.held_out.before.cost, found.held_out.after.cost) == (56, 46)
    assert found.trials == 6


def test_a_gain_that_the_day_held_out_denies_is_not_recommended():
    found = tuned(with_history(40, 35, 58))
    assert found.tuning.share > 0 > found.held_out.share
    assert (found.best, found.options) == ({"border": 60}, {})


def test_the_scenarios_own_requests_and_breakdowns_play_no_part():
    day = with_history(40, 35, 45)
    failing = tuple(row.model_copy(update={"fails_at": moment(1)}) for row in day.shifts)
    assert tuned(replace(day, requests=None, shifts=failing), trials=2) == tuned(day, trials=2)


def test_no_day_sees_itself_or_a_day_held_out():
    def ids(day):
        return day.requests[0].id, [rows[0].id for rows in day.history]

    day = with_history(1, 2, 3, 4)
    tuning, held_out = split(replace(day, history=day.history[::-1]), max_days=2, held_out=1)
    assert list(map(ids, tuning)) == [("h3", ["h4", "h2"]), ("h2", ["h4", "h3"])]
    assert list(map(ids, held_out)) == [("h1", ["h4", "h3", "h2"])]


@given(st.integers(1, 400), st.integers(0, 599))
def test_a_past_day_meets_the_fleet_at_its_own_time_of_day(age, minute):
    at = minute - age * DAY
    past = [request("a", 1, 2, created_at=at, due_at=at + 30, cancelled_at=at + 5)]
    night_owl = shift("owl", shift_start=-500, shift_end=-470)
    (row,) = split(scenario([], [night_owl, *FLEET], history=[past, past]), 1, 1).held_out[0].requests
    assert [row.created_at, row.cancelled_at, row.due_at] == [moment(minute + later) for later in (0, 5, 30)]
    assert row.created_at.date() == MORNING.date()


def test_a_past_day_meets_the_dated_hours_of_a_depot_with_its_windows():
    windows = [(20 - DAY, 30 - DAY), (60 - DAY, 70 - DAY)]
    past = [request("a", None, 25, created_at=5 - DAY, delivery_windows=windows, depot="hub")]
    depots = [depot("hub", 5, opens_at=30, closes_at=120)]
    (day,) = split(scenario([], [shift("van")], history=[past, past], depots=depots), 1, 1).held_out
    (outcome,) = dayrunner.run(day, "insertion", "drive-first").outcomes
    assert outcome.delivered_at == moment(60).timestamp()


@pytest.mark.parametrize("name", plugins.names("routing"))
def test_effort_is_never_tuned_and_each_dimension_rests_at_its_default(name):
    if name in ("pyvrp", "vroom"):
        pytest.importorskip(name)
    dimensions = dimensions_of(name, "patient", (), ())
    effort = {"iterations", "threads", "couriers", "milliseconds", "guesses", "confidence", "exploration"}
    assert not effort & {dimension.key for dimension in dimensions}
    for dimension in dimensions:
        assert dimension.at(0.5) == dimension.default
        assert {dimension.at(1 / 6), dimension.at(5 / 6)} != {dimension.default}


def test_settings_can_be_held_or_singled_out():
    day = with_history(40, 35, 45)
    assert tuned(day, options={"border": 30}, trials=2).best == {}
    assert tuned(day, only=["border"], trials=2).untried == ()
    assert tuned(day, trials=2).untried == ("idle_knob",)


@pytest.mark.parametrize(
    ("places", "terms", "complaint"),
    [
        ((), {}, "at least 2 files .* has 0"),
        ((1,), {}, "at least 2 files .* has 1"),
        ((1, 2), {"held_out": 2}, "at least 3 files"),
        ((1, 2), {"trials": 0}, "trials: 0 is not between"),
        ((1, 2), {"only": ["iterations"]}, "'iterations' cannot be tuned"),
        ((1, 2), {"only": ["bordr"]}, "did you mean 'border'"),
        ((1, 2), {"options": {"border": 1, "idle_knob": 1}}, "no setting to tune"),
    ],
)
def test_what_cannot_be_tuned_is_refused(places, terms, complaint):
    with pytest.raises(dayrunner.InputError, match=complaint):
        tuned(with_history(*places), **terms)


def test_an_interruption_ends_the_search():
    def interrupt(stage, done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tuned(with_history(40, 45), progress=interrupt)


@pytest.mark.parametrize(
    ("places", "verdict"),
    [
        ((40, 45), "--waiting drive-first --set iterations=2 --set border=60.0"),
        ((40, 58), "No gain on the days held out for --set border=60.0. Keep the settings as they are."),
        ((5, 58), "No gain: nothing tried did better"),
    ],
)
def test_the_command_gives_a_verdict(places, verdict, tmp_path):
    dayrunner.save(with_history(*places), tmp_path / "day")
    flags = f"--strategy {BY_SIDE} --waiting drive-first --set iterations=2 --trials 2"
    result = CliRunner().invoke(main, ["tune", str(tmp_path / "day"), *flags.split()])
    assert result.exit_code == 0, result.output
    assert verdict in result.stdout
    assert "Trying settings" in result.stderr
