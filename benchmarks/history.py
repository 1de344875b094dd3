"""`foresight` against `reoptimize` when history is missing or misleading: `python -m benchmarks.history`."""

from collections.abc import Callable
from dataclasses import replace

import click

from benchmarks.common.data import MEASURED, PublicData, data_option
from benchmarks.common.runs import Runner
from benchmarks.common.statistics import ratio
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario

AXES = ("pickup_x", "pickup_y", "delivery_x", "delivery_y")


def moved_to_corner(row: RequestRow) -> RequestRow:
    return row.model_copy(update={axis: getattr(row, axis) / 4 for axis in AXES})


HISTORIES: dict[str, Callable[[PublicData, Scenario], tuple[tuple[RequestRow, ...], ...]]] = {
    "true": lambda data, day: day.history,
    "none": lambda data, day: (),
    "all in one corner": lambda data, day: tuple(tuple(map(moved_to_corner, rows)) for rows in day.history),
    "five times as busy": lambda data, day: data.rnd8(500, 0).history,
}


@click.command()
@data_option
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True)
def main(data: PublicData, jobs: int) -> None:
    days = [data.rnd8(100, instance) for instance in MEASURED]
    click.echo("| history | `foresight` km ÷ `reoptimize` km | 95% interval |\n|---|---|---|")
    with Runner(jobs) as runner:
        baseline = [run.summary.distance_km for run in runner.run(days, "reoptimize")]
        for name, history in HISTORIES.items():
            runs = runner.run([replace(day, history=history(data, day)) for day in days], "foresight")
            share = ratio([run.summary.distance_km for run in runs], baseline)
            click.echo(f"| {name} | {share.value:.3f} | {share.low:.3f} to {share.high:.3f} |")


if __name__ == "__main__":
    main()
