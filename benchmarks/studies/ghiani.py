"""Anticipatory against reactive insertion (Ghiani et al. 2009, tables 8, 9 and 12)."""

import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from benchmarks.common.runs import checked_run
from benchmarks.common.statistics import mean, saving
from benchmarks.studies.study import Finding, Study, as_in_the_papers, at_least, at_most
from dayrunner.generators import generate
from dayrunner.outputs.results import RunResult
from dayrunner.runs.wiring import Options, deciders
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.travel.geometric import Geometric

METHOD = ("anticipatory", "patient")
BASELINE = ("insertion", "drive-first")
BUSY_SHARES = (0, 0.25, 0.5, 0.75, 1)
SERVICES = {"standard": ("11–25%", 0.11), "premium": ("38–59%", 0.29)}
"""The saving published for 200 requests, and our target."""


class Measured(NamedTuple):
    lateness_min: float
    cpu_s_per_request: float


def instances(service: str, count: int) -> list[Scenario]:
    """Days of 200 requests, cycling through the paper's five shares of demand on busy trips."""
    return [
        generate("ghiani", seed, {"service": service, "busy_share": BUSY_SHARES[seed % len(BUSY_SHARES)]})
        for seed in range(count)
    ]


def objective(scenario: Scenario, result: RunResult) -> float:
    """Late minutes beyond those that the direct trip makes unavoidable. Less is better."""
    if result.summary.served < result.summary.requests:
        return float("inf")
    settings = scenario.settings
    hop, shift = Geometric(settings.travel).hop, scenario.shifts[0].resolve(settings)
    requests = [row.resolve(settings, now=0) for row in scenario.requests]
    forced_s = sum(
        max(r.created_at + hop(r.pickup, r.delivery, shift).seconds - r.due_at, 0)
        for r in requests
        if r.pickup and r.delivery
    )
    return result.summary.lateness_min - forced_s / 60


def findings(study: Study) -> Iterator[Finding]:
    for service, (published, target) in SERVICES.items():
        days = instances(service, 5 if study.quick else 10)
        reactive = [run.lateness_min for run in study.map(partial(_measure, BASELINE, {}), days)]
        runs = study.map(partial(_measure, METHOD, {}), days)
        ours = [run.lateness_min for run in runs]
        yield Finding(
            name=f"`anticipatory` against `insertion`, {service}: less avoidable lateness",
            published=published,
            ours=saving(ours, reactive),
            target=at_least(target),
        )
        yield Finding(
            name=f"`anticipatory`, {service}: CPU time of all services for each request",
            published="23–26 s" if service == "standard" else "11–12 s",
            ours=mean(run.cpu_s_per_request for run in runs),
            target=at_most(0.25),
            style="{:.3f} s",
        )
        if service == "standard" and not study.quick:
            searched = study.map(partial(_measure, METHOD, {"local_search": True}), days[:5])
            yield Finding(
                name="its local search against its insertion alone, standard: less avoidable lateness",
                published="1–5%",
                ours=saving([run.lateness_min for run in searched], ours[:5]),
            )


def _measure(method: tuple[str, str], options: Options, scenario: Scenario) -> Measured:
    deciders(*method, options)[0].warm()
    began = time.process_time()
    result = checked_run(as_in_the_papers(scenario), *method, options)
    return Measured(objective(scenario, result), (time.process_time() - began) / len(scenario.requests))
