"""Same-day orders from a depot, against the contest's winner: `python -m benchmarks.contest`."""

from pathlib import Path
from typing import Any

import click

from benchmarks.common.commands import measure_scenario, referee_option, warm_up
from benchmarks.common.data import PublicData, data_option
from benchmarks.common.settings import stated_settings
from dayrunner.importers import import_file

DAYS = 10
AT_ONCE = ("--strategy", "reoptimize", "--waiting", "drive-first")
DRIVEN_S_PER_KM = 60
"""The import counts a minute's drive as a km, and the contest's cost is seconds driven."""


def row(name: str, seed: str, runs: list[dict[str, Any]], winner_s: float) -> str:
    """Without a winner's cost, the ratio is left empty."""
    cost_s = DRIVEN_S_PER_KM * sum(run["distance_km"] for run in runs)
    on_time, orders = sum(run["served"] - run["late"] for run in runs), sum(run["requests"] for run in runs)
    return (
        f"| {name} | {seed} | {on_time:,} of {orders:,} | {cost_s:,.0f} "
        f"| {f'{cost_s / winner_s:.4f}' if winner_s else ''} | {max(run['seconds'] for run in runs):.1f} |"
    )


@click.command(context_settings={"ignore_unknown_options": True})
@data_option
@referee_option
@click.option("--day", "days", type=click.IntRange(1, DAYS), multiple=True, help="A row of reference.csv.")
@click.option("--no-history", is_flag=True, help="Leave out the earlier days.")
@click.option("--at-once", is_flag=True, help=f"Send everything at once: {' '.join(AT_ONCE)}.")
@click.option(
    "--tuning-seed",
    "tuning_seeds",
    type=click.IntRange(0),
    multiple=True,
    help="Draw other orders than the finalists met. The cost is then compared with nothing.",
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(
    data: PublicData,
    referee: Path | None,
    days: tuple[int, ...],
    no_history: bool,
    at_once: bool,
    tuning_seeds: tuple[int, ...],
    arguments: tuple[str, ...],
) -> None:
    """ARGUMENTS go to `dayrunner run`. The last row has the total cost, and the slowest day's time."""
    arguments = (*AT_ONCE, *arguments) if at_once else arguments
    history = {"history_days": 0} if no_history else {}
    published = enumerate(data.reference("contest").values(), start=1)
    chosen = {number: day for number, day in published if not days or number in days}
    if not chosen:
        raise click.UsageError("reference.csv has no such day")
    if measured := set(tuning_seeds) & {int(day["seed"]) for day in chosen.values()}:
        raise click.UsageError(f"seed {min(measured)} is measured on, so it is not for tuning")
    warm_up(arguments)
    runs, winners_s = [], []
    for number, day in chosen.items():
        for seed in tuning_seeds or (int(day["seed"]),):
            path = data.path(f"contest/{day['instance']}.txt")
            scenario = import_file("contest", path, {"seed": seed, **history})
            if not runs:
                click.echo(
                    f"{stated_settings(scenario, arguments)} Days of history: {len(scenario.history)}.\n"
                )
                click.echo("| day | seed | on time | cost, s | ÷ the winner's | s |\n|---" + "|--:" * 5 + "|")
            runs.append(measure_scenario(scenario, arguments, referee))
            winners_s.append(0 if tuning_seeds else float(day["winner_s"]))
            click.echo(row(str(number), str(seed), runs[-1:], winners_s[-1]))
    click.echo(row("all", "", runs, sum(winners_s)))
    if any(run["late"] or run["served"] < run["requests"] for run in runs):
        raise click.ClickException("not every order was served on time, so the cost does not count")


if __name__ == "__main__":
    main()
