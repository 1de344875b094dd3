"""`dayrunner serve` as a whole: crashes, swaps and played days."""

import asyncio
import contextlib
import itertools
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from click.testing import CliRunner

import dayrunner
from dayrunner.cli import main
from dayrunner.serving.demo import Play
from dayrunner.serving.server import Server
from dayrunner_core.errors import InputError
from dayrunner_routing.strategies.mitrovic_minic.insertion import Insertion
from tests.support import builders
from tests.support.kafka import eventually
from tests.support.serving import Operation, client, measured, ok, order, serve_as_process, serve_on_thread


def test_kill_9_under_load_loses_nothing_that_was_acknowledged_or_shown(tmp_path):
    with serve_as_process(tmp_path) as server, client(server.url) as http:
        busy = Operation(http).open(**{f"v{x}": x for x in range(40)})
        calm = Operation(http).open(near=0, far=50)
        ok(calm.submit([order("aboard"), order("next", 3, 4), order("other", 49, 48)]))
        calm.planned("other")
        ok(calm.report("completion", "near", "pickup", "aboard"))
        itineraries = {vehicle_id: calm.stops(vehicle_id) for vehicle_id in ("near", "far")}
        acknowledged, shown = [], {}

        def load(sender):
            with contextlib.suppress(httpx.TransportError):
                for number in itertools.count():
                    batch = [order(f"{sender}-{number}-{x}", number % 40, x) for x in range(1 + sender)]
                    ok(busy.submit(batch))
                    acknowledged.extend(each["id"] for each in batch)
                    vehicle_id = f"v{number % 40}"
                    shown.update({request_id: vehicle_id for _, request_id in busy.stops(vehicle_id)})

        with ThreadPoolExecutor() as pool:
            senders = [pool.submit(load, sender) for sender in range(4)]
            try:
                eventually(lambda: len(acknowledged) > 300 and len(shown) > 10)
                counted = measured(server.get("/metrics"), "dayrunner_requests_total")
            finally:
                server.kill()
        for sender in senders:
            sender.result()

        server.start()
        server.wait_until_ready()
        assert set(acknowledged) <= {each["id"] for each in ok(busy.call("GET", "map"))["requests"]}
        assert {request_id: busy.status(request_id)["vehicle_id"] for request_id in shown} == shown
        assert {vehicle_id: calm.stops(vehicle_id) for vehicle_id in itineraries} == itineraries
        assert calm.itinerary("near")["aboard"] == ["aboard"]
        assert measured(server.get("/metrics"), "dayrunner_requests_total") >= counted
        assert busy.planned(acknowledged[-1])

        assert server.stop() == 0
    logged = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert {line["level"] for line in logged} == {"info"}
    assert [line["event"] for line in logged].count("in charge") == 4, "a restart is no swap"


def test_a_restart_with_another_strategy_is_a_swap_and_so_is_the_way_back(tmp_path):
    for number, strategy in enumerate(["insertion", "nearest", "insertion"]):
        waiting = "wait-first" if strategy == "nearest" else "drive-first"
        with serve_on_thread(tmp_path, strategy=strategy, waiting=waiting) as http:
            city = Operation(http, "city").open(**{f"v{number}": 100 * number})
            ok(city.submit(order(str(number), 100 * number, 100 * number + 1)))
            assert city.planned(str(number))["history"][-1]["strategy"] == strategy
            assert ok(city.call("GET"))["waiting_rule"] == waiting
            assert city.status("0")["vehicle_id"] == "v0"


class Picky(Insertion):
    def objection(self, settings, requests, shifts):
        return "it needs a depot"


def test_a_strategy_that_cannot_take_an_open_operation_does_not_start(tmp_path):
    with serve_on_thread(tmp_path) as http:
        city = Operation(http, "city").open(v=0)
        eventually(lambda: ok(city.call("GET"))["strategy"])
    with pytest.raises(InputError, match="cannot take operation 'city': it needs a depot"):
        asyncio.run(Server(data=tmp_path, strategy=Picky()).run(None, asyncio.Event(), asyncio.Event()))


def test_a_played_day_goes_on_after_a_swap_and_its_journal_gives_a_report(tmp_path):
    requests = [builders.request(str(n), n % 5, 5, created_at=30 * n) for n in range(6)]
    unreliable = {"travel_noise": 0.3, "skipped_reports": 0.3, "repeated_reports": 0.3}
    day = builders.scenario(requests, [builders.shift("v")], simulation=unreliable)
    with serve_on_thread(tmp_path, play=Play(day, speed=600)) as http:
        demo = Operation(http, "demo")
        eventually(lambda: demo.call("GET").is_success and demo.totals()["served"])
    with serve_on_thread(tmp_path, play=Play(day, speed=6_000), strategy="nearest") as http:
        demo = Operation(http, "demo")
        eventually(lambda: ok(demo.call("GET"))["closed"])
        totals, metrics = demo.totals(), http.get("/metrics").text
    assert (totals["requests"], totals["served"]) == (6, 6)
    assert measured(metrics, "dayrunner_dead_letters_total") == 0
    assert measured(metrics, "dayrunner_served_total", strategy="nearest") > 0
    summary = dayrunner.report(tmp_path / "journal.db", tmp_path / "out").summary
    assert (summary.served, summary.distance_km) == (6, pytest.approx(totals["distance_km"], abs=0.01))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--strategy", "insertoin"], "did you mean 'insertion'?"),
        (["--play", "no-such-folder"], "no-such-folder"),
        (["--token", "short"], "at least 16"),
        (["--speed", "nan"], "--speed"),
        (["--data", __file__], "`dayrunner serve` cannot use it as a folder"),
        (["--port", "{taken}"], "cannot listen on 127.0.0.1"),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(tmp_path, monkeypatch, options, said):
    monkeypatch.setattr("dayrunner_hosts.logs.configure_logs", lambda *_: None)
    monkeypatch.setattr("sys.setswitchinterval", lambda _: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        given = [option.replace("{taken}", str(taken.getsockname()[1])) for option in options]
        result = CliRunner().invoke(main, ["serve", "--data", str(tmp_path), "--port", "0", *given])
    assert result.exit_code == 2
    assert said in result.output
