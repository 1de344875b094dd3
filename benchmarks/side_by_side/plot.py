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

COLOURS = {"foresight": "#0072b2", "reoptimize": "#56b4e9", "pyvrp": "#d55e00", "vmargin": "#009e73"}
PAPERS = dict(zip((entrant for entrant in ENTRANTS if entrant.group == "papers"), "v^<>DPX*", strict=True))


def plot(results: Mapping[Series, Sequence[Row]], path: Path) -> None:
    figure = Figure(figsize=(3 + 4.2 * len(results), 4.8), layout="constrained")
    legend = {}
    panels = figure.subplots(1, len(results), squeeze=False)[0]
    for axes, (series, rows) in zip(panels, results.items(), strict=True):
        for entrant in ENTRANTS:
            if rows_by_budget := [row for row in rows if row.entrant == entrant and row.days]:
                legend[entrant] = _draw(
                    axes, series, entrant, sorted(rows_by_budget, key=lambda row: row.budget)
                )
        quality = "cost" if series.scenario else "km ÷ the author's"
        axes.set(
            title=series.title, xscale="log", xlabel="ms per decision", ylabel=f"{quality} (less is better)"
        )
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        _fit_y_axis(axes)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    shown = [entrant for entrant in ENTRANTS if entrant in legend]
    names = [entrant.name for entrant in shown]
    figure.legend([legend[e] for e in shown], names, loc="outside right center", frameon=False, fontsize=9)
    figure.savefig(path, dpi=130)


def _fit_y_axis(axes: Axes) -> None:
    """Intervals over a few days are wide. The axis fits the points, and may cut the intervals off."""
    values = [value for line in axes.lines for value in line.get_ydata()] or [1]
    margin = 0.15 * (max(values) - min(values)) or 0.01 * max(values)
    axes.set_ylim(min(values) - margin, max(values) + margin)


def _draw(axes: Axes, series: Series, entrant: Entrant, rows_by_budget: Sequence[Row]) -> object:
    authors_km = series.authors_km()
    quality = [
        ratio(row.column("km"), authors_km) if authors_km else mean(row.column("cost"))
        for row in rows_by_budget
    ]
    if entrant.group == "hindsight":
        return axes.axhline(quality[0].value, color="black", linestyle=":", linewidth=1)
    colour, hollow = (
        COLOURS.get(entrant.strategy, "#777777"),
        entrant.uses_budget and entrant.waiting == "drive-first",
    )
    times_ms = [mean(row.column("decision_ms")).value for row in rows_by_budget]
    values = [estimate.value for estimate in quality]
    margins = [estimate.margin if estimate.margin < math.inf else 0 for estimate in quality]
    axes.errorbar(times_ms, values, margins, fmt="none", color=colour, alpha=0.35, linewidth=1)
    return axes.plot(
        times_ms,
        values,
        color=colour,
        marker=PAPERS.get(entrant, "o"),
        markerfacecolor="white" if hollow else colour,
        linestyle="--" if hollow else "-" if entrant.uses_budget else "",
        linewidth=2.5 if entrant == OURS else 1.2,
    )[0]
