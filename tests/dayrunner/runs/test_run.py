import pytest

import dayrunner
from dayrunner.runs import hindsight
from dayrunner_routing.strategies.baselines.reoptimize import Reoptimize
from dayrunner_scheduling.rules.extremes import DriveFirst
from tests.support.builders import minute, request, scenario, shift, story
from tests.support.days import depot_day, mixed_day, plain_day
from tests.support.plugins import Broken

NAMESAKE = "tests.support.plugins:Namesake"


def test_every_public_name_can_be_had():
    assert all(callable(getattr(dayrunner, name)) for name in dayrunner.__all__)
    assert not hasattr(dayrunner, "runn")


def test_nothing_is_written_without_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert dayrunner.run(plain_day(0), "insertion").summary.served == 10
    assert not list(tmp_path.iterdir())


def test_instances_run_like_their_names():
    named = dayrunner.run(plain_day(0), "reoptimize", "drive-first", {"iterations": 20})
    made = dayrunner.run(plain_day(0), Reoptimize(iterations=20), DriveFirst())
    assert (made.stops, made.takeovers) == (named.stops, named.takeovers)


def test_a_class_in_place_of_an_instance_is_refused():
    with pytest.raises(dayrunner.InputError, match=r"Reoptimize\(\)"):
        dayrunner.run(plain_day(0), Reoptimize)


def test_a_key_that_both_have_is_the_strategys_unless_prefixed():
    result = dayrunner.run(
        plain_day(0), NAMESAKE, "patient", {"slack_share": 0.1, "waiting.slack_share": 0.2}
    )
    assert [takeover.options["slack_share"] for takeover in result.takeovers] == ["0.1", "0.2"]


def test_fallbacks_are_in_the_result():
    result = dayrunner.run(plain_day(0), Broken())
    assert len(result.fallbacks) == result.summary.fallbacks > 0
    assert {incident.method for incident in result.fallbacks} == {"Broken"}


def test_compare_gives_a_setting_to_the_strategies_that_have_it():
    comparison = dayrunner.compare(
        plain_day(0),
        ["nearest", "reoptimize", Reoptimize(iterations=2)],
        options={"iterations": 5},
        hindsight=False,
    )
    iterations = {label: run.takeovers[0].options.get("iterations") for label, run in comparison.runs.items()}
    assert iterations == {"nearest": None, "reoptimize": "5", "reoptimize-2": "2"}


def surprise():
    """Told at minute 20 and 10 km away, the courier is 10 minutes late. Told beforehand, not at all."""
    return scenario([request("a", 10, 15, created_at=20, due_at=25)], [shift("v", 0, shift_start=0)])


def test_hindsight_sets_off_before_a_request_comes_but_does_not_collect_before():
    pickup, _ = dayrunner.hindsight(surprise()).stops
    assert minute(pickup.set_off_at) <= 10
    assert minute(pickup.service_start) == 20


def test_value_of_information_is_the_cost_above_hindsight():
    comparison = dayrunner.compare(surprise(), ["insertion"])
    assert comparison.value_of_information("insertion") == pytest.approx((25 - 15) / 15)


def test_a_run_that_served_fewer_has_no_value_of_information():
    day = scenario(surprise().requests, surprise().shifts, deadlines="hard")
    comparison = dayrunner.compare(day, ["insertion"])
    assert (comparison.runs["insertion"].summary.served, comparison.hindsight.summary.served) == (0, 1)
    assert comparison.value_of_information("insertion") is None


def test_hindsight_leaves_out_requests_that_are_cancelled_before_they_are_due():
    requests = [
        request("off", 1, 2, due_at=30, cancelled_at=1),
        request("on", 3, 4, due_at=30, cancelled_at=99),
    ]
    assert story(dayrunner.hindsight(scenario(requests, [shift("v")]))) == ["+on", "-on"]


def test_a_large_day_is_seen_a_fixed_time_ahead_and_labelled_so(monkeypatch):
    monkeypatch.setattr(hindsight, "MAX_REQUESTS_SEEN_AT_ONCE", 1)
    requests = [request("a", 1, 2, created_at=10), request("b", 3, 4, created_at=200)]
    result = dayrunner.hindsight(scenario(requests, [shift("v", shift_start=0)]))
    assert [minute(outcome.created_at) for outcome in result.outcomes] == [0, 140]
    assert "60 minutes early" in result.summary.name


@pytest.mark.parametrize(("came_at", "collected_at"), [(15, 15), (25, 40)])
def test_hindsight_uses_no_part_of_a_window_from_before_the_request_came(came_at, collected_at):
    late_call = request("a", 1, 2, created_at=came_at, pickup_windows=[(0, 20), (40, 50)])
    pickup, _ = dayrunner.hindsight(scenario([late_call], [shift("v", shift_start=0)])).stops
    assert minute(pickup.service_start) == collected_at


def test_hindsight_searches_a_long_list_no_less_than_dispatch_does():
    day = scenario([request(str(number), None, 1) for number in range(1_000)], [shift("v")])
    assert hindsight.options_for(day)["iterations"] >= Reoptimize().iterations


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("make_day", [mixed_day, depot_day])
def test_hindsight_keeps_the_rules_of_any_day(make_day, seed):
    day = make_day(seed)
    result = dayrunner.hindsight(day)
    came_at = {row.id: row.created_at.timestamp() for row in day.requests}
    assert not result.fallbacks
    assert result.summary.served > 0
    assert all(o.picked_up_at >= came_at[o.id] for o in result.outcomes if o.picked_up_at)


@pytest.mark.parametrize("seed", range(8))
def test_a_journal_replayed_under_its_own_strategy_gives_the_same_day(seed, tmp_path):
    first = dayrunner.run(mixed_day(seed), "insertion", out=tmp_path, seed=seed)
    again = dayrunner.run(tmp_path / "journal.db", "insertion", seed=seed)
    assert (again.stops, again.summary.cost) == (first.stops, first.summary.cost)
    # The scenario may go on to a cancellation that came too late for the journal, and so close later.
    for one, other in zip(first.outcomes, again.outcomes, strict=True):
        assert one == (other._replace(closed_at=one.closed_at) if one.status == "unserved" else other)
