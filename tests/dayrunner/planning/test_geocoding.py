"""Against a server on this machine that answers as Nominatim's manual says."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from click.testing import CliRunner

import dayrunner
from dayrunner.cli import main
from tests.support.folders import Folder
from tests.support.order_files import PLACES, SHOPIFY


def result(name, lat, lon, rank=30):
    kind = {30: ("place", "house"), 26: ("highway", "residential"), 16: ("boundary", "administrative")}[rank]
    fields = {"lat": str(lat), "lon": str(lon), "display_name": name, "place_rank": rank, "importance": 0.3}
    return fields | dict(zip(("class", "type"), kind, strict=True))


ANSWERS = {
    "Calle Luna 4": [
        result("4, Calle Luna, Sevilla", 37.39, -5.99),
        result("4, Calle Luna, Madrid", *PLACES[0]),
    ],
    "Calle Sol 9": [result("Calle Sol, Madrid", *PLACES[1], rank=26)],
    "Calle Mayor 1": [
        result("1, Calle Mayor, Madrid", 40.416, -3.705),
        result("1, Calle Mayor, Getafe", 40.30, -3.73),
    ],
    "Unknown Lane": [result("Madrid", 40.417, -3.703, rank=16)],
    "Rambla 1": [result("1, Rambla, Barcelona", 41.38, 2.17)],
}
FAST = ("--geocoder-rate", "1000", "--strategy", "insertion")


@pytest.fixture
def nominatim(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            query = parse_qs(url.query)
            server.calls.append((time.monotonic(), query["q"][0]))
            is_proper = (
                url.path == "/search"
                and query["format"] == ["json"]
                and "dayrunner" in self.headers["user-agent"]
            )
            status = server.failures.get(len(server.calls), 200 if is_proper else 403)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(ANSWERS.get(query["q"][0].split(",")[0], [])).encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("dayrunner.scenarios.geocoding.RETRY_AFTER_S", 0)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.failures, server.url = [], {}, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def addresses(*texts):
    return "Order,Address\n" + "".join(f"A{number},{text}\n" for number, text in enumerate(texts))


def test_without_a_geocoder_it_says_how_to_get_coordinates(plan):
    assert "rows 2, 4: addresses need coordinates" in (printed := plan(SHOPIFY, exit_code=2))
    assert "--geocoder URL" in printed


def test_a_shops_export_is_planned_and_no_address_is_looked_up_twice(plan, out, nominatim):
    printed = plan(SHOPIFY, "--geocoder", nominatim.url, "--capacity", "10", *FAST)
    assert [text for _, text in nominatim.calls] == [
        "Calle Luna 4, Madrid, 28004, ES",
        "Calle Sol 9, 2B, Madrid, 28009, ES",
    ]
    orders = dayrunner.load(out / "scenario").requests
    assert [(row.reference, (row.delivery_lat, row.delivery_lon), row.load) for row in orders] == [
        ("#1001", PLACES[0], 3),
        ("#1002", PLACES[1], 4),
    ]
    assert "row 4: 'Calle Sol 9, 2B, Madrid, 28009, ES': only the street was found" in printed
    assert "5003: It is cancelled." in printed
    plan(SHOPIFY, "--geocoder", nominatim.url, *FAST)
    plan(SHOPIFY, "--strategy", "insertion")
    assert len(nominatim.calls) == 2


def test_doubtful_and_missing_matches_are_listed_by_row_until_they_are_checked(plan, out, nominatim):
    content = addresses("Calle Luna 4", "Calle Mayor 1", "Unknown Lane", "Rambla 1", "Nowhere 3")
    printed = plan(content, "--geocoder", nominatim.url, *FAST, exit_code=2)
    for row, doubt in enumerate(
        ["several places", "only the town", "over 100 km away", "not found"], start=3
    ):
        assert any(f"row {row}," in line and doubt in line for line in printed.splitlines())
    book = out / "scenario" / "addresses.csv"
    book.write_text(book.read_text().replace("several places match", ""))
    assert "Planned 2 of 5" in plan(content, "--skip-bad-rows", "--strategy", "insertion")


def test_calls_keep_to_the_rate(plan, nominatim):
    began = time.monotonic()
    plan(addresses("Calle Luna 4", "Calle Sol 9", "Nowhere 3"), "--geocoder", nominatim.url, exit_code=2)
    assert [at - began >= least_s for least_s, (at, _) in enumerate(nominatim.calls)] == [True] * 3


def test_a_busy_server_is_tried_again_and_one_that_fails_loses_nothing(plan, nominatim):
    nominatim.failures = {1: 429, 3: 503, 4: 503, 5: 503}
    arguments = addresses("Calle Luna 4", "Calle Sol 9"), "--geocoder", nominatim.url, *FAST
    assert "failed at 'Calle Sol 9'" in plan(*arguments, exit_code=2)
    plan(*arguments)
    assert [text for _, text in nominatim.calls] == ["Calle Luna 4"] * 2 + ["Calle Sol 9"] * 4


def test_a_scenarios_addresses_are_looked_up_once_and_a_run_calls_nobody(tmp_path, nominatim):
    folder = Folder(tmp_path).write("requests.csv", addresses("Calle Luna 4"))
    assert "dayrunner geocode" in folder.fault()
    answer = CliRunner().invoke(main, ["geocode", str(tmp_path), "--geocoder", nominatim.url])
    assert (answer.exit_code, answer.stdout) == (0, "Addresses looked up: 1.\n")
    assert dayrunner.run(tmp_path, "insertion").outcomes[0].delivery == PLACES[0]
    assert len(nominatim.calls) == 1


def test_an_unknown_service_is_refused(plan):
    assert "did you mean 'nominatim'?" in plan(addresses("Nowhere 3"), "--geocoder", "nominatm", exit_code=2)


@pytest.mark.parametrize(("depot", "pickup"), [("40.4238,-3.7009", None), ("40.401,-3.676", PLACES[0][0])])
def test_a_sender_on_every_row_is_the_depot_only_if_it_is_there(plan, out, nominatim, depot, pickup):
    content = "Order,Pickup address,Address\nA,Calle Luna 4,Calle Sol 9\nB,Calle Luna 4,Calle Sol 9\n"
    plan(content, "--geocoder", nominatim.url, "--depot", depot, *FAST)
    assert [row.pickup_lat for row in dayrunner.load(out / "scenario").requests] == [pickup] * 2
