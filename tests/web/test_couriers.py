"""The driver app's side of the API. Real couriers run late, and skip, repeat and reorder their reports."""

from datetime import datetime, timedelta

import pytest

from tests.support.kafka import eventually
from tests.support.serving import PLANE, Operation, ok, order

IN_FULL = [(step, kind) for kind in ("pickup", "delivery") for step in ("departure", "arrival", "completion")]


@pytest.fixture
def city(city):
    ok(city.submit(order("a", 10, 12)))
    city.planned("a")
    return city


def test_status_and_itinerary_follow_each_report(city):
    seen = []
    for step, kind in IN_FULL:
        ok(city.report(step, "near", kind, "a"))
        seen.append(
            (city.status("a")["status"], [stop["progress"] for stop in city.itinerary("near")["stops"]])
        )
    assert seen == [
        ("assigned", ["driving", "planned"]),
        ("assigned", ["arrived", "planned"]),
        ("aboard", ["planned"]),
        ("aboard", ["driving"]),
        ("aboard", ["arrived"]),
        ("served", []),
    ]
    assert city.status("a")["vehicle_id"] == "near"


@pytest.mark.parametrize(
    "reports",
    [IN_FULL[-1:], IN_FULL[::-1], [report for report in IN_FULL for _ in range(2)]],
    ids=["skipped", "reversed", "repeated"],
)
def test_a_parcel_is_served_once_however_it_is_reported(city, reports):
    for step, kind in reports:
        ok(city.report(step, "near", kind, "a"))
    assert city.status("a")["status"] == "served"
    assert (city.totals()["served"], city.totals()["distance_km"]) == (1, 12)


def test_a_report_that_was_overtaken_says_so(city):
    ok(city.report("completion", "near", "pickup", "a"))
    assert "already done" in ok(city.report("arrival", "near", "pickup", "a"))["ignored"][0]


def test_estimates_follow_a_courier_who_is_farther_off_than_planned(city):
    promised = datetime.fromisoformat(city.status("a")["delivery_at"])
    ok(city.call("PATCH", "requests", "a", json={"due_at": (promised + timedelta(minutes=10)).isoformat()}))
    assert not city.planned("a")["at_risk"]
    ok(city.report("departure", "near", "pickup", "a"))
    ok(city.report("position", "near", x=-20, y=0))
    late = eventually(lambda: (status := city.status("a"))["at_risk"] and status)
    assert 10 <= late["late_minutes"] < 13


def test_a_breakdown_hands_on_what_was_not_collected_and_reports_what_was(city):
    ok(city.report("completion", "near", "pickup", "a"))
    ok(city.submit(order("b", 11, 12)))
    assert city.planned("b")["vehicle_id"] == "near"
    ok(city.report("breakdown", "near"))
    assert city.planned("b")["vehicle_id"] == "far"
    assert (city.status("a")["status"], city.status("a")["reason"]) == ("unserved", "stranded")


def test_a_courier_taken_off_shift_delivers_what_is_aboard_and_gets_no_more(city):
    ok(city.report("completion", "near", "pickup", "a"))
    assert ok(city.call("DELETE", "vehicles", "near"))["duty"] == "off"
    ok(city.submit(order("b", 10, 12)))
    assert city.planned("b")["vehicle_id"] == "far"
    assert city.stops("near") == [("delivery", "a")]


def test_a_parcel_aboard_cannot_be_pinned_elsewhere_and_goes_back_if_cancelled(city):
    ok(city.report("completion", "near", "pickup", "a"))
    assert city.call("PUT", "requests", "a", "pin", json={"vehicle_id": "far"}).status_code == 409
    assert ok(city.call("DELETE", "requests", "a"))["returning"]
    assert city.planned("a")["delivery"] == {"x": 10, "y": 0}


def test_the_simulator_can_stand_in_for_the_driver_app(http):
    city = Operation(http)
    ok(city.call("PUT", json=PLANE, params={"simulated": True}))
    ok(city.call("PUT", "vehicles", "v", json={"start_x": 0, "start_y": 0}))
    ok(city.submit(order("a", 0, 0.01)))
    eventually(lambda: city.status("a")["status"] == "served")
