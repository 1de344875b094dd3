import shlex
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.terminal import printable, showing_progress, tell

if TYPE_CHECKING:
    from dayrunner.tuning import Gain, Tuning

CHANCE_GAIN = 0.03
"""A gain below this may be chance: another seed changes a small day's cost by about as much."""

_count = partial(shared.number, within=click.IntRange(1))


@click.command("tune")
@shared.source
@shared.strategy
@shared.waiting
@shared.settings_of("A setting to hold at this value. Repeatable.")
@click.option("--only", metavar="KEY", multiple=True, help="A setting to search, if not all. Repeatable.")
@_count("--trials", default=40, help="The most settings to try. Each trial runs every tuning day.")
@_count("--days", default=4, help="The most days to tune on.")
@_count("--held-out", default=1, help="How many of the latest days to keep for the final test.")
@shared.seed
@shared.skip_bad_rows
def command(source: Path, skip_bad_rows: bool, options: dict[str, str], **arguments: Any) -> None:
    """Search the settings of a strategy and its waiting rule on a scenario's history.

    The best are then tested on a day held out, and recommended only if they gain there too.
    """
    from dayrunner.cli.printing import print_table
    from dayrunner.runs.sources import as_scenario
    from dayrunner.tuning import tune

    scenario = as_scenario(source, skip_bad_rows)
    for note in scenario.notes:
        tell(f"Note: {note}")
    with showing_progress() as progress:
        result = tune(scenario, options=options, progress=progress, **arguments)
    if result.untried:
        tell(f"Note: more trials would also reach {', '.join(result.untried)}.")
    click.secho(f"{result.trials} trials of {result.strategy} with {result.waiting}", bold=True)
    header = ["", "days", "served", "tuned", "cost", "tuned", "gain"]
    print_table([header, _row("Tuning", result.tuning), _row("Held out", result.held_out)])
    click.echo(f"\n{printable(_verdict(result, options))}")
    if result.options and arguments["held_out"] == 1 and result.held_out.share < CHANCE_GAIN:
        click.echo("On one day a gain so small may be chance. Confirm it with --held-out or another --seed.")


def _row(label: str, gain: "Gain") -> list[str]:
    before, after = gain
    served = [f"{count:,}" for count in (before.days, before.served, after.served)]
    return [label, *served, f"{before.cost:,.1f}", f"{after.cost:,.1f}", f"{gain.share:+.1%}"]


def _verdict(result: "Tuning", fixed: Mapping[str, object]) -> str:
    if not result.best:
        return "No gain: nothing tried did better on the tuning days. Keep the settings as they are."
    if not result.options:
        return f"No gain on the days held out for {_flags(result.best)}. Keep the settings as they are."
    methods = shlex.join(["--strategy", result.strategy, "--waiting", result.waiting])
    return f"Use: {methods} {_flags({**fixed, **result.options})}"


def _flags(options: Mapping[str, object]) -> str:
    return " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in options.items())
