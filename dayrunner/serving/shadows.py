"""Runs a shadow strategy on each operation, and exports how its plans compare with the real ones."""

from typing import get_args
from weakref import WeakSet

import structlog
from prometheus_client import CollectorRegistry, Counter, Histogram

from dayrunner_core.fold import Change
from dayrunner_core.runtime.service import Service
from dayrunner_routing import Routing
from dayrunner_routing.service.shadow import Shadow, ShadowOutcome, Verdict

BUCKETS_S = (0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)

log = structlog.get_logger()


class Shadows:
    """A host calls `new` for each operation, and passes every change of any operation to `observe`."""

    def __init__(self, routing: Routing, registry: CollectorRegistry) -> None:
        self._routing = routing
        self._shadows: WeakSet[Shadow] = WeakSet()  # A host drops a shadow when its operation ends or moves.
        self._last_cause = ""
        labels = ("operation", "strategy", "shadow")
        self._decisions = Counter(
            "dayrunner_shadow_decisions",
            "Decisions of the strategy in charge, by how the shadow's plan compared.",
            (*labels, "outcome"),
            registry=registry,
        )
        self._costs = Counter(
            "dayrunner_shadow_plan_cost",
            "The cost of the routes that either plan changed, under each plan.",
            (*labels, "plan"),
            registry=registry,
        )
        self._seconds = Histogram(
            "dayrunner_shadow_decision_seconds",
            "The shadow's time over an answer and its improvement.",
            labels,
            buckets=BUCKETS_S,
            registry=registry,
        )

    def new(self) -> Service:
        self._shadows.add(shadow := Shadow(self._routing.fresh_copy(), self._record_metrics))
        return shadow

    def observe(self, change: Change | None) -> None:
        for shadow in self._shadows:
            if change is not None and shadow.operation == change.state.operation:
                shadow.observe(change)

    def _record_metrics(self, verdict: Verdict) -> None:
        labels = verdict.operation, verdict.in_charge, self._routing.deployment.method
        for outcome in get_args(ShadowOutcome):
            self._decisions.labels(*labels, outcome).inc(outcome == verdict.outcome)
        self._costs.labels(*labels, "shadow").inc(verdict.shadow_cost)
        self._costs.labels(*labels, "in_charge").inc(verdict.in_charge_cost)
        if verdict.elapsed_ms is not None:
            self._seconds.labels(*labels).observe(verdict.elapsed_ms / 1000)
        if verdict.cause and verdict.cause != self._last_cause:
            self._last_cause = verdict.cause
            log.warning(f"the shadow {verdict.outcome}", operation=verdict.operation, reason=verdict.cause)
