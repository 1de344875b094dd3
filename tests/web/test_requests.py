"""The order system's side of the API."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.kafka import eventually
from tests.support.serving import PLANE, Operation, ok, order


def test_a_request_gets_the_nearer_courier_with_times_and_a_history(city):
    assert ok(city.submit(order("a", 3, 10)))["id"] == "a"
    status = city.planned("a")
    assert (status["status"], status["vehicle_id"]) == ("assigned", "near")
    ride = datetime.fromisoformat(status["delivery_at"]) - datetime.fromisoformat(status["pickup_at"])
    assert ride == timedelta(minutes=7)
    assert [(step["what"], step["vehicle_id"]) for step in status["history"]] == [
        ("received", None),
        ("assigned", "near"),
    ]
    assert status["history"][-1]["strategy"] == "insertion"
    pickup, delivery = city.itinerary("near")["stops"]
    assert (pickup["kind"], pickup["x"], pickup["distance_km"]) == ("pickup", 3, 3)
    assert delivery["service_start"] == status["delivery_at"]
    assert "lat" not in pickup
    assert city.stops("far") == []


@pytest.mark.parametrize("asap", [True, False])
def test_a_request_shows_whether_it_is_asap(city, asap):
    ok(city.submit(order("a", asap=asap)))
    assert city.planned("a")["asap"] is asap


def test_opening_again_is_harmless_unless_the_settings_differ(city):
    assert ok(city.call("PUT", json=PLANE))["operation"] == city.name
    assert city.call("PUT", json={"name": "another"}).status_code == 409
    assert city.name in [each["operation"] for each in ok(city.http.get("/v1/operations"))]


def test_operations_keep_to_themselves(city, http):
    other = Operation(http).open(other=0)
    ok(city.submit(order("a")))
    ok(other.submit(order("a", 7, 8)))
    assert (city.planned("a")["vehicle_id"], other.planned("a")["vehicle_id"]) == ("near", "other")


def test_sending_again_is_harmless_and_other_content_is_a_conflict(city):
    ok(city.submit(order("a")))
    ok(city.submit(order("a")))
    assert city.submit(order("a", delivery=9)).status_code == 409
    assert city.totals()["requests"] == 1
    assert city.status("a")["delivery"] == {"x": 2, "y": 0}


def test_in_a_list_each_item_stands_alone_and_any_refusal_shows_in_the_status(city):
    assert ok(city.submit([order("a"), order("b")]))["accepted"] == 2
    answer = city.submit([order("c"), order("a", delivery=9), {"id": "nowhere"}, order("b")])
    assert (answer.status_code, answer.json()["accepted"]) == (409, 2)
    assert [(no["index"], no["code"]) for no in answer.json()["refused"]] == [(1, "conflict"), (2, "invalid")]
    assert city.planned("c")
    assert ok(city.submit([]))["accepted"] == 0


def test_a_list_with_a_misshapen_item_is_refused_whole(city):
    answer = city.submit([order("a"), order("b", due_att="2030-01-01T00:00")])
    assert answer.status_code == 422
    assert answer.json()["detail"] == "item 1: unknown field 'due_att'; did you mean 'due_at'?"
    assert city.totals()["requests"] == 0


@pytest.mark.parametrize(
    ("method", "segments", "body", "status", "said"),
    [
        ("PUT", [], {"travel": {"sped_kmh": 3}}, 422, "travel: unknown field 'sped_kmh'"),
        ("POST", ["requests"], order("a", load=-1), 422, "load: Input should be greater"),
        ("POST", ["requests"], {"id": "a", "pickup_lat": 1, "pickup_lon": 1}, 422, "pickup_lat"),
        ("POST", ["reports"], {"type": "position", "vehicle_id": "near", "lng": 1}, 422, "'lng'"),
        ("POST", ["reports"], {"type": "breakdown", "vehicle_id": "ghost"}, 404, "'ghost'"),
        ("PUT", ["vehicles", "v"], {"id": "w", "start_x": 0, "start_y": 0}, 422, "differs from 'v'"),
        ("GET", ["requests", "ghost"], None, 404, "'ghost'"),
        ("DELETE", ["requests", "ghost"], None, 404, "'ghost'"),
        ("GET", ["vehicles", "ghost", "itinerary"], None, 404, "'ghost'"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(city, method, segments, body, status, said):
    answer = city.call(method, *segments, json=body)
    assert answer.status_code == status
    assert said in answer.json()["detail"]


def test_an_operation_must_be_opened_first(http):
    ghost = Operation(http)
    assert ghost.submit(order("a")).status_code == 404
    assert ghost.call("GET").status_code == 404


@pytest.mark.parametrize(
    "id", ["a/b", "<b>x</b>", "with space", "50%2F", "a/itinerary", "é?#&", "two\nlines"]
)
def test_any_text_can_be_an_id(http, id):
    city = Operation(http).open(**{id: 0})
    ok(city.submit(order(id)))
    assert city.planned(id)["vehicle_id"] == id
    assert city.stops(id) == [("pickup", id), ("delivery", id)]


def test_an_ids_slashes_need_not_be_encoded(city):
    ok(city.submit(order("2026/12/7")))
    assert ok(city.http.get(f"{city.path}/requests/2026/12/7"))["id"] == "2026/12/7"


def test_a_change_replaces_only_what_it_names_and_the_plan_follows(city):
    ok(city.submit(order("a", due_at="2100-01-01T00:00", pickup_by="2099-01-01T00:00")))
    assert city.planned("a")["vehicle_id"] == "near"
    changed = ok(city.call("PATCH", "requests", "a", json={"pickup_x": 49, "pickup_by": None}))
    assert (changed["pickup_by"], changed["due_at"]) == (None, "2100-01-01T00:00:00Z")
    assert city.planned("a")["vehicle_id"] == "far"


def test_a_cancelled_request_leaves_the_itinerary_and_cancelling_again_is_harmless(city):
    ok(city.submit(order("a")))
    city.planned("a")
    for _ in range(2):
        assert ok(city.call("DELETE", "requests", "a"))["status"] == "cancelled"
    assert city.stops("near") == []


def test_a_pin_holds_until_the_courier_refuses(city):
    ok(city.submit(order("a")))
    ok(city.call("PUT", "requests", "a", "pin", json={"vehicle_id": "far"}))
    assert city.planned("a")["vehicle_id"] == "far"
    ok(city.report("refusal", "far", request_id="a"))
    assert city.planned("a")["vehicle_id"] == "near"
    assert city.call("PUT", "requests", "a", "pin", json={"vehicle_id": "far"}).status_code == 409


def test_a_request_that_nobody_can_take_says_why_and_is_taken_once_somebody_can(city):
    ok(city.submit(order("a", skills="cold")))
    stuck = eventually(lambda: (status := city.status("a"))["reason"] and status)
    assert (stuck["status"], stuck["reason"], stuck["at_risk"]) == ("waiting", "missing_skill", True)
    ok(city.call("PUT", "vehicles", "fridge", json={"start_x": 0, "start_y": 0, "skills": ["cold"]}))
    assert city.planned("a")["vehicle_id"] == "fridge"


def test_a_request_dated_ahead_can_be_read_and_is_dispatched_when_its_time_comes(city):
    in_an_hour, soon = (datetime.now(UTC) + timedelta(seconds=seconds) for seconds in (3600, 4))
    assert ok(city.submit(order("later", created_at=in_an_hour.isoformat())))["status"] == "deferred"
    ok(city.submit(order("soon", created_at=soon.isoformat())))
    city.planned("soon")
    assert city.stops("near") == [("pickup", "soon"), ("delivery", "soon")]


def test_a_backlog_is_worked_off_in_full(city):
    ok(city.submit([order(str(number), number % 50, number % 7) for number in range(100)]))
    eventually(lambda: len(city.stops("near") + city.stops("far")) == 200)


def test_closing_gives_open_requests_an_outcome_and_takes_no_more(city):
    ok(city.submit(order("a")))
    for _ in range(2):
        assert ok(city.call("POST", "close"))["closed"]
    assert (city.status("a")["status"], city.status("a")["reason"]) == ("unserved", "operation_closed")
    assert city.submit(order("b")).status_code == 409


def test_a_matrix_sent_over_http_measures_the_legs(http):
    city = Operation(http).open({"travel": {"model": "matrix"}})
    rows = [
        {"lat": 1, "lon": 1, "metres": [0, 7000], "seconds": [0, 600]},
        {"lat": 1.01, "lon": 1, "metres": [9000, 0], "seconds": [900, 0]},
    ]
    ok(city.call("POST", "matrix", json={"first": 0, "rows": rows}))
    ok(city.call("PUT", "vehicles", "v", json={"start_lat": 1, "start_lon": 1}))
    ok(city.submit({"id": "a", "pickup_lat": 1.01, "pickup_lon": 1, "delivery_lat": 1, "delivery_lon": 1}))
    city.planned("a")
    assert [stop["distance_km"] for stop in city.itinerary("v")["stops"]] == [7, 9]
