"""The summary figures and their labels, shared by the terminal and the HTML pages."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from dayrunner.outputs.results import Comparison, RunResult, Summary


class Figure(NamedTuple):
    label: str
    read: Callable[[Summary], float]
    digits: int = 0
    always: bool = True  # Whether it is shown even when it is zero in every run.

    def text(self, summary: Summary) -> str:
        return f"{self.read(summary):,.{self.digits}f}"


FIGURES = (
    Figure("Requests", lambda summary: summary.requests),
    Figure("Served", lambda summary: summary.served),
    Figure("Unserved", lambda summary: summary.unserved, always=False),
    Figure("Cancelled", lambda summary: summary.cancelled, always=False),
    Figure("Rejected", lambda summary: summary.rejected, always=False),
    Figure("Still open", lambda summary: summary.open, always=False),
    Figure("Failed attempts", lambda summary: summary.failed_attempts, always=False),
    Figure("Late", lambda summary: summary.late),
    Figure("Late minutes", lambda summary: summary.lateness_min, 1),
    Figure("Distance, km", lambda summary: summary.distance_km, 1),
    Figure("Driven empty, km", lambda summary: summary.empty_km, 1),
    Figure("Mean minutes to the door", lambda summary: summary.door_min_mean, 1),
    Figure("Served asap", lambda summary: summary.asap_served, always=False),
    Figure("Their minutes to the door", lambda summary: summary.asap_door_min_mean, 1, always=False),
    Figure("Driving hours", lambda summary: summary.driving_hours, 1),
    Figure("Working hours", lambda summary: summary.working_hours, 1),
    Figure("Busiest / mean shift used", lambda summary: summary.work_spread, 2),
    Figure("Vehicles used", lambda summary: summary.vehicles_used),
    Figure("Reassignments", lambda summary: summary.reassignments),
    Figure("Fallbacks", lambda summary: summary.fallbacks, always=False),
    Figure("Median answer, ms", lambda summary: summary.decision_ms_p50, 1),
    Figure("99th percentile answer, ms", lambda summary: summary.decision_ms_p99, 1),
    Figure("Search time, s", lambda summary: summary.search_s, 1, always=False),
    Figure("Cost of working hours", lambda summary: summary.working_cost, 1, always=False),
    Figure("Cost of customers' waiting", lambda summary: summary.waiting_cost, 1, always=False),
    Figure("Cost", lambda summary: summary.cost, 1),
)


def figure_rows(*summaries: Summary) -> list[list[str]]:
    """A row for each figure: its label, then a cell for each run."""
    return [
        [figure.label, *map(figure.text, summaries)]
        for figure in FIGURES
        if figure.always or any(map(figure.read, summaries))
    ]


def comparison_rows(comparison: Comparison) -> list[list[str]]:
    """The first row holds the headings."""
    runs = comparison.all_runs
    rows = [["", *runs], *figure_rows(*(run.summary for run in runs.values()))]
    if comparison.hindsight is not None:
        values = map(comparison.value_of_information, comparison.runs)
        rows.append(["Value of information", *("n/a" if v is None else f"{v:+.1%}" for v in values), ""])
    return rows


def fallback_counts(result: RunResult) -> list[tuple[tuple[str, str], int]]:
    """Counts by method and cause, the most frequent first."""
    return Counter((fallback.method, fallback.cause) for fallback in result.fallbacks).most_common()
