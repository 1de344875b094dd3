"""The API and the metrics with the six services on a real broker, and a real Prometheus scraping them."""

import json
import shutil
import subprocess
import time

import pytest

from dayrunner.scenarios import save
from deploy.grafana import build
from deploy.local.processes import SERVICES
from tests.support import builders
from tests.support.browser import DESKTOP
from tests.support.kafka import eventually, finish, new_stack, unavailable
from tests.support.prometheus import scraping
from tests.support.receiver import ALLOW, Receiver
from tests.support.serving import TOKEN, Operation, client, ok, order
from tests.web.examples import run_examples
from tests.web.pages import fail_and_then_deliver

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(1_500)]

VARIABLES = {"$operation": "day", "$window": "5m", "$__interval": "1s"}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    settings = {"DAYRUNNER_TOKEN": TOKEN, "DAYRUNNER_STRATEGY": "nearest", "DAYRUNNER_WAITING": "drive-first"}
    with new_stack(tmp_path_factory.mktemp("logs"), DAYRUNNER_WEBHOOK_ALLOW=ALLOW, **settings) as stack:
        yield stack.start_all()


def a_day():
    """Four hours with a little of every outcome. The last trip is long, to outlast a late swap."""
    plain = [builders.request(str(n), n % 7, n % 4, created_at=6 * n, due_at=6 * n + 8) for n in range(40)]
    odd = [
        builders.request("cancelled", 9, 8, ready_at=100, cancelled_at=5),
        builders.request("frozen", 1, 2, skills="cold"),
        builders.request("long", 0, 90, created_at=240),
    ]
    yesterday = [builders.request(str(n), 1, 2, created_at=6 * n - 1440) for n in range(40)]
    return builders.scenario(
        [*plain, *odd], [builders.shift("a"), builders.shift("b", 5)], history=[yesterday]
    )


def filled_in(query):
    for name, value in VARIABLES.items():
        query = query.replace(name, value)
    return query


@pytest.mark.prometheus
def test_after_a_replay_with_a_swap_every_panel_has_data_and_the_totals_are_the_summarys(stack, tmp_path):
    save(a_day(), tmp_path / "day")
    ports = {name: stack[name].port for name in SERVICES}
    with scraping(tmp_path, ports, TOKEN) as prometheus, client(stack["monitor"].url, TOKEN) as http:
        eventually(lambda: prometheus.value("up") == len(SERVICES))
        began, day = time.time(), Operation(http, "day")
        options = "--operation", "day", "--speed", 1_500, "--timeout", 480, "--out", tmp_path / "out"
        replay = stack.command("replay", tmp_path / "day", *options)
        try:
            eventually(lambda: day.call("GET").is_success and day.totals()["served"] >= 5, timeout_s=480)
            assert stack["routing"].stop() == 0
            stack.start("routing", port=ports["routing"], DAYRUNNER_STRATEGY="insertion")
            finish(replay)
        finally:
            replay.kill()
        summary = json.loads((tmp_path / "out" / "summary.json").read_text())

        stack["monitor"].kill()
        eventually(lambda: not prometheus.now("dayrunner_served_total"))
        stack["monitor"].start()
        eventually(lambda: prometheus.now('dayrunner_served_total{operation="day"}'), timeout_s=480)

        def total(counter):
            return prometheus.value(f'last_over_time(dayrunner_{counter}_total{{operation="day"}}[1h])')

        counts = ("requests", "served", "late", "unserved", "cancelled", "reassignments")
        assert {name: total(name) for name in counts} == {name: summary[name] for name in counts}
        assert min(summary[name] for name in counts[:-1]) > 0
        assert total("driven_meters") / 1000 == pytest.approx(summary["distance_km"], abs=0.01)
        assert total("lateness_seconds") / 60 == pytest.approx(summary["lateness_min"], abs=0.06)
        # Prometheus would read a counter that fell, and climbed back, as so many new deliveries.
        assert prometheus.now("resets(dayrunner_served_total[1h]) == 0")
        assert not prometheus.now("resets(dayrunner_served_total[1h]) > 0")

        def values(query, label):
            found = prometheus.over(filled_in(query), began, time.time())
            return {series["metric"].get(label) for series in found}

        boards = [json.loads(path.read_text()) for path in build.files()]
        queries = [
            (panel["title"], target["expr"])
            for board in boards
            for panel in board["panels"]
            for target in panel.get("targets", ())
        ]
        assert len(queries) > 40
        assert [title for title, query in queries if not values(query, "strategy")] == []
        assert values(dict(queries)["Forecast against actual"], "source") == {"forecast", "actual"}
        side_by_side = next(panel for panel in boards[0]["panels"] if panel["type"] == "bargauge")
        assert values(side_by_side["targets"][0]["expr"], "strategy") == {"nearest", "insertion"}
        (swaps,) = boards[0]["annotations"]["list"]
        marks = {
            series["metric"]["method"]: len(series["values"])
            for series in prometheus.over(filled_in(swaps["expr"]), began, time.time())
        }
        assert marks["insertion"] == 1


def require_kcat():
    if not shutil.which("kcat"):
        unavailable("kcat is not installed")


def test_the_manuals_examples_work_on_kafka(stack):
    require_kcat()
    stack["monitor"].wait_until_ready()
    with client(stack["monitor"].url, TOKEN) as http:
        run_examples(http, stack)
        city = Operation(http, "madrid")
        assert city.submit({"id": "A1", "pickup_lat": 40.4, "pickup_lon": -3.7}).status_code == 409
        assert ok(city.submit({"id": "A4", "pickup_lat": 40.41, "pickup_lon": -3.71}))["status"] == "assigned"


def kcat(stack, topic, written=None):
    """Write a record, or read the whole topic."""
    require_kcat()
    mode = ["-P"] if written else ["-C", "-e", "-q"]
    command = ["kcat", "-b", stack.kafka, "-t", f"{stack.prefix}.{topic}", *mode]
    return subprocess.run(
        command, input=written and json.dumps(written).encode(), capture_output=True, check=True
    ).stdout


def test_contacts_tokens_and_webhooks_outlive_monitor_and_stay_out_of_the_other_topics(stack):
    receiver = Receiver()
    stack["monitor"].wait_until_ready()
    with client(stack["monitor"].url, TOKEN) as http:
        city = Operation(http).open(v=0)
        secret = ok(city.call("PUT", "webhooks", "shop", json={"url": receiver.url}))["secret"]
        assert ok(city.call("POST", "quotes", json=order("a", asap=False)))["extra_cost"] == 2
        ok(city.submit(order("a", delivery_name="SECRET", reference="SO-1")))
        kcat(stack, "requests", order("b", 2, 3, operation=city.name, delivery_name="DIRECT"))
        kcat(stack, "requests", order("bad", "far", operation=city.name, delivery_name="DIRECT"))
        eventually(lambda: city.call("GET", "requests", "b").json().get("delivery_name") == "DIRECT")
        city.planned("a")
        ok(city.report("completion", "v", "delivery", "a", received_by="SECRET neighbour"))
        ok(city.call("DELETE", "requests", "b", "contact"))
        ok(city.call("DELETE", "tokens", (token := ok(city.call("POST", "tokens")))["id"]))

        stack["monitor"].kill()
        stack["monitor"].start()
        stack["monitor"].wait_until_ready()
        with receiver:
            eventually(lambda: receiver.types(secret, "a") == ["assigned", "picked_up", "served"])
        assert (city.status("a")["received_by"], city.status("b")["delivery_name"]) == (
            "SECRET neighbour",
            None,
        )
        assert http.get(city.path, headers={"Authorization": f"Bearer {token['token']}"}).status_code == 401
        today = city.status("a")["history"][-1]["at"][:10]
        assert "Written by Dayrunner" in city.call("GET", "days", today, "report").text
    topics = {
        name: kcat(stack, name)
        for name in ("requests", "telemetry", "journal", "assignments", "dead-letters", "private")
    }
    assert [name for name, records in topics.items() if b"SECRET" in records] == ["private"]
    assert [name for name, records in topics.items() if b"DIRECT" in records] == ["requests", "private"]
    assert b"(removed)" in topics["dead-letters"]


@pytest.mark.browser
def test_the_pages_work_on_kafka(stack, new_page):
    stack["monitor"].wait_until_ready()
    with client(stack["monitor"].url, TOKEN) as http:
        fail_and_then_deliver(http, new_page, DESKTOP)
