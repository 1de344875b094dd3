from datetime import date
from pathlib import Path
from typing import Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.terminal import showing_progress


@click.command("compare")
@shared.source
@shared.out()
@click.option(
    "--strategy",
    "strategies",
    metavar="NAME[+WAITING]",
    multiple=True,
    help="A strategy, optionally with its own waiting rule. Repeatable; "
    "the default is nearest+drive-first and the default strategy.",
)
@shared.waiting
@shared.settings
@shared.seed
@click.option("--hindsight/--no-hindsight", default=True, help="Whether to add the hindsight plan.")
@shared.skip_bad_rows
@shared.operation
@shared.day
def command(
    source: Path, out: Path, skip_bad_rows: bool, operation: str | None, day: date | None, **arguments: Any
) -> None:
    """Replay one day under several strategies, and set them beside the hindsight plan.

    SCENARIO is a scenario's folder, the journal file of a past day, or an archive's folder.
    """
    from dayrunner.cli.printing import print_comparison, print_notes
    from dayrunner.runs.comparison import DEFAULT_STRATEGIES, PAGE, compare, folder_name
    from dayrunner.runs.sources import as_scenario, refuse_to_overwrite

    for label in (*(arguments["strategies"] or DEFAULT_STRATEGIES), "hindsight"):
        refuse_to_overwrite(source, out / folder_name(label))
    scenario = as_scenario(source, skip_bad_rows, operation, day)
    print_notes(scenario)
    with showing_progress() as progress:
        comparison = compare(scenario, out=out, progress=progress, **arguments)
    print_comparison(comparison)
    click.echo(f"\nReport: {out / PAGE}")
