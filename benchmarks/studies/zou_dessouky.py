"""Partial routing against reactive routing and hindsight (Zou and Dessouky, tables 4.2 and 4.3)."""

from collections.abc import Iterator

import dayrunner
from benchmarks.common.data import PublicData
from benchmarks.common.runs import checked
from benchmarks.common.statistics import increase, saving
from benchmarks.studies.study import Finding, Study, at_least, at_most
from dayrunner.generators import generate
from dayrunner.outputs.results import RunResult
from dayrunner_core.inputs.scenario import Scenario

METHOD = ("partial-routing", "hybrid")
BASELINE = ("reactive", "hybrid")


def instances(data: PublicData, count: int) -> list[Scenario]:
    """Days of the base case: a quarter of RC201 booked ahead, and three in four of the rest calling in."""
    return [generate("zou-dessouky", seed, {}, data.path("solomon/RC201.txt")) for seed in range(count)]


def objective(scenario: Scenario, result: RunResult) -> float:
    """Kilometres, with every request served. Less is better."""
    return result.summary.distance_km if result.summary.served == len(scenario.requests) else float("inf")


def findings(study: Study) -> Iterator[Finding]:
    days = instances(study.data, 12 if study.quick else 20)

    def km(results: list[RunResult]) -> list[float]:
        return [objective(day, result) for day, result in zip(days, results, strict=True)]

    reactive, ours = km(study.run(days, *BASELINE)), km(study.run(days, *METHOD))
    hindsight = km(study.map(_hindsight, days))
    yield Finding(
        name="`partial-routing` against `reactive`: less distance",
        published="28.7%",
        ours=saving(ours, reactive),
        target=at_least(0.25),
    )
    yield Finding(
        name="`partial-routing`: distance above hindsight",
        published="4.6%",
        ours=increase(ours, hindsight),
        target=at_most(0.06),
    )
    yield Finding(
        name="`reactive`: distance above hindsight", published="47.1%", ours=increase(reactive, hindsight)
    )
    if not study.quick:
        yield Finding(
            name="`partial-routing` with `forecast_minutes=480` against `reactive`: less distance",
            published="29.2%",
            ours=saving(km(study.run(days, *METHOD, {"forecast_minutes": 480})), reactive),
        )


def _hindsight(scenario: Scenario) -> RunResult:
    return checked(dayrunner.hindsight(scenario))
