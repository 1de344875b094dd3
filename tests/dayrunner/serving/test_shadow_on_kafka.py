import pytest

import dayrunner
from dayrunner.scenarios import save
from tests.support.days import plain_day
from tests.support.kafka import eventually, finish, new_stack
from tests.support.serving import measured, samples

pytestmark = pytest.mark.kafka


def test_a_shadow_compares_plans_and_changes_nothing(tmp_path):
    save(plain_day(0, requests=8), day := tmp_path / "day")
    with new_stack(tmp_path / "logs", DAYRUNNER_STRATEGY="nearest") as stack:
        # The last to start would take over, were it not a shadow.
        others = [
            stack.start(name) for name in ("intake", "forecasting", "routing", "scheduling", "simulation")
        ]
        for process in others:
            process.wait_until_ready()
        shadow = stack.start(
            "routing", "--shadow", "--strategy", "insertion", label="shadow"
        ).wait_until_ready()
        finish(stack.command("replay", day, "--out", tmp_path / "out", "--operation", "city"))

        def compared():
            text = shadow.get("/metrics")
            costs = samples(text, "dayrunner_shadow_plan_cost_total", strategy="nearest", shadow="insertion")
            return any(sample.value for sample in costs) and text

        metrics = eventually(compared)
        assert measured(metrics, "dayrunner_shadow_decisions_total", outcome="failed") == 0
        assert measured(metrics, "dayrunner_ready", service="shadow") == 1
        assert shadow.stop() == 0
    replayed = dayrunner.report(tmp_path / "out" / "journal.db")
    assert replayed.stops == dayrunner.run(day, "nearest").stops
    assert [each.method for each in replayed.takeovers if each.role == "routing"] == ["nearest"]
