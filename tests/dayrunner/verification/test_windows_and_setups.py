"""Several windows for a stop, and set-up time for a visit."""

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import request, scenario, shift, story


@pytest.fixture(scope="module")
def case():
    """The pickup is at minute 10, and the delivery at 20."""
    return sound_run(scenario([request("a", 10, 20)], [shift("van")]))


@pytest.mark.parametrize(
    ("column", "windows", "late_min"),
    [
        ("delivery_windows", [(0, 5), (20, 30)], 0),
        ("delivery_windows", [(0, 20), (40, 50)], 0),
        ("delivery_windows", [(0, 5), (12, 17), (21, 30)], 3),
        ("delivery_windows", [(12, 14), (0, 5)], 6),
        ("delivery_windows", [(0, 25), (5, 10)], 0),
        ("pickup_windows", [(0, 8), (11, 30)], 2),
    ],
)
def test_lateness_counts_from_the_last_window_to_have_opened(case, column, windows, late_min):
    changed = case.request("a", **{column: windows})
    assert changed.verify().figures.lateness_min == late_min
    assert ("lateness" in changed.broken_rules()) == (late_min > 0)
    hard = changed.settings("rules", deadlines="hard")
    assert ("hard deadline" in hard.broken_rules()) == (late_min > 0)


@pytest.mark.parametrize("column", ["pickup_windows", "delivery_windows"])
def test_service_waits_for_the_first_window(case, column):
    case.request("a", **{column: [(21, 22), (30, 40)]}).assert_breaks("window", f"the first of {column}")


def test_the_outcome_is_due_at_the_end_of_the_last_window(case):
    changed = case.request("a", delivery_windows=[(15, 25), (40, 50)])
    assert changed.outcome("a", due_at=50).verify().passed
    changed.outcome("a", due_at=25).assert_breaks("outcome", "due_at is")


@pytest.fixture(scope="module")
def visit():
    """Rows 2 and 3 deliver at one door, with 5 minutes of set-up and 1 for each parcel."""
    orders = [request(id, None, 10, delivery_minutes=1, delivery_setup_minutes=5) for id in "ab"]
    case = sound_run(scenario(orders, [shift("van")]))
    assert [stop.service_end - stop.service_start for stop in case.result.stops] == [360, 60]
    return case


def test_the_longest_set_up_of_a_visit_counts(visit):
    first, second = (stop.request_id for stop in visit.result.stops)
    assert visit.request(second, delivery_setup_minutes=2).verify().passed
    visit.request(second, delivery_setup_minutes=7).assert_breaks("service time", "60 s, but needs 180 s")
    visit.request(first, delivery_setup_minutes=6).assert_breaks("service time", "360 s for the visit")


def test_a_set_up_is_not_spent_twice(visit):
    visit.stop(3, service_end=22).assert_breaks("service time", "takes 360 s, but needs 60 s")


def test_coming_back_to_a_place_is_another_visit():
    requests = [request("a", 5, 9, pickup_setup_minutes=2), request("b", 5, 9, created_at=30)]
    case = sound_run(scenario(requests, [shift("van")]))
    assert story(case.result) == ["+a", "-a", "+b", "-b"]
    case.request("b", pickup_setup_minutes=2).assert_breaks("service time", "takes 0 s, but needs 120 s")


def test_a_stop_that_is_cancelled_on_the_way_still_sets_up_for_the_next():
    terms = {"pickup_setup_minutes": 5}
    requests = [request("a", 10, 20, pickup_by=10, cancelled_at=3, **terms), request("b", 10, 20, **terms)]
    case = sound_run(scenario(requests, [shift("van")]))
    assert story(case.result) == ["reposition", "+b", "-b"]
    case.request("a", cancelled_at=50).assert_breaks("service time", "there is nothing to do")
    case.stop(2, service_end=12).assert_breaks("service time", "the pickup takes 0 s, but needs 180 s")
