"""The price of customers' waiting, and the default of an empty `asap`."""

import json

import pytest

import dayrunner
from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import DAY, request, scenario, shift

HOURS = {"shift_start": 0, "shift_end": 60}


def one_wait():
    """Ready at minute 5, and delivered at minute 12."""
    order = request("a", 3, 10, ready_at=5, asap=True)
    return scenario([order], [shift("van")], costs={"per_wait_minute": 2})


def test_waiting_is_priced_from_ready_to_the_door():
    case = sound_run(one_wait())
    found = case.verify().figures
    assert (found.asap_served, found.asap_door_min_mean, found.waiting_cost, found.cost) == (1, 7, 14, 24)
    case.summary(cost=10).assert_breaks("summary", "cost in summary.json is 10, but works out as 24")
    case.request("a", asap=False).assert_breaks("summary", "asap_served")
    case.settings("costs", per_wait_minute=1).assert_breaks("summary", "waiting_cost")


@pytest.mark.parametrize(
    ("terms", "hours", "count"),
    [
        ({"created_at": 10}, HOURS, 1),
        ({"created_at": 10, "asap": False}, HOURS, 0),
        ({"created_at": 10, "due_at": 50}, HOURS, 0),
        ({"created_at": 10, "ready_at": 11}, HOURS, 0),
        ({"created_at": 10, "delivery_windows": [(0, 20), (30, 40)]}, HOURS, 0),
        ({"created_at": 0}, HOURS, 0),
        ({"created_at": 61}, HOURS, 0),
        ({"created_at": 1}, {}, 0),
        ({"created_at": 1.5}, {}, 1),
        ({"created_at": DAY}, {}, 0),
    ],
)
def test_an_empty_asap_is_true_for_a_request_without_times_once_the_day_is_under_way(terms, hours, count):
    fleet = [shift("van", **hours), shift("evening", shift_start=600, shift_end=700)]
    case = sound_run(scenario([request("first", 1, 2), request("a", 3, 4, **terms)], fleet))
    assert (case.verify().figures.served, case.verify().figures.asap_served) == (2, count)
    case.request("a", asap=not count).assert_breaks("summary", "asap_served")


def test_a_summary_from_before_waiting_had_a_price_is_costed_without_it(tmp_path):
    dayrunner.run(day := one_wait(), "insertion", "drive-first", out=tmp_path)
    path, later = tmp_path / "summary.json", ["asap_served", "asap_door_min_mean", "waiting_cost"]
    summary = {name: value for name, value in json.loads(path.read_text()).items() if name not in later}
    path.write_text(json.dumps(summary | {"cost": 10}))
    found = dayrunner.verify(day, tmp_path)
    assert (found.faults, [each.rule for each in found.skipped]) == ((), later)
