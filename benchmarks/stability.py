"""The trade-off between reassignments and km, for docs/rules.md.

python -m benchmarks.stability
"""

import click

from benchmarks.common.data import MEASURED, PublicData, data_option
from benchmarks.common.runs import Runner
from benchmarks.common.settings import with_changed
from dayrunner_core.inputs.scenario import Scenario

SETTINGS = ((0.0, 0), (0.02, 0), (0.5, 0), (2.0, 0), (10.0, 0), (0.02, 10), (0.02, 30))
"""Pairs of `costs.per_reassignment` and `rules.commit_minutes`."""


def with_settings(day: Scenario, per_reassignment: float, commit_minutes: int) -> Scenario:
    priced = with_changed(day, "costs", per_reassignment=per_reassignment)
    return with_changed(priced, "rules", commit_minutes=commit_minutes)


@click.command()
@click.option("--strategy", default="reoptimize", show_default=True)
@click.option("--jobs", default=1, show_default=True, help="Runs at a time.")
@data_option
def main(strategy: str, jobs: int, data: PublicData) -> None:
    """Print a row for each price and horizon: reassignments per 100 requests, km and late minutes."""
    courier_days = [data.rnd8(100, instance) for instance in MEASURED]
    meal_day = data.scenario("pereira-scarce")
    click.echo("| price | horizon | Rnd8: moves | km a day | Pereira: moves | km | late minutes | unserved |")
    with Runner(jobs) as runner:
        for setting in SETTINGS:
            days = [with_settings(day, *setting) for day in (*courier_days, meal_day)]
            *rnd8, meals = summaries = [result.summary for result in runner.run(days, strategy)]
            figures = (
                100 * sum(day.reassignments for day in rnd8) / sum(day.requests for day in rnd8),
                sum(day.distance_km for day in rnd8) / len(rnd8),
                100 * meals.reassignments / meals.requests,
                meals.distance_km,
                meals.lateness_min,
                sum(day.unserved for day in summaries),
            )
            cells = [*(f"{value:g}" for value in setting), *(f"{figure:,.0f}" for figure in figures)]
            click.echo(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
