"""The data of the report's static charts and lists."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from heapq import nlargest
from typing import NamedTuple

from dayrunner.outputs.pages.playback import LONGEST_DAY_S
from dayrunner.outputs.results import Outcome, RunResult
from dayrunner_core.clock import to_datetime
from dayrunner_core.rules.reasons import EXPLANATIONS

LATEST_SHOWN = 10

_BANDS = {
    "On time": 0,
    "Up to 5 min": 300,
    "5 to 15 min": 900,
    "15 to 30 min": 1_800,
    "30 to 60 min": 3_600,
    "Over an hour": math.inf,
}
_STATUS_TEXTS = {
    "rejected": "It was refused on entry, for the fault that is named.",
    "open": "The journal ends before it was done.",
}


class Period(NamedTuple):
    label: str
    on_time: int
    late: int
    unserved: int
    total: int


class OutcomeGroup(NamedTuple):
    status: str
    reason: str
    explanation: str
    outcomes: list[Outcome]


def lateness_bands(result: RunResult) -> dict[str, int]:
    limits_s = list(_BANDS.values())
    counts = Counter(bisect_left(limits_s, o.late_s) for o in result.outcomes if o.status == "served")
    return {label: counts[band] for band, label in enumerate(_BANDS)}


def periods(result: RunResult) -> list[Period]:
    """Requests by the hour in which they came or, in a longer run, by the day."""
    zone = result.settings.zone
    ended = sorted(
        (outcome.created_at, "late" if outcome.late_s else outcome.status)
        for outcome in result.outcomes
        if outcome.created_at is not None and outcome.status in ("served", "unserved")
    )
    if not ended:
        return []
    first, last = ended[0][0], ended[-1][0]
    hourly = last - first <= LONGEST_DAY_S

    def period_of(at: int) -> tuple[int, str]:
        local = to_datetime(at, zone)
        return local.toordinal(), f"{local:%H}" if hourly else f"{local.day} {local:%b}"

    # An hour without requests keeps its place on the axis.
    counts: dict[tuple[int, str], Counter[str]] = {
        period_of(at): Counter() for at in (range(first, last, 3600) if hourly else ())
    }
    for at, end in ended:
        counts.setdefault(period_of(at), Counter())[end] += 1
    return [
        Period(label, n["served"], n["late"], n["unserved"], n.total()) for (_, label), n in counts.items()
    ]


def most_delayed(result: RunResult) -> list[Outcome]:
    return nlargest(LATEST_SHOWN, (o for o in result.outcomes if o.late_s), key=lambda o: o.late_s)


def not_served(result: RunResult) -> list[OutcomeGroup]:
    """Group the requests that were not served by status and reason, with the unserved ones first."""
    by_cause: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for outcome in result.outcomes:
        if outcome.status in ("unserved", "cancelled"):
            by_cause[outcome.status, outcome.reason].append(outcome)
        elif outcome.status != "served":
            by_cause["rejected" if outcome.status == "rejected" else "open", ""].append(outcome)
    groups = [
        OutcomeGroup(status, reason, _STATUS_TEXTS.get(status) or EXPLANATIONS.get(reason, ""), outcomes)
        for (status, reason), outcomes in by_cause.items()
    ]
    return sorted(groups, key=lambda g: (g.status != "unserved", -len(g.outcomes), g.status, g.reason))
