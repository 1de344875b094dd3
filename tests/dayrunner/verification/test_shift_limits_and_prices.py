"""A shift's limits, its end and its prices."""

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import DAY, request, scenario, shift, story


@pytest.fixture(scope="module")
def case():
    """An open route of 20 km: b is loaded, a is collected at 5 and delivered at 15, and b at 20 until 22."""
    requests = [request("a", 5, 15), request("b", None, 20, delivery_minutes=2, priority=1)]
    case = sound_run(scenario(requests, [shift("van", shift_start=0)]))
    assert story(case.result) == ["+a", "-a", "-b"]
    return case


@pytest.mark.parametrize(
    ("limit", "used", "less"), [("max_km", 20, 19.99), ("max_stops", 3, 2), ("max_minutes", 22, 21.9)]
)
def test_a_limit_may_be_met_but_not_passed(case, limit, used, less):
    assert case.shift(**{limit: used}).verify().passed
    assert case.shift(**{limit: less}).broken_rules() == {limit}


def test_noise_excuses_minutes_but_neither_distance_nor_stops(case):
    over = case.shift(max_km=19, max_stops=2, max_minutes=20).settings("simulation", travel_noise=0.3)
    assert over.broken_rules() == {"max_km", "max_stops"}


def test_a_return_excuses_distance_and_minutes():
    returned = sound_run(scenario([request("a", 1, 20, cancelled_at=5)], [shift("van")]))
    found = returned.shift(max_km=20, max_minutes=20, max_stops=1).verify()
    assert (found.faults, [fault.rule for fault in found.excused]) == ((), ["max_km", "max_minutes"])


def test_limits_that_the_break_and_the_drive_home_pass_by_themselves_are_excused():
    case = sound_run(
        scenario([], [shift("van", 0, 20, shift_start=0, break_minutes=15, max_km=5, max_minutes=30)])
    )
    assert [fault.rule for fault in case.verify().excused] == ["max_km", "max_minutes"]
    case.stop(3, service_start=40, service_end=40).assert_breaks("max_minutes", "works for 2,400 s")


def test_shift_limit_is_a_reason_only_if_a_shift_has_one():
    case = sound_run(scenario([request("a", 5, 15)], [shift("van", max_km=10)]))
    assert case.result.outcomes[0].reason == "shift_limit"
    case.shift(max_km=None).assert_breaks("outcome", "shift_limit is untrue")


def test_too_heavy_may_be_true_of_a_collect_load():
    case = sound_run(scenario([request("a", None, 5, collect_load=3)], [shift("van", capacity=2)]))
    case.shift(capacity=3).assert_breaks("outcome", "too_heavy is untrue")


def test_a_depot_order_is_delivered_within_an_open_routes_shift(case):
    assert case.shift(shift_end=20).verify().passed
    faults = case.shift(shift_end=10).verify().faults
    assert [(fault.rule, fault.request_id) for fault in faults] == [("shift end", "b")]


@pytest.fixture(scope="module")
def overtime():
    """The shift ends at 10, between the pickup at 5 and the delivery at 15."""
    return sound_run(scenario([request("a", 5, 15)], [shift("van", shift_start=0, shift_end=10)]))


@pytest.mark.parametrize("terms", [{"deliver_after": 11}, {"delivery_windows": [(11, 20), (30, 40)]}])
def test_no_parcel_is_kept_for_a_window_after_the_shift(overtime, terms):
    overtime.request("a", **terms).assert_breaks("shift end", "kept for a window")


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("set_off_at", [5, DAY])
def test_no_parcel_is_kept_overnight(overtime, set_off_at, noise):
    morning = {"service_start": DAY + 10, "service_end": DAY + 10}
    kept = overtime.stop(3, set_off_at=set_off_at, arrived_at=set_off_at + 10, **morning)
    kept.settings("simulation", travel_noise=noise).assert_breaks("shift end", "with a parcel aboard")


@pytest.fixture(scope="module")
def priced():
    """Each vehicle drives 10 km. The van takes 30 minutes, and the bike 10."""
    requests = [request("a", 4, 10, delivery_minutes=20), request("b", 104, 110)]
    fleet = [shift("van", per_km=3, per_hour=60, per_vehicle=0), shift("bike", 100)]
    return sound_run(scenario(requests, fleet, costs={"per_km": 2, "per_hour": 6, "per_vehicle": 7}))


def test_each_shift_is_costed_at_its_own_prices(priced):
    figures = priced.verify().figures
    assert (figures.cost, figures.working_hours) == ((30 + 30 + 0) + (20 + 1 + 7), 0.667)


@pytest.mark.parametrize("price", ["per_km", "per_hour", "per_vehicle"])
def test_a_cost_at_other_prices_is_a_fault(priced, price):
    priced.shift(**{price: None}).assert_breaks("summary", "cost in summary.json is 88")
    priced.settings("costs", **{price: 1}).assert_breaks("summary", "cost in summary.json is 88")


def test_the_time_to_the_door_runs_from_ready_to_the_last_stop():
    requests = [request("a", 5, 15, ready_at=3), request("b", 20, created_at=30), request("c", 1, 2, load=9)]
    case = sound_run(scenario(requests, [shift("van", capacity=1)]))
    assert case.verify().figures.door_min_mean == (12 + 5) / 2
