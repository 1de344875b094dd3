from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from benchmarks.common.data import MEASURED, PublicData, data_option
from benchmarks.common.runs import Runner
from benchmarks.side_by_side.entrants import ENTRANTS, OURS, Series
from benchmarks.side_by_side.measuring import EntrantRunner
from benchmarks.side_by_side.plot import plot
from benchmarks.side_by_side.report import markdown
from dayrunner.cli import options as shared
from dayrunner.runs.wiring import deciders
from dayrunner_core.errors import InputError

REPORT, PLOT, RUNS = "side_by_side.md", "side_by_side.png", "runs"
DEFAULT_COUNTS = {"100": 10, "500": 3, "1000": 2}
ENTRANT_CHOICES = sorted({word for e in ENTRANTS for word in (e.name, e.name.partition("+")[0], e.group)})


def _list_of(flag: str, kind: click.ParamType, default: str, help: str) -> Callable[[Any], Any]:
    def parse(context: click.Context, option: click.Parameter, text: str) -> list[Any]:
        return [kind.convert(word, option, context) for word in text.split(",") if word]

    return click.option(flag, default=default, show_default=True, metavar="A,B", callback=parse, help=help)


def _limits(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, int]:
    strategies = click.Choice(
        sorted({entrant.name.partition("+")[0] for entrant in ENTRANTS} - {OURS.strategy})
    )
    return {
        strategies.convert(name, option, context): click.INT.convert(size, option, context)
        for name, _, size in (pair.partition("=") for pair in pairs)
    }


@click.command()
@data_option
@shared.out("out/side-by-side")
@_list_of("--sizes", click.Choice(list(DEFAULT_COUNTS)), "100,500,1000", "Of the Rnd8 days, in requests.")
@_list_of(
    "--instances",
    click.IntRange(1, len(MEASURED)),
    "",
    "How many, for all sizes or for each; else 10, 3 and 2.",
)
@_list_of("--scenarios", click.STRING, "", "Meal days such as pereira, or folders in the data's scenarios/.")
@_list_of(
    "--entrants",
    click.Choice(ENTRANT_CHOICES),
    "ours,peers,papers,hindsight",
    "Groups, or STRATEGY[+WAITING].",
)
@_list_of("--budgets", click.FloatRange(0.001, 100), "1", "Search budgets, in multiples of our iterations.")
@click.option(
    "--up-to",
    "limits",
    multiple=True,
    metavar="STRATEGY=SIZE",
    callback=_limits,
    help="Skip a slow strategy on larger Rnd8 days, as in vroom=500. Repeatable.",
)
@click.option("--jobs", type=click.IntRange(1), default=1, help="Runs at once. Each needs two idle cores.")
@shared.settings_of(f"A setting of {OURS.name}. Repeatable.")
@shared.seed
def main(
    data: PublicData,
    out: Path,
    sizes: list[str],
    instances: list[int],
    scenarios: list[str],
    entrants: list[str],
    budgets: list[float],
    limits: dict[str, int],
    jobs: int,
    options: dict[str, str],
    seed: int,
) -> None:
    """Run ours, the peers, the papers' methods and hindsight on the same days.

    Finished runs are kept in the folder and not run again. Empty it after a change to the code.
    """
    counts = (
        instances * len(sizes) if len(instances) == 1 else instances or [DEFAULT_COUNTS[s] for s in sizes]
    )
    if len(counts) != len(sizes):
        raise click.BadParameter("give one count, or one for each size", param_hint="--instances")
    days = [
        Series(data, int(size), tuple(MEASURED[:count])) for size, count in zip(sizes, counts, strict=True)
    ]
    days += [Series(data, scenario=name) for name in scenarios]
    if not (days and entrants and budgets):
        raise click.UsageError("there is nothing to run")
    try:
        deciders(OURS.strategy, OURS.waiting, options)
    except InputError as error:
        raise click.BadParameter(str(error), param_hint="--set") from None
    chosen = [entrant for entrant in ENTRANTS if any(map(entrant.matches, entrants))]
    (out / RUNS).mkdir(parents=True, exist_ok=True)
    results = {}
    with Runner(jobs) as runner:
        entrant_runner = EntrantRunner(runner, out / RUNS, sorted(set(budgets)), options, limits, seed)
        for series in days:
            results[series] = entrant_runner.rows(series, chosen)
            (out / REPORT).write_text(markdown(results, PLOT, jobs), encoding="utf-8")
            plot(results, out / PLOT)
    click.echo((out / REPORT).read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
