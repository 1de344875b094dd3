"""Cancellations, returns, breakdowns and recoveries."""

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import request, scenario, shift


@pytest.fixture(scope="module")
def returned():
    """Rows 2 to 5: the pickup, the drive on to 20, the return at 39, and home at 40."""
    return sound_run(scenario([request("a", 1, 20, cancelled_at=5)], [shift("van", end=0)]))


def test_a_return_follows_a_cancellation_and_goes_to_the_sender(returned):
    returned.request("a", cancelled_at=None).assert_breaks("return", "with no cancellation")
    returned.request("a", cancelled_at=None).assert_breaks("outcome", "has no cancelled_at")
    returned.request("a", cancelled_at=25).assert_breaks("return", "with no cancellation")
    returned.stop(4, place=(2, 0)).assert_breaks("return", "was collected at (1.0, 0.0)")
    returned.request("a", delivery_x=None, delivery_y=None).assert_breaks("return", "a collection")
    returned.without(4).assert_breaks("custody", "still aboard")
    returned.outcome("a", reason="cancelled_before_pickup").assert_breaks("outcome", "taken back")


def test_a_return_takes_the_minutes_of_the_pickup():
    case = sound_run(scenario([request("a", 1, 20, cancelled_at=5, pickup_minutes=2)], [shift("van")]))
    case.stop(4, service_end=42).assert_breaks("service time", "the return takes 60 s, but needs 120 s")
    case.stop(4, service_end=44).assert_breaks("service time", "the return takes 180 s")


def test_a_request_cancelled_before_its_pickup_has_that_reason_and_no_vehicle():
    case = sound_run(scenario([request("a", 10, 20, cancelled_at=5)], [shift("van")]))
    case.outcome("a", reason="banana").assert_breaks("outcome", "says 'cancelled, banana'")
    case.outcome("a", vehicle_id="zz").assert_breaks("outcome", "gives it to vehicle 'zz'")
    case.outcome("a", vehicle_id="van").assert_breaks("outcome", "ends with no vehicle")
    case.outcome("a", closed_at=4).assert_breaks("outcome", "before its cancellation")


def test_a_return_excuses_an_overrun_and_says_so(returned):
    found = returned.shift(shift_end=30).verify()
    assert found.passed
    assert [(fault.rule, fault.excuse) for fault in found.excused] == [
        ("shift end", "a parcel aboard had been cancelled")
    ]


def test_a_return_excuses_nothing_before_its_cancellation(returned):
    early = returned.settings("rules", deadlines="hard").request("a", pickup_by=0.5)
    early.assert_breaks("hard deadline", "the pickup starts")


def breakdown(pickup, on_breakdown):
    fleet = [shift("van", 0, fails_at=5), shift("bus", -9)]
    return sound_run(
        scenario([request("a", pickup, 20, max_ride_minutes=20)], fleet, on_breakdown=on_breakdown)
    )


@pytest.mark.parametrize("pickup", [1, None])
def test_a_recovery_follows_a_breakdown_and_starts_the_ride_again(pickup):
    case = breakdown(pickup, "recover")
    assert case.request("a", max_ride_minutes=15).verify().passed
    case.request("a", max_ride_minutes=14).assert_breaks("ride limit", "rides for 900 s")
    case.settings("rules", on_breakdown="strand").assert_breaks("recovery", "is not 'recover'")
    case.request("a", load=2).shift(1, capacity=1).assert_breaks("capacity", "after the recovery")


def test_a_recovery_is_from_where_and_when_the_vehicle_stopped():
    case = breakdown(1, "recover")
    case.stop(4, place=(4, 0)).assert_breaks("recovery", "stopped at (5.0, 0.0)")
    case.shift(fails_at=6).assert_breaks("recovery", "has not broken down")
    case.shift(fails_at=None).assert_breaks("recovery", "has not broken down")
    case.stop(4, note="").assert_breaks("custody", "the pickup comes after the pickup")
    case.request("a", delivery_x=None, delivery_y=None).assert_breaks("recovery", "a collection")


@pytest.mark.parametrize("pickup", [1, None])
def test_a_stranded_parcel_is_reported_and_needs_a_breakdown(pickup):
    case = breakdown(pickup, "strand")
    case.outcome("a", reason="crowded_out").assert_breaks("outcome", "left aboard")
    case.shift(fails_at=None).assert_breaks(*(("custody", "aboard") if pickup else ("outcome", "no pickup")))


@pytest.mark.parametrize("pickup", [1, None])
def test_a_stranded_parcel_stays_with_the_vehicle_that_broke_down(pickup):
    case = breakdown(pickup, "strand")
    case.outcome("a", vehicle_id="bus").assert_breaks("outcome", "gives it to vehicle 'bus'")
    case.outcome("a", vehicle_id=None).assert_breaks("outcome", "ends with vehicle 'van'")
    case.outcome("a", closed_at=4).assert_breaks("outcome", "before the breakdown")


def test_a_parcel_that_nobody_recovers_has_no_vehicle():
    case = sound_run(scenario([request("a", 1, 20)], [shift("van", fails_at=5)], on_breakdown="recover"))
    case.outcome("a", vehicle_id="van").assert_breaks("outcome", "ends with no vehicle")


def test_a_loading_may_be_by_any_of_the_vehicles_that_broke_down():
    """Nobody recovers either parcel, so no output says which vehicle has which."""
    requests = [request(id, None, 20, due_at=20, load=1) for id in "ab"]
    fleet = [shift(id, capacity=1, fails_at=5) for id in ("van", "bus")]
    case = sound_run(scenario(requests, fleet, on_breakdown="recover"))
    assert [(o.reason, o.vehicle_id) for o in case.result.outcomes] == [("stranded", None)] * 2
    case.outcome("a", picked_up_at=3).assert_breaks("outcome", "no pickup")
