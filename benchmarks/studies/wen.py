"""Effects of the two weights and the correlation analysis (Wen et al. 2009, tables 1 and 2, figure 7)."""

from collections import Counter
from collections.abc import Iterator

from benchmarks.common.statistics import increase, saving
from benchmarks.studies.study import Finding, Study, at_least, at_most
from dayrunner.generators import generate
from dayrunner.outputs.results import RunResult
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.rules.workdays import day_of, days_waited, deviation

METHOD = ("three-phase", "drive-first")
TRAVEL_ALONE = {"waiting_weight": 0, "balance_weight": 0}
WAITING_WEIGHT, BALANCE_WEIGHT = 4, 0.15
"""Those that the paper recommends."""


def instances(count: int) -> list[Scenario]:
    """Of 10 and 15 days by turns, as the paper's are."""
    return [generate("wen", seed, {"days": 15 if seed % 2 else 10}) for seed in range(count)]


def objective(scenario: Scenario, result: RunResult) -> float:
    """Eq. 12 over the whole run, in minutes of driving. Less is better."""
    summary, zone = result.summary, scenario.settings.zone
    if summary.served < summary.requests:
        return float("inf")
    delivered_at = {outcome.id: outcome.delivered_at or 0 for outcome in result.outcomes}
    waiting = 0.0
    for request in (row.resolve(scenario.settings, now=0) for row in scenario.requests):
        if spare_days := day_of(request.due_at, zone) - day_of(request.deliver_after, zone):
            waiting += (days_waited(request, delivered_at[request.id], zone) / spare_days) ** 2
    return 60 * summary.driving_hours + WAITING_WEIGHT * waiting + BALANCE_WEIGHT * _deviation(result)


def findings(study: Study) -> Iterator[Finding]:
    days = instances(2 if study.quick else 4)

    def runs(**options: object) -> list[RunResult]:
        results = study.run(days, *METHOD, TRAVEL_ALONE | options)
        if any(result.summary.unserved for result in results):
            raise RuntimeError(f"orders went unserved with {options}, so the figures do not compare")
        return results

    plain, less_waiting, balanced = runs(), runs(waiting_weight=20), runs(balance_weight=0.6)
    waiting, balance = "`three-phase`, w₂ from 0 to 20", "`three-phase`, w₃ from 0 to 0.6"
    yield Finding(
        name=f"{waiting}: less waiting",
        published="50%",
        ours=saving(map(_waiting, less_waiting), map(_waiting, plain)),
        target=at_least(0.4),
    )
    yield Finding(
        name=f"{waiting}: more travel",
        published="0.9%",
        ours=increase(map(_travel, less_waiting), map(_travel, plain)),
        target=at_most(0.02),
    )
    yield Finding(
        name=f"{balance}: less workload deviation",
        published="71%",
        ours=saving(map(_deviation, balanced), map(_deviation, plain)),
        target=at_least(0.6),
    )
    yield Finding(
        name=f"{balance}: less workload deviation, but for the last day",
        published="",
        ours=saving(map(_deviation_before_last_day, balanced), map(_deviation_before_last_day, plain)),
    )
    yield Finding(
        name=f"{balance}: more travel",
        published="0.6%",
        ours=increase(map(_travel, balanced), map(_travel, plain)),
        target=at_most(0.02),
    )
    yield Finding(
        name="`three-phase`, correlation against random selection: less travel",
        published="less on all 11",
        ours=saving(map(_travel, plain), map(_travel, runs(selection="random"))),
        target=at_least(0),
    )


def _travel(result: RunResult) -> float:
    return result.summary.driving_hours


def _waiting(result: RunResult) -> float:
    return result.summary.customer_waiting_days


def _deviation(result: RunResult) -> float:
    return result.summary.workload_deviation_min


def _deviation_before_last_day(result: RunResult) -> float:
    """Leaves out the last day, which absorbs the accumulated error of the daily workload target."""
    workloads: Counter[int] = Counter()
    for stop in result.stops:
        workloads[day_of(stop.set_off_at, result.settings.zone)] += stop.arrived_at - stop.set_off_at
    return deviation([workloads[day] for day in sorted(workloads)[:-1]]) / 60
