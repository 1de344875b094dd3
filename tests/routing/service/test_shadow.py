import threading

import pytest
from click.testing import CliRunner
from prometheus_client import CollectorRegistry, generate_latest

import dayrunner
from dayrunner.cli import main
from dayrunner.runs.wiring import deciders
from dayrunner.serving.shadows import Shadows
from dayrunner_core.journal.events import Claimed
from dayrunner_routing import Plan, Routing
from dayrunner_routing.service.shadow import Shadow
from tests.support.builders import request, scenario, shift
from tests.support.days import mixed_day, plain_day
from tests.support.kafka import eventually
from tests.support.paths import DOCS
from tests.support.plugins import Broken, Fussy
from tests.support.serving import Operation, measured, ok, order, samples, serve_on_thread
from tests.support.stage import Stage

# `nearest` gives b to the idle courier, who drives 12 + 1 km. On the way to a it costs nothing.
TWO_ORDERS = scenario(
    [request("a", 1, 20), request("b", 8, 9, created_at=0.5)], [shift("busy", 0), shift("idle", -4)]
)


class Stuck:
    def __init__(self):
        self.asked, self.release = threading.Event(), threading.Event()

    def plan(self, view):
        self.asked.set()
        self.release.wait()
        return Plan()


class Postponing:
    def plan(self, view):
        return Plan(postponed=view.waiting, wake_at=view.now + 60)


class Stealing:
    def plan(self, view):
        return Plan({"nobody": ()})


def routing_of(strategy):
    return deciders(strategy, None, {})[0]


def shadowed(day, in_charge, strategy, **terms):
    verdicts = []
    shadow = Shadow(routing_of(strategy), verdicts.append, **terms)
    stage = Stage(day, in_charge, "drive-first", observers=[shadow.observe])
    stage.services.append(shadow)
    return verdicts, stage


def outcomes(day, in_charge, strategy, **terms):
    verdicts, stage = shadowed(day, in_charge, strategy, **terms)
    assert stage.finish().summary.served == len(day.requests)
    return [verdict.outcome for verdict in verdicts]


@pytest.mark.parametrize(
    ("in_charge", "strategy", "expected"),
    [("nearest", "insertion", ("cheaper", 19, 32)), ("insertion", "nearest", ("dearer", 32, 19))],
)
def test_it_prices_the_routes_that_either_plan_changes(in_charge, strategy, expected):
    verdicts, stage = shadowed(TWO_ORDERS, in_charge, strategy)
    stage.finish()
    assert [verdict[2:5] for verdict in verdicts[-2:]] == [("same", 20, 20), expected]


@pytest.mark.parametrize("seed", range(3))
def test_it_sees_the_same_views_and_so_agrees_with_its_twin(seed):
    verdicts, stage = shadowed(mixed_day(seed, requests=8), "reoptimize", "reoptimize")
    stage.finish()
    assert {verdict.outcome for verdict in verdicts} == {"same"}
    assert sum(verdict.shadow_cost for verdict in verdicts) > 0


def test_it_leaves_no_trace_in_the_journal():
    day = plain_day(0)
    verdicts, stage = shadowed(day, "nearest", "reoptimize")
    alone = Stage(day, "nearest", "drive-first")
    assert stage.finish().stops == alone.finish().stops == dayrunner.run(day, "nearest", "drive-first").stops
    assert [entry.source for entry in stage.entries()] == [entry.source for entry in alone.entries()]
    claims = [event for entry in stage.entries() for event in entry.events if isinstance(event, Claimed)]
    assert {claim.method for claim in claims} == {"nearest", "drive-first"}
    assert "cheaper" in {verdict.outcome for verdict in verdicts}


@pytest.mark.parametrize(
    ("strategy", "outcome"),
    [(Broken(), "failed"), (Stealing(), "failed"), (Fussy(), "objected"), (Postponing(), "routes_fewer")],
)
def test_a_plan_that_cannot_be_priced_says_why(strategy, outcome):
    assert outcomes(TWO_ORDERS, "insertion", strategy)[-2:] == [outcome, outcome]


def test_after_a_hang_it_sits_out_for_a_while():
    stuck = Stuck()
    try:
        first, *rest = outcomes(TWO_ORDERS, "insertion", stuck, give_up_s=0)
    finally:
        stuck.release.set()
    assert (first, set(rest)) == ("failed", {"skipped"})


def test_the_metrics_are_documented_and_name_no_request_or_courier():
    shadows = Shadows(Routing.named("insertion"), registry := CollectorRegistry())
    stage = Stage(TWO_ORDERS, "nearest", "drive-first", observers=[shadows.observe])
    stage.services.insert(0, shadows.new())
    stage.finish()
    text = generate_latest(registry).decode()
    labels = {"operation": "test", "strategy": "nearest", "shadow": "insertion"}
    assert measured(text, "dayrunner_shadow_decisions_total", outcome="cheaper", **labels) == 1
    assert measured(text, "dayrunner_shadow_plan_cost_total", plan="shadow", **labels) == 20 + 19
    assert measured(text, "dayrunner_shadow_plan_cost_total", plan="in_charge", **labels) == 20 + 32
    manual = (DOCS / "metrics.md").read_text()
    for family in registry.collect():
        assert f"`{family.name.removeprefix('dayrunner_')}" in manual
        for sample in family.samples:
            assert set(sample.labels) - {"outcome", "plan", "le"} == set(labels)
            assert f"`{sample.labels.get('outcome', 'same')}`" in manual


def test_under_serve_dispatch_goes_on_while_the_shadow_is_stuck(tmp_path):
    stuck = Stuck()
    with serve_on_thread(tmp_path, shadow=routing_of(stuck)) as http:
        city = Operation(http).open(near=0, far=50)
        ok(city.submit(order("first")))
        assert stuck.asked.wait(120)
        ok(city.submit(order("second", 49, 48)))
        assert city.planned("second")["vehicle_id"] == "far"
        stuck.release.set()

        def priced():
            found = samples(http.get("/metrics").text, "dayrunner_shadow_plan_cost_total", plan="shadow")
            return found and found[0].value

        assert eventually(priced) > 0


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("serve --port 0 --shadow nearst", "did you mean 'nearest'"),
        ("serve --port 0 --shadow tabu --shadow-set seeds=0", "seeds: Input should be greater"),
        ("serve --port 0 --shadow-set seeds=1", "needs --shadow"),
    ],
)
def test_bad_options_are_refused(arguments, complaint, tmp_path, monkeypatch):
    monkeypatch.setattr("dayrunner_hosts.logs.configure_logs", lambda *_: None)
    result = CliRunner().invoke(main, [*arguments.split(), "--data", str(tmp_path)])
    assert (result.exit_code, complaint in result.output) == (2, True), result.output
