"""The default strategy on each paper's own days and objective: `python -m benchmarks.papers`."""

from collections.abc import Callable
from types import ModuleType

import click

from benchmarks.common.data import PublicData, data_option
from benchmarks.common.runs import Runner
from benchmarks.common.statistics import ratio
from benchmarks.studies import angelelli, ghiani, wen, zou_dessouky
from dayrunner.cli import options as shared
from dayrunner_core.inputs.scenario import Scenario

COMPARISONS: dict[str, tuple[ModuleType, Callable[[PublicData, int], list[Scenario]], int]] = {
    "ghiani-standard": (ghiani, lambda data, count: ghiani.instances("standard", count), 5),
    "ghiani-premium": (ghiani, lambda data, count: ghiani.instances("premium", count), 5),
    "zou-dessouky": (zou_dessouky, zou_dessouky.instances, 12),
    "angelelli-random": (angelelli, lambda data, count: angelelli.instances(data, "random", count), 1),
    "angelelli-clustered": (angelelli, lambda data, count: angelelli.instances(data, "clustered", count), 1),
    "wen": (wen, lambda data, count: wen.instances(count), 1),
}
"""The study, its days, and how many to run. `benchmarks.side_by_side` covers Mitrović-Minić's days."""


@click.command()
@data_option
@click.option("--only", type=click.Choice(list(COMPARISONS)), multiple=True)
@click.option("--days", "count", type=click.IntRange(1), help="How many instances of each.")
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True)
@shared.settings
def main(
    data: PublicData, only: tuple[str, ...], count: int | None, jobs: int, options: dict[str, str]
) -> None:
    click.echo(
        "| days | n | method | its objective | ours | ours ÷ its | 95% interval |\n" + "|---" * 7 + "|"
    )
    with Runner(jobs) as runner:
        for name in only or COMPARISONS:
            study, instances, default_count = COMPARISONS[name]
            days = instances(data, count or default_count)
            theirs, ours = (
                [study.objective(day, result) for day, result in zip(days, results, strict=True)]
                for results in (runner.run(days, *study.METHOD), runner.run(days, options=options))
            )
            share = ratio(ours, theirs)
            interval = f"{share.low:.3f} to {share.high:.3f}" if len(days) > 1 else "-"
            click.echo(
                f"| {name} | {len(days)} | `{study.METHOD[0]}` | {sum(theirs) / len(days):,.0f} "
                f"| {sum(ours) / len(days):,.0f} | {share.value:.3f} | {interval} |"
            )


if __name__ == "__main__":
    main()
