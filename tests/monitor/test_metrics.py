import re
import subprocess

import pytest
import yaml
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

import dayrunner
from dayrunner.outputs.journals import changes, choose_operation, reading
from dayrunner_core import fold
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.state import State
from dayrunner_monitor import Monitor
from dayrunner_web.answers.operations import operation_status
from deploy.grafana import build
from tests.support.builders import request, scenario, shift
from tests.support.paths import DOCS
from tests.support.prometheus import ALERTS, tool
from tests.support.serving import measured, ok, order, samples


@pytest.fixture
def scrape(city):
    ok(city.submit([order("late", 3, 7, due_at="2020-01-01T00:00"), order("next", 49, 50)]))
    city.planned("next")
    ok(city.report("completion", "near", "delivery", "late"))
    assert city.submit(order("next")).status_code == 409
    return city.http.get("/metrics").text


def test_the_metrics_tell_what_happened(city, scrape):
    def value(name, **labels):
        return measured(scrape, f"dayrunner_{name}", operation=city.name, strategy="insertion", **labels)

    expected = {"requests": 2, "served": 1, "late": 1, "driven_meters": 7000, "empty_meters": 3000}
    assert {name: value(f"{name}_total") for name in expected} == expected
    assert value("dead_letters_total") == 1
    assert value("open_requests", status="assigned") == 1
    assert value("couriers", activity="idle") == value("couriers", activity="waiting") == 1
    assert value("last_hour_requests", source="actual") == 2
    assert value("decision_seconds_count") > 0


def test_the_trade_is_measured_as_in_the_summary(tmp_path):
    requests = [request("a", 10, 30), request("b", (0, 104), (0, 110), ready_at=20)]
    fleet = [shift("v"), shift("w", (0, 100)), shift("idle", 300)]
    dayrunner.run(scenario(requests, fleet), "insertion", "drive-first", out=tmp_path)
    with reading(tmp_path / "journal.db") as journal:
        state, registry = State(operation=choose_operation(journal, None)), CollectorRegistry()
        registry.register(Monitor({state.operation: state}))
        scrapes = [generate_latest(registry).decode() for _ in changes(journal, state) if not state.closed]
    expected = {"door_seconds_total": 36 * 60, "working_seconds_total": 56 * 60, "work_spread_ratio": 1.5}
    assert {name: measured(scrapes[-1], f"dayrunner_{name}") for name in expected} == expected
    assert not samples(scrapes[0], "dayrunner_work_spread_ratio")
    totals = operation_status(state).totals
    assert (totals.door_min_mean, totals.working_hours) == (18, 0.933)


def test_every_metric_is_documented_and_none_has_a_label_for_a_request_or_a_courier(scrape):
    families = [each for each in text_string_to_metric_families(scrape) if each.name.startswith("dayrunner_")]
    documented = (DOCS / "metrics.md").read_text()
    for family in families:
        assert re.search(f"`{family.name.removeprefix('dayrunner_')}(_total)?`", documented), family.name
        for sample in family.samples:
            assert not {"late", "next", "near", "far"} & set(sample.labels.values())


def test_what_comes_before_the_first_strategy_is_counted_once_under_that_strategy():
    state, registry = State(operation="city", opened=True), CollectorRegistry()
    registry.register(Monitor({"city": state}))
    state.tally.requests = 3
    assert not samples(generate_latest(registry).decode(), "dayrunner_requests_total")
    fold.apply(state, Deployment(role="routing", method="first").claim(state))
    assert measured(generate_latest(registry).decode(), "dayrunner_requests_total", strategy="first") == 3


@pytest.mark.prometheus
def test_promtool_accepts_the_metrics(scrape):
    subprocess.run([tool("promtool"), "check", "metrics"], input=scrape, text=True, check=True)


@pytest.mark.prometheus
def test_each_alert_fires_in_a_promtool_test_and_is_explained():
    cases = ALERTS.with_name("alerts_test.yml")
    subprocess.run([tool("promtool"), "test", "rules", cases], check=True)
    alerts = {
        rule["alert"]
        for group in yaml.safe_load(ALERTS.read_text())["groups"]
        for rule in group["rules"]
        if "alert" in rule
    }
    checks = [
        check
        for case in yaml.safe_load(cases.read_text())["tests"]
        for check in case.get("alert_rule_test", ())
    ]
    assert {check["alertname"] for check in checks if check["exp_alerts"]} == alerts
    explained = (DOCS / "monitoring.md").read_text()
    assert {alert for alert in alerts if f"`{alert}`" in explained} == alerts


def test_the_dashboards_are_what_their_source_builds():
    for path, text in build.files().items():
        assert path.read_text() == text, "run: python -m deploy.grafana.build"
