"""The monitor service: an observer of changes and a Prometheus collector."""

from collections.abc import Iterator, Mapping

from prometheus_client import Histogram, Metric
from prometheus_client.registry import Collector

from dayrunner_core.fold import Change
from dayrunner_core.journal.events import RoutesPlanned
from dayrunner_core.state import State
from dayrunner_monitor import metrics

_DECISION_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15)


class Monitor(Collector):
    def __init__(self, states: Mapping[str, State]) -> None:
        """`states` is the host's live view of its operations."""
        self._states = states
        self._timed: set[str] = set()  # The operations that the histogram has.
        self._decisions = Histogram(
            "dayrunner_decision_seconds",
            "Time that routing took over a plan.",
            ["operation", "strategy", "phase"],
            buckets=_DECISION_BUCKETS_S,
            registry=None,
        )

    def observe(self, change: Change) -> None:
        """For new entries only: those of a catch-up would look like a burst of decisions."""
        for event in change.events:
            if isinstance(event, RoutesPlanned):
                labels = change.state.operation, event.strategy, event.phase
                self._timed.add(change.state.operation)
                self._decisions.labels(*labels).observe(event.decision_ms / 1000)

    def collect(self) -> Iterator[Metric]:
        for operation in self._timed.difference(self._states):
            self._timed.remove(operation)
            self._decisions.remove_by_labels({"operation": operation})
        yield from metrics.counters(self._states)
        yield from metrics.gauges(self._states)
        yield from self._decisions.collect()
