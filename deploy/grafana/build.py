"""Writes the two dashboards: python -m deploy.grafana.build"""

import json
from collections.abc import Callable
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.grafana.panels import (
    KM,
    bars,
    board,
    figure,
    lines,
    names,
    of,
    ratio,
    recent,
    recent_in_processes,
    summed,
    total,
)

FOLDER = Path(__file__).parent / "dashboards"
BY_STRATEGY = "{{strategy}}"
BY_SERVICE = "{{service}} {{instance}}"


def _decision_quantile(quantile: float, buckets: str, by: str) -> str:
    """Each monitor counts from its own start. Replicas repeat a decision, which moves no quantile."""
    return f"histogram_quantile({quantile}, sum by (le, {by}) ({buckets})) >= 0"


def _quality(count: Callable[[str, str], str]) -> list[tuple[str, str, str]]:
    """Title, unit and query of each measure by strategy, where `count` is `total` or `recent`."""

    def per(numerator: str, denominator: str) -> str:
        return ratio(count(numerator, "strategy"), count(denominator, "strategy"))

    return [
        ("On time", "percentunit", f"1 - {per('late', 'served')}"),
        ("Lateness per request served", "s", per("lateness_seconds", "served")),
        ("Distance per request served", KM, f"{per('driven_meters', 'served')} / 1000"),
        ("Time to the door", "s", per("door_seconds", "served")),
        ("Working time per request served", "s", per("working_seconds", "served")),
        ("Share of distance driven empty", "percentunit", per("empty_meters", "driven_meters")),
        ("Courier time per request served", "s", per("busy_seconds", "served")),
        ("Reassignments per request served", "none", per("reassignments", "served")),
    ]


def dispatch_quality() -> Dashboard:
    in_charge = of("in_charge", 'role="routing"')
    at_work = summed(of("couriers", 'activity=~"driving|serving"'), "strategy")
    on_shift = summed(of("couriers", 'activity!~"failed|resting"'), "strategy")
    answers = f"""rate({of("decision_seconds_bucket", 'phase="answer"')}[$window])"""
    rows = {
        "At a glance": [
            names("Strategy in charge", "{{method}}", f"max by (method) ({in_charge})"),
            figure("Requests", "none", total("requests")),
            figure("Served", "none", total("served")),
            figure("Unserved", "none", total("unserved")),
            figure("On time", "percentunit", f"1 - {ratio(total('late'), total('served'))}"),
            figure("Open", "none", summed(of("open_requests")), span=4),
            figure("At risk", "none", summed(of("at_risk_requests")), span=5),
            figure("Driven", KM, f"{total('driven_meters')} / 1000", span=6),
            figure("Mean time to the door", "s", ratio(total("door_seconds"), total("served")), span=6),
            figure("Working hours", "none", f"{total('working_seconds')} / 3600", span=6),
            figure("Busiest shift ÷ mean, today", "none", f"max({of('work_spread_ratio')})", span=6),
        ],
        "Strategies side by side, since the operation opened": [bars(*each) for each in _quality(total)],
        "Quality, over a moving window": [
            lines(title, unit, {BY_STRATEGY: query}) for title, unit, query in _quality(recent)
        ],
        "Work": [
            lines("Backlog", "none", {"{{status}}": summed(of("open_requests"), "status")}),
            lines(
                "Utilisation",
                "percentunit",
                {BY_STRATEGY: ratio(at_work, on_shift)},
                "The share of the couriers on shift who are driving or serving.",
            ),
            lines(
                "Spread of work",
                "none",
                {"{{operation}}": f"max by (operation) ({of('work_spread_ratio')})"},
                "The busiest shift's driving and service time over the mean of today's shifts. 1 is even.",
            ),
            lines(
                "Forecast against actual",
                "none",
                {"{{source}}": summed(of("last_hour_requests"), "source")},
                "Requests in the last hour. There is no forecast until a day of history is known.",
            ),
            lines("Unserved, by reason", "none", {"{{reason}}": recent("unserved", "reason")}),
            lines(
                "Time to answer",
                "s",
                {f"{BY_STRATEGY} p{p}": _decision_quantile(p / 100, answers, "strategy") for p in (50, 99)},
            ),
            lines(
                "Fallbacks",
                "none",
                {BY_STRATEGY: recent("fallbacks", "strategy")},
                "Decisions that the strategy or the waiting rule failed to make.",
            ),
        ],
    }
    return board("dayrunner-quality", "Dispatch quality", rows)


def pipeline_health() -> Dashboard:
    decisions = f"rate({of('decision_seconds_bucket')}[$window])"
    rows = {
        "At a glance": [
            figure("Processes up", "none", 'sum(up{job="dayrunner"})', span=4),
            figure("Down", "none", 'sum(1 - up{job="dayrunner"})', span=4),
            figure("Not ready", "none", "sum(1 - dayrunner_ready)", span=4),
            figure("Worst lag", "none", "max(dayrunner_lag_records)", span=4),
            figure("Alerts firing", "none", 'count(ALERTS{alertstate="firing"}) or vector(0)', span=4),
            names("Release", "{{version}}", "max by (version) (dayrunner_build_info)", span=4),
        ],
        "Flow": [
            lines("Lag, in records", "none", {BY_SERVICE: "dayrunner_lag_records"}),
            lines("Entries folded", "ops", {BY_SERVICE: "rate(dayrunner_entries_folded_total[$window])"}),
            lines("Decisions owed", "none", {"{{role}}": summed(of("owed_decisions"), "role")}),
            lines("Plans", "none", {"adopted": recent("plans"), "void": recent("void_plans")}),
            lines("Time to decide, p99", "s", {"{{phase}}": _decision_quantile(0.99, decisions, "phase")}),
            lines(
                "Dead letters",
                "none",
                {
                    "{{operation}}": recent("dead_letters", "operation"),
                    "unreadable": recent_in_processes("unreadable_messages"),
                },
            ),
        ],
        "Processes": [
            bars("Last rebuild", "s", "max by (service) (dayrunner_rebuild_seconds)", "{{service}}").height(
                7
            ),
            lines(
                "CPU",
                "percentunit",
                {"{{instance}}": 'rate(process_cpu_seconds_total{job="dayrunner"}[$window])'},
            ),
            lines("Memory", "bytes", {"{{instance}}": 'process_resident_memory_bytes{job="dayrunner"}'}),
        ],
    }
    return board("dayrunner-health", "Pipeline health", rows)


def files() -> dict[Path, str]:
    return {
        FOLDER / f"{make.__name__}.json": _as_json(make()) for make in (dispatch_quality, pipeline_health)
    }


def _as_json(dashboard: Dashboard) -> str:
    document = json.loads(JSONEncoder().encode(dashboard))
    # The SDK lacks the fields that only Prometheus annotations have.
    for annotation in document["annotations"]["list"]:
        annotation |= {"titleFormat": "{{method}} takes over {{role}}", "textFormat": "{{operation}}"}
    return json.dumps(document, indent=2, sort_keys=True) + "\n"


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
