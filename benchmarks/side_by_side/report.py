"""The results as Markdown."""

import math
from collections.abc import Iterator, Mapping, Sequence

from benchmarks.common.statistics import IntervalEstimate, mean, ratio
from benchmarks.side_by_side.entrants import OURS, OURS_DRIVE_FIRST, Series
from benchmarks.side_by_side.measuring import Row

OVERRUN = 1.25
"""A peer that takes more than this multiple of our time gets a note."""
MEANS = {
    "unserved": ("unserved", 1),
    "late": ("late", 1),
    "lateness_min": ("late minutes", 1),
    "vehicles": ("vehicles", 1),
    "reassignments": ("reassignments", 0),
    "to_door_min": ("minutes to door", 1),
    "decision_ms": ("ms per decision", 1),
}
"""By figure: its heading and its decimals."""

PREFACE = """\
# Side by side

Means over the days, and ratios of totals paired by day, with 95% confidence intervals. Time per decision is
the wall time of all answers and improvements, divided by the requests. A budget is a multiple of
`foresight`'s iterations. At each, a peer's solver alone is given the time that `foresight` took on the same
day, and as many threads; building its model comes on top. The better peer is the one that drove less with
`drive-first` at that budget. The papers' methods run with their defaults, and are set against the peers at
the budget nearest 1. Minutes to door run from when a request is both known and ready to the start of its
last stop.
"""


def markdown(results: Mapping[Series, Sequence[Row]], plot: str, jobs: int) -> str:
    lines = [PREFACE]
    if jobs > 1:
        lines.append(f"{jobs} runs shared the machine, which stretches their times.\n")
    for series, rows in results.items():
        days = len(series.instances)
        lines += [f"## {series.title} ({days} {'day' if days == 1 else 'days'})\n", *_table(series, rows), ""]
        lines += [*_comparisons(rows), *_notes(rows), ""]
    return "\n".join([*lines, f"![Quality against time per decision]({plot})\n"])


def _table(series: Series, rows: Sequence[Row]) -> Iterator[str]:
    authors_km = series.authors_km()
    headings = ["budget", "km", "÷ the author's" if authors_km else "cost", "÷ the better peer's"]
    headings += [heading for heading, _ in MEANS.values()]
    yield f"| entrant | {' | '.join(headings)} |"
    yield "|---" + "|--:" * len(headings) + "|"
    for row in rows:
        if row.days:
            km, peer = row.column("km"), _better_peer(rows, row.budget)
            cells = [
                f"`{row.entrant.name}`",
                f"{row.budget:g}" if row.entrant.uses_budget else "",
                _shown(mean(km), 0),
                _shown(ratio(km, authors_km), 3) if authors_km else _shown(mean(row.column("cost")), 0),
                _shown(ratio(km, peer.column("km")), 3) if peer else "",
                *(_shown(mean(row.column(name)), decimals) for name, (_, decimals) in MEANS.items()),
            ]
            yield f"| {' | '.join(cells)} |"


def _comparisons(rows: Sequence[Row]) -> Iterator[str]:
    """Ours against each peer, and against itself with `drive-first`, at the same budget."""
    ours_by_budget = {row.budget: row for row in rows if row.entrant == OURS}
    for row in rows:
        if row.days and (row.entrant.group == "peers" or row.entrant == OURS_DRIVE_FIRST):
            ours = ours_by_budget[row.budget]
            ours_min, their_min = ours.column("to_door_min"), row.column("to_door_min")
            difference_min = mean(a - b for a, b in zip(ours_min, their_min, strict=True))
            yield (
                f"- `{OURS.name}` against `{row.entrant.name}` at budget {row.budget:g}: "
                f"{_shown(ratio(ours.column('km'), row.column('km')), 3)} of the km; "
                f"{mean(ours_min).value:.1f} minutes to door against {mean(their_min).value:.1f}, "
                f"a difference of {_shown(difference_min, 1)}."
            )


def _better_peer(rows: Sequence[Row], budget: float) -> Row | None:
    return min(
        (row for row in rows if row.entrant.is_drive_first_peer and row.days),
        key=lambda row: (abs(math.log(row.budget / budget)), sum(row.column("km"))),
        default=None,
    )


def _notes(rows: Sequence[Row]) -> list[str]:
    ours_ms = {row.budget: sum(row.column("decision_ms")) for row in rows if row.entrant == OURS}
    notes = []
    for row in rows:
        if row.skip_reason:
            notes.append(f"- `{row.entrant.name}` has no figures: {row.skip_reason}.")
        elif row.entrant.group == "peers":
            times = sum(row.column("decision_ms")) / ours_ms[row.budget]
            why = " VROOM finishes its heuristics whatever its limit." * (row.entrant.strategy == "vroom")
            if times > OVERRUN:
                notes.append(
                    f"- `{row.entrant.name}` was not held to our time at budget {row.budget:g}: "
                    f"it took {times:.1f} times as long.{why}"
                )
    return list(dict.fromkeys(notes))


def _shown(estimate: IntervalEstimate, decimals: int) -> str:
    margin = f" ± {estimate.margin:,.{decimals}f}" if 1e-9 < estimate.margin < math.inf else ""
    return f"{estimate.value:,.{decimals}f}{margin}"
