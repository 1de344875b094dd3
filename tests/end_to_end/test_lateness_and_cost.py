"""Lateness and cost mean the same in the engine, the fold, the outputs, the API and the metrics."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import dayrunner
from dayrunner_routing import Draft, Plan
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.search import Effort, search
from tests.support.builders import MORNING, outcomes, request, scenario, shift, story
from tests.support.days import mixed_day
from tests.support.serving import Operation, measured, ok, serve_on_thread


class PlansOnce:
    """Plans the whole day at its start, and notes what the engine and the view say that it will cost."""

    def plan(self, view):
        if view.memory:
            return Plan(memory="done")
        draft = Draft(view, view.couriers, view.waiting).insert_waiting()
        search(draft, Effort(iterations=100))
        self.engine_cost = draft.cost / Prices.unit(view.settings.costs)
        self.view_cost = sum(view.cost(key, draft.route(vehicle)) for vehicle, key in enumerate(draft.keys))
        left = {draft.jobs[job].id: "left out" for job in draft.unserved()}
        return replace(draft.plan(), declined=left, memory="done")


def known_at_the_start(day):
    return replace(
        day,
        requests=tuple(
            r.model_copy(update={"created_at": MORNING, "cancelled_at": None}) for r in day.requests
        ),
        shifts=tuple(row.model_copy(update={"fails_at": None}) for row in day.shifts),
    )


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["soft", "soft", "hard"]),
    st.fixed_dictionaries(
        {
            "per_km": st.sampled_from([0.5, 1, 2]),
            "per_late_minute": st.sampled_from([0, 0.25, 1, 5]),
            "per_vehicle": st.sampled_from([0, 7.5, 100]),
        }
    ),
)
@example(1, "soft", {})
def test_the_engines_cost_of_a_plan_is_the_cost_in_the_summary(tmp_path_factory, seed, deadlines, costs):
    day = known_at_the_start(mixed_day(seed, noisy=False, deadlines=deadlines, costs=costs, diversion=False))
    strategy, out = PlansOnce(), tmp_path_factory.mktemp("out")
    with patch("dayrunner_routing.engine.problem.price_later_days"):  # It only steers the search.
        assert not dayrunner.run(day, strategy, "drive-first", out=out).fallbacks
    cost = json.loads((out / "summary.json").read_text())["cost"]
    assert (strategy.engine_cost, strategy.view_cost) == pytest.approx((cost, cost), abs=0.001)


def test_a_request_that_is_late_at_both_ends_counts_once():
    """With b first it is 9 km, and a is 2 minutes late at both ends: 10, not 11. With a first, 10.5."""
    rows = [request("a", 3, 4, pickup_by=6, due_at=7), request("b", -2.5, pickup_by=20)]
    result = dayrunner.run(scenario(rows, [shift("v")], costs={"per_late_minute": 0.5}))
    assert story(result) == ["+b", "+a", "-a"]
    assert result.summary.cost == 9 + 0.5 * 2


def test_a_collection_after_its_due_time_is_late_in_the_outputs(tmp_path):
    dayrunner.run(scenario([request("a", 30, due_at=10)], [shift("v")]), out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["late"], summary["lateness_min"], summary["cost"]) == (1, 20, 50)
    (row,) = csv.DictReader((tmp_path / "outcomes.csv").read_text().splitlines())
    assert float(row["late_min"]) == 20


def test_loading_at_the_depot_after_pickup_by_is_late():
    day = scenario([request("a", None, 5, pickup_by=10, due_at=100)], [shift("v", shift_start=25)])
    assert outcomes(dayrunner.run(day))["a"].late_s == 15 * 60


def test_a_collection_after_its_due_time_is_late_in_the_api_and_the_metrics(tmp_path):
    with serve_on_thread(tmp_path) as http:
        city = Operation(http).open(v=0)
        due_at = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=20)
        ok(city.submit({"id": "a", "pickup_x": 0, "pickup_y": 0, "due_at": due_at.isoformat()}))
        ok(city.report("completion", "v", "pickup", "a"))
        status, metrics = city.status("a"), http.get("/metrics").text
    late_s = (datetime.fromisoformat(status["pickup_at"]) - due_at).total_seconds()
    assert late_s >= 20 * 60
    assert (status["status"], status["late_minutes"]) == ("served", round(late_s / 60, 2))
    assert measured(metrics, "dayrunner_late_total") == 1
    assert measured(metrics, "dayrunner_lateness_seconds_total") == late_s
