"""Depots and the rules of fleets over HTTP."""

import pytest

import dayrunner
from tests.support.kafka import eventually
from tests.support.serving import PLANE, Operation, client, ok, serve_on_thread


def drop(id, x, **more):
    return {"id": id, "delivery_x": x, "delivery_y": 0, **more}


def put(city, kind, id, **fields):
    return ok(city.call("PUT", kind, id, json=fields))


def calls(city, vehicle_id):
    return [(stop["kind"], stop["request_id"], stop["depot"]) for stop in city.itinerary(vehicle_id)["stops"]]


def test_a_depot_reads_back_in_a_form_that_can_be_sent_again(http):
    city = Operation(http).open(PLANE | {"timezone": "Europe/Madrid"})
    night = put(city, "depots", "a/b", x=1, y=2, opens_at="22:00", closes_at="05:30", loading_minutes=4)
    dated = put(city, "depots", "fair", x=3, y=0, closes_at="2030-01-05T18:00")
    hours = {"opens_at": "22:00", "closes_at": "05:30"}
    assert night == {"id": "a/b", "x": 1, "y": 2, **hours, "loading_minutes": 4}
    assert (dated["opens_at"], dated["closes_at"]) == (None, "2030-01-05T18:00:00+01:00")
    for depot in (night, dated):
        assert ok(city.call("PUT", "depots", depot["id"], json=depot)) == depot
        assert ok(city.call("GET", "depots", depot["id"])) == depot
    assert ok(city.call("GET", "depots")) == {"items": [night, dated]}
    assert city.call("GET", "depots", "other").status_code == 404


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({}, "x: a depot needs a place"),
        ({"x": 1, "y": 0, "opens_at": "25:00"}, "opens_at"),
        ({"x": 1, "y": 0, "loading_minutes": -1}, "loading_minutes"),
        (
            {"x": 1, "y": 0, "opens_at": "08:00", "closes_at": "08:05", "loading_minutes": 9},
            "loading_minutes",
        ),
        ({"x": 1, "y": 0, "id": "other"}, "id"),
    ],
)
def test_a_bad_depot_is_refused_by_the_name_of_its_field(city, fields, named):
    answer = city.call("PUT", "depots", "hub", json=fields)
    assert (answer.status_code, answer.json()["detail"][: len(named)]) == (422, named)


def test_an_order_waits_for_its_depot_to_be_declared(city):
    answer = city.submit(drop("a", 9, depot="hub"))
    assert (answer.status_code, answer.json()["detail"][:12]) == (422, "depot: 'hub'")
    put(city, "depots", "hub", x=4, y=0)
    ok(city.submit(drop("a", 9, depot="hub")))
    assert city.planned("a")["vehicle_id"] == "near"
    assert calls(city, "near") == [("pickup", "a", "hub"), ("delivery", "a", None)]


def test_a_courier_reads_the_limits_of_the_shift_but_neither_prices_nor_depots(operator):
    city = Operation(operator).open(PLANE | {"costs": {"per_hour": 20}})
    (shift,) = put(city, "vehicles", "van", start_x=0, start_y=0, max_km=80, max_minutes=90, per_km=2)[
        "shifts"
    ]
    assert (shift["max_km"], shift["max_stops"], shift["max_minutes"]) == (80, None, 90)
    assert shift["prices"] == {"per_km": 2, "per_hour": 20, "per_vehicle": 0}
    with client(operator.base_url, ok(city.call("POST", "vehicles", "van", "token"))["token"]) as http:
        app = Operation(http, city.name)
        assert app.itinerary("van")["shifts"] == [shift | {"prices": None}]
        with http.stream("GET", f"{city.path}/vehicles/van/events") as events:
            assert '"prices":null' in next(line for line in events.iter_lines() if line.startswith("data"))
        assert app.call("GET", "depots").status_code == 403
        assert app.call("PUT", "depots", "hub", json={"x": 0, "y": 0}).status_code == 403


def test_a_live_day_keeps_depots_and_limits_through_a_breakdown_and_a_cancellation(tmp_path):
    """The van fails at 12 km with `a` and `b` aboard. `b` is then cancelled, and goes back to the hub."""
    with serve_on_thread(tmp_path) as http:
        city = Operation(http).open(PLANE | {"rules": {"on_breakdown": "recover"}})
        put(city, "depots", "hub", x=10, y=0)
        put(city, "vehicles", "van", start_x=9, start_y=0, max_km=30)
        put(city, "vehicles", "spare", start_x=0, start_y=0, max_km=60, per_km=2)
        put(city, "vehicles", "bike", start_x=12, start_y=0, max_km=1)
        ok(city.submit([drop("a", 20, load=1, collect_load=1), drop("b", 15, depot="hub"), drop("far", 90)]))
        assert {city.planned(id)["vehicle_id"] for id in "ab"} == {"van"}
        eventually(lambda: city.status("far")["reason"] == "shift_limit")
        for id in "ab":
            ok(city.report("completion", "van", "pickup", id))

        ok(city.report("breakdown", "van", x=12, y=0))
        # Insertion gives other routes if it meets the breakdown and the cancellation in one decision.
        eventually(lambda: [city.status(id)["vehicle_id"] for id in "ab"] == ["spare", "spare"])
        assert ok(city.call("DELETE", "requests", "b"))["returning"]
        eventually(lambda: [city.status(id)["vehicle_id"] for id in "ab"] == ["spare", "spare"])
        eventually(lambda: ("reposition", None, "hub") in calls(city, "spare"))

        def make_next_visit():
            for stop in city.itinerary("spare")["stops"][:1]:
                for step in ("departure", "arrival", "completion"):
                    ok(city.report(step, "spare", stop["kind"], stop["request_id"]))
            return not city.itinerary("spare")["stops"]

        eventually(make_next_visit)
        (shift,) = city.itinerary("spare")["shifts"]
        assert (shift["distance_km"], shift["max_km"]) == (12 + 8 + 10, 60)
        ok(city.call("POST", "close"))

    result = dayrunner.report(tmp_path / "journal.db")
    assert {outcome.id: (outcome.status, outcome.reason) for outcome in result.outcomes} == {
        "a": ("served", ""),
        "b": ("cancelled", "returned_to_sender"),
        "far": ("unserved", "shift_limit"),
    }
    stays = [(each.vehicle_id, each.depot, sorted(each.loaded), each.unloads) for each in result.depot_visits]
    assert stays == [("van", "hub", ["a", "b"], False), ("spare", "hub", [], True)]
    assert (result.summary.cost, result.fallbacks) == (1 + 2 * 30, ())
