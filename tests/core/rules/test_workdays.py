"""Customer waiting and workload deviation, under a strategy that knows nothing of them."""

import json
from zoneinfo import ZoneInfo

import dayrunner
from dayrunner_core.model import Request
from dayrunner_core.rules import workdays
from dayrunner_monitor import metrics
from tests.support.builders import DAY, scenario, second, shift
from tests.support.stage import Stage
from tests.support.weeks import collection, fleet, order

WEEK = scenario(
    [
        order("on-its-day", 10),
        collection("after-closing", 20, last=3, created_at=700),
        collection("on-a-day-off", 60, last=4, created_at=2 * DAY),
        order("last", 30, first=5, last=5),
    ],
    fleet(days=(0, 1, 4, 5)),
    deadlines="hard",
)
"""Its requests wait 0, 1, 2 and 0 days, and its days take 20, 40, 120 and 60 minutes."""


def test_the_summary_has_both(tmp_path):
    dayrunner.run(WEEK, "insertion", "drive-first", out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["customer_waiting_days"], summary["workload_deviation_min"]) == (3, 40 + 20 + 60 + 0)


def test_the_metrics_have_both_and_leave_out_the_day_under_way():
    states = {"test": Stage(WEEK, "insertion", "drive-first").play_until(5 * DAY + 45).state}
    families = (*metrics.counters(states), *metrics.gauges(states))
    samples = {sample.name: sample.value for family in families for sample in family.samples}
    assert samples["dayrunner_customer_waiting_nights_total"] == 3
    assert samples["dayrunner_workload_deviation_seconds"] == 60 * (40 + 20 + 60)


def test_days_are_local():
    request = Request(id="a", created_at=second(0), pickup=(0, 0))
    zones = ("UTC", "Asia/Tokyo")
    assert [workdays.days_waited(request, second(8 * 60), ZoneInfo(zone)) for zone in zones] == [0, 1]


def test_a_shift_that_runs_past_midnight_is_one_days_work():
    night = [collection("a", 10, last=1, created_at=900), collection("b", 90, last=1, created_at=1_000)]
    day = scenario(night, [shift("v", 0, shift_start=840, shift_end=1_200)])
    summary = dayrunner.run(day, "insertion", "drive-first").summary
    assert (summary.served, summary.workload_deviation_min) == (2, 0)


def test_the_state_remembers_only_the_latest_days():
    days = workdays.REMEMBERED_DAYS + 2
    month = scenario(
        [collection(f"r{day}", 1, day, created_at=day * DAY) for day in range(days)], fleet(days)
    )
    stage = Stage(month, "insertion", "drive-first")
    stage.finish()
    first = workdays.day_of(second(2 * DAY), ZoneInfo("UTC"))
    assert sorted(stage.state.workloads) == list(range(first, first + workdays.REMEMBERED_DAYS))
