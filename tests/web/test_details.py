"""Addresses, contacts, notes and references: they reach the courier, and can be erased."""

import asyncio

import pytest

import dayrunner
from dayrunner_core.inputs import commands
from dayrunner_hosts.private.details import DetailBook, redacted
from dayrunner_hosts.private.store import PrivateStore
from tests.support import builders
from tests.support.live_operation import LiveOperation
from tests.support.serving import Operation, client, ok, order, serve_as_process

DETAILS = {
    "pickup_address": "SECRET 1 Mill Lane",
    "pickup_name": "SECRET Bakery",
    "pickup_phone": "SECRET 0100",
    "delivery_address": "SECRET 9 Calle Ñ\n2º",
    "delivery_name": "SECRET Customer",
    "delivery_phone": "SECRET 0199",
    "notes": 'SECRET "ring" twice',
    "reference": "SO-1",
}


def details_of(status):
    return {name: status[name] for name in DETAILS}


def test_get_gives_back_all_of_a_requests_terms(city):
    terms = {
        **order("a"),
        **DETAILS,
        **{"ready_at": "2030-01-01T08:00:00Z", "pickup_by": "2030-01-01T09:00:00Z", "pickup_minutes": 2},
        "delivery_windows": [
            f"2030-01-01T{hour}:00:00+00:00/2030-01-01T{hour}:30:00+00:00" for hour in (10, 12)
        ],
        **{"load": 2, "load_litres": 5, "collect_load": 1, "collect_load_crates": 3, "skills": ["cold"]},
        **{"priority": 3, "max_ride_minutes": 300, "delivery_setup_minutes": 4, "asap": False},
    }
    ok(city.submit(terms))
    assert terms.items() <= city.status("a").items()


def test_each_stop_has_the_contact_of_its_own_door(city):
    ok(city.submit(order("a", **DETAILS)))
    city.planned("a")

    def doors():
        return [(stop["kind"], stop["name"], stop["notes"]) for stop in city.itinerary("near")["stops"]]

    notes = DETAILS["notes"]
    assert doors() == [("pickup", "SECRET Bakery", notes), ("delivery", "SECRET Customer", notes)]
    ok(city.report("failure", "near", "delivery", "a", reason="nobody_there"))
    city.planned("a")
    assert doors() == [("return", "SECRET Bakery", notes)]


def test_sending_a_request_again_undoes_neither_a_correction_nor_an_erasure(city):
    ok(city.submit(order("a", **DETAILS)))
    ok(city.call("PATCH", "requests", "a", json={"delivery_phone": 555, "notes": None}))
    assert details_of(ok(city.submit(order("a", **DETAILS)))) == DETAILS | {
        "delivery_phone": "555",
        "notes": None,
    }
    refused = city.submit([order("b", notes="new"), order("a", notes="other"), order("c", None, notes="bad")])
    assert [(each["index"], each["code"]) for each in refused.json()["refused"]] == [
        (1, "conflict"),
        (2, "invalid"),
    ]
    assert (city.status("b")["notes"], ok(city.submit(order("c")))["notes"]) == ("new", None)

    erased = dict.fromkeys(DETAILS) | {"reference": "SO-1"}
    assert details_of(ok(city.call("DELETE", "requests", "a", "contact"))) == erased
    assert details_of(ok(city.submit(order("a", **DETAILS)))) == erased


def test_they_survive_a_kill_and_once_erased_are_in_no_file(tmp_path):
    def files_with_secrets():
        return {
            path.name for path in tmp_path.rglob("*") if path.is_file() and b"SECRET" in path.read_bytes()
        }

    with serve_as_process(tmp_path, "--log-level", "debug") as server, client(server.url) as http:
        city = Operation(http).open(v=0)
        ok(city.submit(order("a", **DETAILS)))
        ok(city.call("POST", "history", json=[order("old", created_at="2020-01-01T08:00", **DETAILS)]))
        assert "SECRET" not in city.submit(order("b", notes="SECRET" * 200)).text
        city.planned("a")
        ok(city.report("completion", "v", "delivery", "a", received_by="SECRET Neighbour"))
        server.kill()
        server.start()
        server.wait_until_ready()
        assert (details_of(city.status("a")), city.status("a")["received_by"]) == (
            DETAILS,
            "SECRET Neighbour",
        )
        assert "SECRET" not in http.get("/metrics").text
        assert files_with_secrets() == {"private.db"}
        ok(city.call("DELETE", "requests", "a", "contact"))
        assert files_with_secrets() == set()


def test_they_expire_a_set_time_after_the_request_has_ended():
    live, book = LiveOperation(builders.shift("v"), keep_details_hours=2), DetailBook(PrivateStore())
    orders = [builders.request(key, 1, 2, **DETAILS) for key in ("ended", "open", "never came")]
    asyncio.run(book.prepare(live.state, orders, live.wall_clock))
    live.accept(*orders[:2], commands.CancelRequest(id="ended"))

    def kept_at(minutes):
        asyncio.run(book.expire("test", live.state, builders.second(minutes)))
        return [each.id for each in orders if book.of("test", each.id)]

    assert kept_at(119) == ["ended", "open", "never came"]
    assert kept_at(121) == ["open", "never came"]
    assert kept_at(3 * builders.DAY) == ["open"]


@pytest.mark.parametrize("end", ['"}', "", '\\"SECRET'], ids=["whole", "cut short", "with a quote"])
def test_a_dead_letter_quotes_none(end):
    quoted = redacted('{"id": "a", "delivery_phone": 555, "notes" : "SECRET' + end)
    assert '"id": "a"' in quoted
    assert not any(secret in quoted for secret in ("555", "SECRET"))


def test_a_scenario_keeps_them_and_its_run_does_not(tmp_path):
    texts = DETAILS | {"delivery_phone": "+34 600", "notes": "=1+1"}
    dayrunner.save(
        builders.scenario([builders.request("a", 1, 2, **texts)], [builders.shift("v")]), tmp_path / "day"
    )
    assert details_of(dayrunner.load(tmp_path / "day").requests[0].model_dump()) == texts
    dayrunner.run(tmp_path / "day", "insertion", out=tmp_path / "out")
    assert not [path for path in (tmp_path / "out").iterdir() if b"SECRET" in path.read_bytes()]


def test_a_request_that_is_refused_gives_its_details_to_no_other(city):
    ok(city.submit(order("a")))
    assert city.submit(order("a", 7, 8, **DETAILS)).status_code == 409
    assert (
        city.submit([order("b", None, notes="refused"), order("b", notes="booked")]).json()["accepted"] == 1
    )
    assert (city.status("a")["notes"], city.status("b")["notes"]) == (None, "booked")


def test_who_received_it_is_dropped_by_an_undo_and_does_not_return_after_an_erasure(city):
    ok(city.submit(order("a", **DETAILS)))
    city.planned("a")
    ok(city.report("completion", "near", "delivery", "a", received_by="Wrong"))
    ok(city.report("undo", "near", "delivery", "a"))
    ok(city.report("completion", "near", "delivery", "a"))
    assert city.status("a")["received_by"] is None
    assert [each["id"] for each in ok(city.call("GET", "requests", params={"q": "calle ñ"}))["items"]] == [
        "a"
    ]
    ok(city.call("DELETE", "requests", "a", "contact"))
    ok(city.report("completion", "near", "delivery", "a", received_by="Again"))
    assert city.status("a")["received_by"] is None
    assert ok(city.call("GET", "requests", params={"q": "calle"}))["items"] == []


@pytest.mark.parametrize(
    "field", ['"delivery_adress": "SECRET"', '"contact": {"a": "}SECRET"}', '"notes": ["SECRET"]']
)
def test_a_dead_letter_quotes_none_under_a_wrong_name_or_form(field):
    assert redacted(f'{{{field}, "id": "a"}}').endswith('"(removed)", "id": "a"}')
