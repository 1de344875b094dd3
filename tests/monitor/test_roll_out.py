"""A real Prometheus on the settings for Kubernetes, while one monitor replaces another."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from prometheus_client import generate_latest

from dayrunner_core import fold
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.state import State
from dayrunner_hosts.probes import Probes
from dayrunner_monitor import Monitor
from deploy.grafana import build
from tests.support.kafka import eventually
from tests.support.prometheus import scraping_pods

TOKEN = "the-operators-token"


@contextlib.contextmanager
def serving(monitor):
    """Yields the port."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answers = monitor.running and self.headers["Authorization"] == f"Bearer {TOKEN}"
            with contextlib.suppress(ConnectionError):
                self.send_response(200 if answers else 503)
                self.send_header("Content-Type", "text/plain; version=0.0.4")
                self.end_headers()
                self.wfile.write(generate_latest(monitor.probes.registry))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


class MonitorPod:
    def __init__(self):
        self.running = False
        self.states = {}
        self.probes = Probes("monitor")
        self.probes.registry.register(Monitor(self.states))

    def report(self, served, unserved=0):
        state = State(operation="city", opened=True)
        fold.apply(state, Deployment(role="routing", method="tabu").claim(state))
        state.tally.served, state.tally.metres = served, served * 2_500
        state.tally.unserved["stranded"] = unserved
        self.states["city"], self.running = state, True


def pod(name, port, phase="Running", port_name="http"):
    found = {"name": name, "phase": phase, "container_port_name": port_name}
    labels = {f"__meta_kubernetes_pod_{key}": value for key, value in found.items()}
    return {"targets": [f"127.0.0.1:{port}"], "labels": labels}


def panels():
    boards = [json.loads(text) for text in build.files().values()]
    return [panel for board in boards for panel in board["panels"] if panel.get("targets")]


def query(title, kind, target=0):
    """The window must include the start of this process, which the monitors report as their own."""
    [found] = [each for each in panels() if (each["title"], each["type"]) == (title, kind)]
    return found["targets"][target]["expr"].replace("$operation", ".+").replace("$window", "6h")


@pytest.mark.prometheus
def test_panels_and_alerts_stay_right_when_a_monitor_pod_is_replaced(tmp_path):
    old, new = MonitorPod(), MonitorPod()
    old.report(served=1_000)
    with serving(old) as old_port, serving(new) as new_port, contextlib.ExitStack() as stack:
        pods = [
            pod("old", old_port),
            pod("new", new_port),
            pod("pending", new_port, phase="Pending"),
            pod("archive", new_port, port_name=""),
        ]
        prometheus = stack.enter_context(scraping_pods(tmp_path, pods, TOKEN))

        def wait_for(series, served):
            eventually(lambda: prometheus.value(f'dayrunner:count_{series}{{counter="served"}}') == served)

        wait_for("highest", 1_000)
        old.report(served=1_155)
        wait_for("highest", 1_155)
        old.running = False
        wait_for("reported", 0)
        assert prometheus.value(query("Served", "stat")) == 1_155

        new.probes.unreadable.inc()
        new.report(served=1_150)
        wait_for("reported", 1_150)
        assert prometheus.value(query("Served", "stat")) == 1_155
        new.running = False
        wait_for("reported", 0)
        new.report(served=1_300, unserved=1)
        wait_for("highest", 1_300)

        assert prometheus.value('sum_over_time(dayrunner:count_added{counter="served"}[6h])') == 300
        assert prometheus.value(query("Unserved, by reason", "timeseries")) == 1
        assert prometheus.value(query("Distance per request served", "timeseries")) == 2.5
        assert prometheus.value(query("Driven", "stat")) == 3_250
        assert prometheus.value(query("Dead letters", "timeseries", target=1)) == 1
        eventually(lambda: prometheus.now('ALERTS{alertname="RequestsUnserved", alertstate="firing"}'))

        targets = prometheus.http.get("/api/v1/targets").json()["data"]["activeTargets"]
        assert {each["labels"]["instance"] for each in targets} == {"old", "new"}


def test_distances_have_a_unit_that_grafana_does_not_rescale():
    distances = [each for each in panels() if each["title"].startswith(("Distance", "Driven"))]
    assert [each["fieldConfig"]["defaults"]["unit"] for each in distances] == ["suffix:km"] * 3
    assert all(each["targets"][0]["expr"].endswith(" / 1000") for each in distances)
