"""What the two weights and the correlation analysis buy (Wen et al. 2009, tables 1 and 2, figure 7)."""

from collections.abc import Iterator

from benchmarks.common.statistics import increase, saving
from benchmarks.studies.study import Finding, Study, at_least, at_most
from dayrunner.generators import generate
from dayrunner.results import RunResult, Summary
from dayrunner_core.scenario import Scenario
from dayrunner_core.workdays import day_of, days_waited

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
    deviation = summary.workload_deviation_min
    return 60 * summary.driving_hours + WAITING_WEIGHT * waiting + BALANCE_WEIGHT * deviation


def findings(study: Study) -> Iterator[Finding]:
    days = instances(2 if study.quick else 6)

    def summaries(**options: object) -> list[Summary]:
        runs = [run.summary for run in study.run(days, *METHOD, TRAVEL_ALONE | options)]
        if any(run.unserved for run in runs):
            raise RuntimeError(
                f"three-phase left orders unserved with {options}, so its figures do not compare"
            )
        return runs

    def hours(runs: list[Summary]) -> list[float]:
        return [run.driving_hours for run in runs]

    plain, prompt = summaries(), summaries(waiting_weight=20)
    yield Finding(
        name="`three-phase`, w₂ from 0 to 20: less waiting",
        published="50%",
        ours=saving(
            (run.customer_waiting_days for run in prompt), (run.customer_waiting_days for run in plain)
        ),
        target=at_least(0.4),
    )
    yield Finding(
        name="`three-phase`, w₂ from 0 to 20: more travel",
        published="0.9%",
        ours=increase(hours(prompt), hours(plain)),
        target=at_most(0.02),
    )
    even = summaries(balance_weight=0.6)
    yield Finding(
        name="`three-phase`, w₃ from 0 to 0.6: less workload deviation",
        published="71%",
        ours=saving(
            (run.workload_deviation_min for run in even), (run.workload_deviation_min for run in plain)
        ),
        target=at_least(0.6),
    )
    yield Finding(
        name="`three-phase`, w₃ from 0 to 0.6: more travel",
        published="0.6%",
        ours=increase(hours(even), hours(plain)),
        target=at_most(0.02),
    )
    yield Finding(
        name="`three-phase`, correlation against random selection: less travel",
        published="less on all 11",
        ours=saving(hours(plain), hours(summaries(selection="random"))),
        target=at_least(0),
    )
