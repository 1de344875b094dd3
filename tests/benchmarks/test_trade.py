import dayrunner
from benchmarks import contest, waiting
from benchmarks.common.settings import stated_settings, with_changed
from tests.support.builders import request, scenario, shift


def test_a_run_told_the_true_speeds_drives_as_long_as_a_biased_one():
    requests = [request("a", 5, 10), request("b", (0, 105), (0, 110))]
    day = scenario(requests, [shift("usual"), shift("slow", (0, 100), speed_kmh=30)])
    for each in (waiting.slowed(day, 2), with_changed(day, "simulation", travel_bias=2)):
        assert dayrunner.run(each, "insertion", "drive-first").summary.driving_hours == 1


def test_only_settings_that_differ_from_the_defaults_are_stated():
    day = scenario([], [])
    assert stated_settings(day, ()) == "Settings: the defaults."
    changed = with_changed(day, "costs", per_km=2)
    assert stated_settings(changed, ("--seed", "1")) == "Settings: costs.per_km=2, --seed 1."


def test_the_contests_cost_is_seconds_driven_and_has_no_ratio_on_a_tuning_seed():
    runs = [{"distance_km": km, "requests": 5, "served": 5, "late": 1, "seconds": km} for km in (1, 3)]
    assert contest.row("all", "", runs, 200) == "| all |  | 8 of 10 | 240 | 1.2000 | 3.0 |"
    assert contest.row("all", "", runs, 0) == "| all |  | 8 of 10 | 240 |  | 3.0 |"
