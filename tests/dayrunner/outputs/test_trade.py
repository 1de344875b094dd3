"""Time to the door and the spread of work, beside the kilometres."""

import pytest

import dayrunner
from dayrunner.outputs.cost_parts import cost_parts
from dayrunner.outputs.figures import figure_rows
from tests.support.builders import request, scenario, shift


@pytest.fixture(scope="module")
def result():
    """Courier v is busy for 30 minutes. Courier w is busy for 10, and also waits and rests."""
    requests = [
        request("a", 10, 28, pickup_minutes=2, asap=True),
        request("b", (0, 104), (0, 110), ready_at=20),
        request("cancelled", 1, 2, asap=True, skills="cold", cancelled_at=5),
    ]
    rest = {"break_after": 40, "break_by": 50, "break_minutes": 15}
    fleet = [shift("v"), shift("w", (0, 100), **rest), shift("idle", 300)]
    return dayrunner.run(scenario(requests, fleet, costs={"per_wait_minute": 2}), "insertion", "drive-first")


def test_only_served_asap_requests_pay_for_their_wait(result):
    summary = result.summary
    assert (summary.door_min_mean, summary.asap_served, summary.asap_door_min_mean) == (18, 1, 30)
    assert (summary.waiting_cost, summary.cost) == (60, 38 + 60)
    assert sum(part.amount for part in cost_parts(result)) == summary.cost


def test_the_spread_leaves_out_waiting_breaks_and_idle_shifts(result):
    assert result.summary.work_spread == 30 / 20


def test_the_tables_show_the_trade(result):
    rows = dict(figure_rows(result.summary))
    assert (rows["Mean minutes to the door"], rows["Busiest / mean shift used"]) == ("18.0", "1.50")
    assert rows["Cost of customers' waiting"] == "60.0"
