"""The runner passed to each paper's module, and the findings that the module yields."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from benchmarks.common.data import PublicData
from benchmarks.common.runs import Runner
from benchmarks.common.settings import with_changed
from benchmarks.common.statistics import IntervalEstimate
from dayrunner.outputs.results import RunResult
from dayrunner.runs.wiring import Options
from dayrunner_core.inputs.scenario import Scenario

COLUMNS = ("paper", "finding", "published", "target", "ours", "instances", "95% interval", "met")


def as_in_the_papers(day: Scenario) -> Scenario:
    """They do not price reassignments, so the price here only breaks ties."""
    return with_changed(day, "costs", per_reassignment=0.02)


class Study(Runner):
    def __init__(self, data: PublicData, quick: bool = False, jobs: int = 1) -> None:
        super().__init__(jobs)
        self.data = data
        self.quick = quick
        """Asks for few enough instances that a paper takes about 90 s on one core."""

    def run(
        self,
        scenarios: Iterable[Scenario],
        strategy: str | None = None,
        waiting: str | None = None,
        options: Options | None = None,
    ) -> list[RunResult]:
        return super().run(map(as_in_the_papers, scenarios), strategy, waiting, options)


class FindingTarget(NamedTuple):
    bound: float
    is_minimum: bool

    def is_met_by(self, value: float) -> bool:
        return value >= self.bound if self.is_minimum else value <= self.bound


def at_least(bound: float) -> FindingTarget:
    return FindingTarget(bound, is_minimum=True)


def at_most(bound: float) -> FindingTarget:
    return FindingTarget(bound, is_minimum=False)


@dataclass(frozen=True, kw_only=True)
class Finding:
    name: str
    published: str
    ours: IntervalEstimate
    target: FindingTarget | None = None
    """None for a figure that is only reported."""
    style: str = "{:.1%}"
    """How to write our figure, its interval and the target, such as "{:.0f} h"."""

    def cells(self) -> tuple[str, ...]:
        """Under `COLUMNS`, after the paper."""
        write, ours, target = self.style.format, self.ours, self.target
        return (
            self.name,
            self.published,
            f"{'≥' if target.is_minimum else '≤'} {write(target.bound)}" if target else "",
            write(ours.value),
            str(ours.instances),
            f"{write(ours.low)} to {write(ours.high)}" if math.isfinite(ours.margin) else "",
            ("yes" if target.is_met_by(ours.value) else "**no**") if target else "",
        )
