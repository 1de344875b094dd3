"""Quotes, lists, a day's figures, settings, files and customers' links."""

import io
import time
from datetime import UTC, date, datetime, timedelta

import openpyxl

from dayrunner_hosts.sqlite import SqliteJournal
from tests.support.kafka import eventually
from tests.support.serving import PLANE, Operation, client, measured, ok, order, serve_on_thread


def in_minutes(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def quote(city, pickup, delivery, **terms):
    body = {name: value for name, value in order("", pickup, delivery, **terms).items() if name != "id"}
    return city.call("POST", "quotes", json=body)


def test_a_quote_is_what_booking_then_gives_and_books_nothing(tmp_path):
    with serve_on_thread(tmp_path) as http:
        city = Operation(http).open(near=0, far=50)
        offer = ok(quote(city, 47, 40, asap=False, delivery_name="SECRET"))
        assert (offer["feasible"], offer["vehicle_id"], offer["extra_cost"]) == (True, "far", 10)
        assert city.totals()["requests"] == 0
        with SqliteJournal.read(tmp_path / "journal.db") as journal:
            assert not any(
                "request" in event.type for _, entry in journal.entries() for event in entry.events
            )
        ok(city.submit(order("a", 47, 40, asap=False)))
        booked = city.planned("a")
        times = [
            datetime.fromisoformat(each[f"{kind}_at"])
            for each in (offer, booked)
            for kind in ("pickup", "delivery")
        ]
        assert times[1] - times[0] == times[3] - times[2] == timedelta(minutes=7)
        assert ok(quote(city, 45, 42, asap=False))["extra_cost"] == 0


def test_a_quote_says_why_it_cannot_be_done(city):
    late, frozen = ok(quote(city, 1, 21, due_at=in_minutes(10))), ok(quote(city, 1, 2, skills="cold"))
    assert (late["feasible"], round(late["late_minutes"])) == (False, 11)
    assert (frozen["feasible"], frozen["reason"], frozen["delivery_at"]) == (False, "missing_skill", None)
    assert "pickup_x" in quote(city, None, 2).json()["detail"]


def test_lists_are_filtered_and_paged(city):
    tomorrow = in_minutes(24 * 60)
    ok(city.submit([*(order(f"n{n}") for n in range(5)), order("f", 49, 50), order("t", ready_at=tomorrow)]))
    ok(city.submit(order("later", created_at=in_minutes(1))))
    city.planned("f")
    ok(city.call("DELETE", "requests", "n0"))

    def ids(route, **params):
        page = ok(city.call("GET", route, params=params))
        return [item["id"] for item in page["items"]] + (
            ids(route, **params | {"cursor": page["next"]}) if page["next"] else []
        )

    assert ids("requests", limit=3) == ["f", "n0", "n1", "n2", "n3", "n4", "t", "later"]
    assert [ids("requests", status=status) for status in ("cancelled", "deferred")] == [["n0"], ["later"]]
    assert ids("requests", vehicle_id="far", status="open") == ["f"]
    assert "t" in ids("requests", day=tomorrow[:10])
    assert "n0" not in ids("requests", day=tomorrow[:10])
    ok(city.call("PUT", "vehicles", "next", json={"start_x": 99, "start_y": 0, "shift_start": tomorrow}))
    assert (ids("vehicles", limit=2), ids("vehicles", status="off")) == (["far", "near", "next"], ["next"])
    assert ids("vehicles", day="2020-01-01") == ["far", "near"]
    assert city.call("GET", "requests", params={"cursor": "made up"}).status_code == 422


def test_a_day_has_its_figures_and_its_report(city):
    ok(city.submit([order("a", 1, 5), order("b", skills="cold")]))
    city.planned("a")
    ok(city.report("completion", "near", "delivery", "a"))
    today = next(step["at"] for step in city.status("a")["history"] if step["what"] == "served")[:10]
    figures = ok(city.call("GET", "days", today))
    assert {"served": 1, "distance_km": 5, "vehicles_used": 1}.items() <= figures.items()
    report = city.call("GET", "days", today, "report")
    assert (report.status_code, report.headers["content-disposition"].split(";")[0]) == (200, "attachment")
    assert "Written by Dayrunner" in report.text
    assert ok(city.call("GET", "days", "2020-01-01"))["requests"] == 0
    assert city.call("GET", "days", "2020-01-01", "report").status_code == 404


def test_settings_change_only_where_they_are_named(city):
    ok(city.call("PATCH", json={"rules": {"attempts": 3}}))
    settings = ok(city.call("PATCH", json={"rules": {"silent_minutes": 4}, "costs": {"per_km": 2}}))[
        "settings"
    ]
    assert (settings["rules"]["attempts"], settings["costs"]["per_km"], settings["travel"]["speed_kmh"]) == (
        3,
        2,
        60,
    )
    for body in ({"timezone": "Europe/Madrid"}, {"rules": {"atempts": 2}}, {"rules": {"attempts": 0}}):
        assert city.call("PATCH", json=body).status_code == 422


def test_a_bare_date_as_a_deadline_is_the_end_of_that_day(http):
    city = Operation(http).open(PLANE | {"timezone": "Europe/Madrid"})
    status = ok(city.submit(order("a", ready_at="2030-07-01", due_at="2030-07-01")))
    assert (status["ready_at"], status["due_at"]) == (
        "2030-07-01T00:00:00+02:00",
        "2030-07-01T23:59:59+02:00",
    )


def test_every_call_that_writes_refuses_an_unknown_parameter(city):
    for template, methods in ok(city.http.get("/openapi.json"))["paths"].items():
        path = template.format(operation=city.name, id="a", name="a", date="2020-01-01")
        for method in methods.keys() - {"get"}:
            answer = city.http.request(method, path, params={"dry_run": "true"}, json=order("a"))
            assert (answer.status_code, "dry_run" in answer.text) == (422, True), (method, path)
    assert city.totals()["requests"] == 0


def upload(city, content, **params):
    return city.call("POST", "files", content=content, params={"name": "monday.csv", **params})


def test_a_file_of_orders_is_booked_with_its_contacts(city):
    text = "Order ID;delivery_x;delivery_y;due;delivery_phone;colour\nA;1,5;0;14:00;0034 600;red\nB;2;0;;;\n"
    for _ in range(2):
        result = ok(upload(city, text.encode(), date="2030-01-02"))
        assert (result["accepted"], result["refused"], "colour" in result["notes"][0]) == (2, {}, True)
    booked = {"delivery_x": 1.5, "due_at": "2030-01-02T14:00:00Z", "delivery_phone": "0034 600"}
    assert booked.items() <= city.status("A").items()

    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["id", "delivery_x", "delivery_y", "reference"],
        ["A", 7, 0],
        *([n, 3, 0, n] for n in range(1_200)),
    ):
        book.active.append(row)
    book.save(saved)
    result = ok(upload(city, saved.getvalue()))
    assert (result["accepted"], list(result["refused"]), city.status("1199")["reference"]) == (
        1_200,
        ["A"],
        "1199",
    )
    ok(city.call("POST", "close"))


def test_a_file_with_a_fault_books_nothing_and_names_the_row(city):
    answer = upload(city, b"id,delivery_x,delivery_y\nA,1,0\nB,far,0\n")
    assert (answer.status_code, city.totals()["requests"]) == (422, 0)
    assert answer.json()["detail"].startswith("monday.csv, row 3, delivery_x")


def test_a_customers_link_shows_one_request_and_nothing_else(operator):
    city = Operation(operator).open(**{"driver-7": 0})
    ok(
        city.submit(
            [
                order("ours", 10, 60, reference="SO-1", delivery_name="SECRET"),
                order("theirs", reference="SO-2"),
            ]
        )
    )
    expected_at = city.planned("ours")["delivery_at"]
    url, brief = (
        ok(city.call("POST", "requests", "ours", "tracking", params={"hours": h}))["url"] for h in (1, 1e-4)
    )
    with client(operator.base_url) as stranger:
        shown = ok(stranger.get(f"{url}/status"))
        assert shown["arrives_from"] < expected_at < shown["arrives_by"]
        assert (shown["stage"], shown["reference"], stranger.get(url).status_code) == ("planned", "SO-1", 200)
        assert not any(
            text in f"{shown}{url}" for text in ("driver-7", "SECRET", "SO-2", "theirs", city.name)
        )
        assert stranger.get(f"{url[:-1]}~").status_code == 404
        eventually(lambda: stranger.get(f"{brief}/status").status_code == 404)


def test_a_clock_that_ran_ahead_raises_an_alarm_until_it_is_set_back(tmp_path, monkeypatch):
    with serve_on_thread(tmp_path) as http:
        city, true_time = Operation(http).open(v=0), time.time
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: true_time() + 86_400)
            ok(city.submit(order("a")))
        assert ok(city.call("GET"))["clock_ahead_s"] > 86_000
        assert measured(http.get("/metrics").text, "dayrunner_clock_ahead_seconds") > 86_000
        now = ok(city.call("POST", "clock", "reset"))["now"]
        eventually(lambda: ok(city.call("GET"))["now"] > now)
        assert ok(city.call("GET"))["clock_ahead_s"] == 0
        assert city.planned("a")["delivery_at"] < in_minutes(10)


def test_a_workbooks_date_as_a_deadline_is_the_end_of_that_day(city):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["id", "delivery_x", "delivery_y", "due_at"],
        ["a", 1, 0, date(2030, 1, 2)],
        ["b", 1, 0, datetime(2030, 1, 3)],
    ):
        book.active.append(row)
    book.save(saved)
    ok(upload(city, saved.getvalue()))
    assert [city.status(key)["due_at"] for key in "ab"] == ["2030-01-02T23:59:59Z", "2030-01-03T00:00:00Z"]
