"""Two days' look-ahead against the myopic rule (Angelelli et al. 2009, tables 5 and 6)."""

from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.common.data import PublicData
from benchmarks.common.statistics import mean, saving
from benchmarks.studies.study import Finding, Study, at_most
from dayrunner.generators import generate
from dayrunner.outputs.results import RunResult
from dayrunner_core.inputs.scenario import Scenario

METHOD = ("short-term", "drive-first")
BASELINE = ("myopic", "drive-first")
FILES = {"random": ("R101", "R201"), "clustered": ("C101", "C201")}
UNSERVED_HOURS = 1_000
"""Penalty for an unserved request. It exceeds all the fleet's driving, so unserved requests rank first."""


class Published(NamedTuple):
    hours: int
    myopic_hours: int
    myopic_unserved: int


PUBLISHED = {"random": Published(267, 322, 423), "clustered": Published(206, 308, 14)}


def instances(data: PublicData, layout: str, count: int, requests: int = 300) -> list[Scenario]:
    """Ten days plus one, with `layout` "random" or "clustered"."""
    first, second = (data.path(f"solomon/{name}.txt") for name in FILES[layout])
    options = {"requests": requests, "second_file": second}
    return [generate("angelelli", seed, options, first) for seed in range(count)]


def objective(scenario: Scenario, result: RunResult) -> float:
    """Requests not served, then hours of driving. Less is better."""
    return UNSERVED_HOURS * (len(scenario.requests) - result.summary.served) + result.summary.driving_hours


def findings(study: Study) -> Iterator[Finding]:
    for layout, paper in PUBLISHED.items():
        days = instances(study.data, layout, 1 if study.quick else 3)
        ours, myopic = ([run.summary for run in study.run(days, *method)] for method in (METHOD, BASELINE))
        yield Finding(
            name=f"`short-term`, {layout}, 300 a day: unserved",
            published="0",
            ours=mean(run.unserved for run in ours),
            target=at_most(1),
            style="{:.1f}",
        )
        yield Finding(
            name=f"`short-term`, {layout}: hours",
            published=f"{paper.hours} h",
            ours=mean(run.driving_hours for run in ours),
            target=at_most(1.03 * paper.hours),
            style="{:.0f} h",
        )
        yield Finding(
            name=f"`myopic`, {layout}: unserved",
            published=str(paper.myopic_unserved),
            ours=mean(run.unserved for run in myopic),
            style="{:.1f}",
        )
        yield Finding(
            name=f"`short-term` against `myopic`, {layout}: fewer hours",
            published=f"{1 - paper.hours / paper.myopic_hours:.0%}",
            ours=saving((run.driving_hours for run in ours), (run.driving_hours for run in myopic)),
        )
