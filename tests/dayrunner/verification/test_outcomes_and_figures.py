from dataclasses import asdict

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import request, scenario, shift


@pytest.fixture(scope="module")
def case():
    requests = [request("a", 3, 10, pickup_by=2, due_at=8, pickup_minutes=2), request("b", 1, 2, load=5)]
    costs = {"per_km": 2, "per_late_minute": 3, "per_vehicle": 100}
    return sound_run(
        scenario(requests, [shift("van", capacity=1), shift("idle", 90, capacity=1)], costs=costs)
    )


def test_the_figures_of_a_day_worked_by_hand(case):
    assert asdict(case.verify().figures) == {
        **{"requests": 2, "served": 1, "unserved": 1, "cancelled": 0, "rejected": 0, "open": 0},
        **{"unserved_by_reason": {"too_heavy": 1}, "late": 1, "lateness_min": 4, "distance_km": 10},
        **{"driving_hours": 0.167, "vehicles_used": 1, "shifts_used": 1, "cost": 132},
        **{"reassignments": 0, "estimated_legs": 0, "working_hours": 0.2, "door_min_mean": 12},
        **{"asap_served": 0, "asap_door_min_mean": 0, "waiting_cost": 0, "work_spread": 1},
    }


def test_lateness_is_the_greater_of_the_pickups_and_the_deliverys(case):
    assert case.request("a", pickup_by=-4).verify().figures.lateness_min == 7


@pytest.mark.parametrize("error", [-1, 1])
def test_every_wrong_figure_is_named(case, error):
    for name, value in asdict(case.verify().figures).items():
        step = error / 100 if isinstance(value, float) else error
        wrong = {"crowded_out": 1} if isinstance(value, dict) else value + step
        case.summary(**{name: wrong}).assert_breaks("summary", f"{name} in summary.json is")


@pytest.mark.parametrize(
    ("id", "cells", "rule", "words"),
    [
        ("a", {"status": "unserved", "reason": "crowded_out"}, "outcome", "show it served"),
        ("a", {"vehicle_id": "idle"}, "outcome", "gives it to vehicle 'idle'"),
        ("a", {"picked_up_at": 2}, "outcome", "picked_up_at is"),
        ("a", {"delivered_at": None}, "outcome", "delivered_at is empty"),
        ("a", {"created_at": None}, "outcome", "created_at is empty"),
        ("a", {"created_at": -3}, "outcome", "created_at is 2026-03-16 07:57:00, but by the scenario"),
        ("a", {"due_at": None}, "outcome", "due_at is empty"),
        ("a", {"due_at": 2}, "outcome", "due_at is 2026-03-16 08:02:00, but by the scenario"),
        ("b", {"due_at": 2}, "outcome", "by the scenario it is empty"),
        ("a", {"closed_at": None}, "outcome", "served with no closed_at"),
        ("a", {"closed_at": 11}, "outcome", "before the end of the delivery"),
        ("b", {"closed_at": None}, "outcome", "unserved with no closed_at"),
        ("b", {"closed_at": -1}, "outcome", "before its creation"),
        ("b", {"vehicle_id": "van"}, "outcome", "ends with no vehicle"),
        ("b", {"vehicle_id": "zz", "reason": "operation_closed"}, "outcome", "gives it to vehicle 'zz'"),
        ("a", {"late_s": 239}, "lateness", "late_min is 3.98"),
        ("b", {"late_s": 60}, "lateness", "it is 0.00"),
        ("b", {"status": "served", "reason": ""}, "outcome", "no pickup"),
        ("b", {"reason": "stranded"}, "outcome", "no pickup"),
        ("b", {"status": "waiting"}, "outcome", "still waiting"),
        ("b", {"reason": ""}, "outcome", "with no reason"),
        ("b", {"status": "cancelled"}, "outcome", "has no cancelled_at"),
        ("b", {"status": "rejected"}, "outcome", "nothing is wrong with its row"),
        ("b", {"reason": "missing_skill"}, "outcome", "untrue of vehicle 'van'"),
    ],
)
def test_a_wrong_outcome(case, id, cells, rule, words):
    case.outcome(id, **cells).assert_breaks(rule, words)


@pytest.mark.parametrize(
    "cells",
    [
        {"reason": "not worth the trip"},
        {"reason": "operation_closed", "vehicle_id": "van"},
        {"reason": "operation_closed", "closed_at": -1},
    ],
)
def test_what_may_be_true_of_an_unserved_request_passes(case, cells):
    assert case.outcome("b", **cells).summary(unserved_by_reason={cells["reason"]: 1}).verify().passed


def test_a_reason_must_agree_with_the_scenario(case):
    case.shift(1, capacity=5).assert_breaks("outcome", "too_heavy is untrue of vehicle 'idle'")
    case.request("b", cancelled_at=1).assert_breaks("outcome", "but was cancelled")


def test_each_request_has_one_outcome(case):
    a, b = case.result.outcomes
    case.outputs(outcomes=[a]).assert_breaks("outcome", "request 'b': outcome: outcomes.csv has 0 rows")
    case.outputs(outcomes=[a, b, a]).assert_breaks("outcome", "has 2 rows")
    case.outputs(outcomes=[a, b, b._replace(id="z")]).assert_breaks("outcome", "not in the scenario")
