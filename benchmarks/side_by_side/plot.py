"""Quality against time per decision, a panel for each series."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from benchmarks.common.statistics import mean, ratio
from benchmarks.side_by_side.entrants import ENTRANTS, OURS, Entrant, Series
from benchmarks.side_by_side.measuring import Row

COLOURS = {"foresight": "#0072b2", "reoptimize": "#56b4e9", "pyvrp": "#d55e00", "vroom": "#009e73"}
PAPERS = dict(zip((entrant for entrant in ENTRANTS if entrant.group == "papers"), "v^<>DPX*", strict=True))


def plot(results: Mapping[Series, Sequence[Row]], path: Path) -> None:
    figure = Figure(figsize=(3 + 4.2 * len(results), 4.8), layout="constrained")
    legend = {}
    panels = figure.subplots(1, len(results), squeeze=False)[0]
    for axes, (series, rows) in zip(panels, results.items(), strict=True):
        for entrant in ENTRANTS:
            if rungs := [row for row in rows if row.entrant == entrant and row.days]:
                legend[entrant] = _draw(axes, series, entrant, sorted(rungs, key=lambda row: row.budget))
        quality = "cost" if series.scenario else "km ÷ the author's"
        axes.set(
            title=series.title, xscale="log", xlabel="ms per decision", ylabel=f"{quality} (less is better)"
        )
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        _frame_the_points(axes)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    shown = [entrant for entrant in ENTRANTS if entrant in legend]
    names = [entrant.name for entrant in shown]
    figure.legend([legend[e] for e in shown], names, loc="outside right center", frameon=False, fontsize=9)
    figure.savefig(path, dpi=130)


def _frame_the_points(axes: Axes) -> None:
    """Intervals over a few days are wide. They may run off the panel rather than flatten it."""
    values = [value for line in axes.lines for value in line.get_ydata()] or [1]
    room = 0.15 * (max(values) - min(values)) or 0.01 * max(values)
    axes.set_ylim(min(values) - room, max(values) + room)


def _draw(axes: Axes, series: Series, entrant: Entrant, rungs: Sequence[Row]) -> object:
    authors_km = series.authors_km()
    quality = [
        ratio(row.column("km"), authors_km) if authors_km else mean(row.column("cost")) for row in rungs
    ]
    if entrant.group == "hindsight":
        return axes.axhline(quality[0].value, color="black", linestyle=":", linewidth=1)
    colour, hollow = COLOURS.get(entrant.strategy, "#777777"), entrant.is_usual_peer
    times_ms = [mean(row.column("decision_ms")).value for row in rungs]
    values = [estimate.value for estimate in quality]
    margins = [estimate.margin if estimate.margin < math.inf else 0 for estimate in quality]
    axes.errorbar(times_ms, values, margins, fmt="none", color=colour, alpha=0.35, linewidth=1)
    return axes.plot(
        times_ms,
        values,
        color=colour,
        marker=PAPERS.get(entrant, "o"),
        markerfacecolor="white" if hollow else colour,
        linestyle="--" if hollow else "-" if entrant.climbs else "",
        linewidth=2.5 if entrant == OURS else 1.2,
    )[0]
