"""Dispatch quality as Prometheus metrics, read from the folded state at each scrape.

The counters are totals kept in the state, so they survive a restart.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple, get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from dayrunner_core.clock import midnight
from dayrunner_core.rules import reasons, workdays
from dayrunner_core.rules.activity import Activity, activity_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.rules.work import work_spread
from dayrunner_core.state import State

FORECAST_WINDOW_S = 3_600
NO_STRATEGY = "none"
_NEVER_UNSERVED = {reasons.CANCELLED, reasons.RETURNED, reasons.POSTPONED}

COUNTERS = {
    "requests": ("requests", "Requests received, rejected ones included."),
    "served": ("served", "Requests served."),
    "late": ("late", "Requests served late."),
    "lateness_s": ("lateness_seconds", "Lateness of the requests served."),
    "door_s": ("door_seconds", "Time from ready to the start of the last stop, of the requests served."),
    "waiting_days": ("customer_waiting_nights", "Midnights that served requests waited through."),
    "cancelled": ("cancelled", "Requests cancelled."),
    "rejected": ("rejected", "Requests that intake turned down."),
    "failed_attempts": ("failed_attempts", "Pickups and deliveries at which no parcel changed hands."),
    "reopened": ("reopened", "Requests opened again after they were counted as ended."),
    "metres": ("driven_meters", "Distance of the legs finished."),
    "empty_metres": ("empty_meters", "Distance of the legs finished with nothing aboard."),
    "busy_s": ("busy_seconds", "Time that couriers spent driving and serving."),
    "working_s": ("working_seconds", "Shifts' time from the first departure to the end of the latest visit."),
    "estimated_legs": ("estimated_legs", "Legs measured by a straight line for want of a road."),
    "reassignments": ("reassignments", "Requests taken from a courier who had been told of them."),
    "plans": ("plans", "Plans adopted."),
    "void_plans": ("void_plans", "Plans that newer facts or a newer claim had overtaken."),
    "fallbacks": ("fallbacks", "Decisions that a strategy or waiting rule failed to make."),
    "dead_letters": ("dead_letters", "Commands that intake refused."),
}
"""A field of `Tally`, and its metric's name and help."""

Readings = Mapping[tuple[str, ...], float]


class StateGauge(NamedTuple):
    """Its labels are the operation, the strategy, and then `labels`, whose values are the readings' keys."""

    name: str
    text: str
    labels: tuple[str, ...]
    read: Callable[[State], Readings]


def _backlog(state: State) -> Readings:
    counts = Counter(job.status for job in state.jobs.values())
    return {(status,): counts[status] for status in ("waiting", "assigned", "aboard")}


def _at_risk(state: State) -> Readings:
    estimates = Estimates(state)
    return {(): sum(estimates.of(job).at_risk for job in state.jobs.values())}


def _couriers(state: State) -> Readings:
    counts = Counter(activity_of(courier, state.now) for courier in state.couriers.values())
    return {(activity,): counts[activity] for activity in get_args(Activity)}


def _silent(state: State) -> Readings:
    return {(): sum(each.silent and bool(activity_of(each, state.now)) for each in state.couriers.values())}


def _clock_ahead(state: State) -> Readings:
    return {(): state.clock_ahead_s(time.time())}


def _demand(state: State) -> Readings:
    since = state.now - FORECAST_WINDOW_S
    jobs = chain(state.jobs.values(), state.finished.values())
    actual = sum(job.request.created_at > since for job in jobs)
    readings: dict[tuple[str, ...], float] = {("actual",): actual}
    if state.forecast.days:
        readings["forecast",] = state.forecast.expected(since, state.now)
    return readings


def _workload_deviation(state: State) -> Readings:
    today = workdays.day_of(state.now, state.settings.zone)
    return {(): workdays.deviation([driven_s for day, driven_s in state.workloads.items() if day < today])}


def _work_spread(state: State) -> Readings:
    """As `work_spread` in `summary.json`, over the shifts that have worked today."""
    since = midnight(state.now, state.settings.zone)
    works = (courier.work for courier in state.couriers.values())
    spread = work_spread(work.busy_s for work in works if work.ended_at >= since)
    return {(): spread} if spread else {}


def _pace(state: State) -> Readings:
    pace = state.pace
    return (
        {} if pace.drive_spread is None else {("factor",): pace.drive_factor, ("spread",): pace.drive_spread}
    )


def _claims(state: State) -> Readings:
    return {(role, claim.method, claim.deployment): 1 for role, claim in state.claims.items()}


def _pending_decisions(state: State) -> Readings:
    return {
        ("forecasting",): state.lesson_no - state.learned_no,
        ("routing",): state.news_no - state.answered_no,
        ("scheduling",): len(state.unscheduled),
    }


GAUGES = (
    StateGauge("open_requests", "Requests not yet finished.", ("status",), _backlog),
    StateGauge("at_risk_requests", "Open requests that are late, will be, or are stuck.", (), _at_risk),
    StateGauge("couriers", "Couriers on shift.", ("activity",), _couriers),
    StateGauge("silent_couriers", "Couriers on shift who owe a report and send nothing.", (), _silent),
    StateGauge("clock_ahead_seconds", "How far the operation's clock is ahead of ours.", (), _clock_ahead),
    StateGauge("last_hour_requests", "Requests in the operation's last hour.", ("source",), _demand),
    StateGauge("workload_deviation_seconds", "How unevenly past days were driven.", (), _workload_deviation),
    StateGauge("work_spread_ratio", "Today's busiest shift's work over the mean.", (), _work_spread),
    StateGauge("drive_time_ratio", "Learned driving times, against the stated ones.", ("measure",), _pace),
    StateGauge("in_charge", "1 for the holder of each role.", ("role", "method", "deployment"), _claims),
    StateGauge("owed_decisions", "Changes that await a service's answer.", ("role",), _pending_decisions),
)
"""Reported while an operation is open."""


def counters(states: Mapping[str, State]) -> Iterator[Metric]:
    # Skip the tally from before any strategy: the first one inherits it, so it would count twice.
    tallies = [
        ([operation, strategy], tally)
        for operation, state in states.items()
        for strategy, tally in state.tallies.items()
        if strategy
    ]
    for field, (name, text) in COUNTERS.items():
        family = CounterMetricFamily(f"dayrunner_{name}", text, labels=["operation", "strategy"])
        for labels, tally in tallies:
            family.add_metric(labels, getattr(tally, field))
        yield family
    family = CounterMetricFamily(
        "dayrunner_unserved", "Requests given up.", labels=["operation", "strategy", "reason"]
    )
    # A counter that first appears at 1 has no increase, so the first loss would raise no alert.
    zeroes = dict.fromkeys(sorted(reasons.EXPLANATIONS.keys() - _NEVER_UNSERVED), 0)
    for labels, tally in tallies:
        for reason, count in (zeroes | tally.unserved).items():
            family.add_metric([*labels, reason], count)
    yield family


def gauges(states: Mapping[str, State]) -> Iterator[Metric]:
    running = [state for state in states.values() if state.opened and not state.closed]
    for gauge in GAUGES:
        family = GaugeMetricFamily(
            f"dayrunner_{gauge.name}", gauge.text, labels=["operation", "strategy", *gauge.labels]
        )
        for state in running:
            for labels, value in gauge.read(state).items():
                family.add_metric([state.operation, state.strategy or NO_STRATEGY, *labels], value)
        yield family
