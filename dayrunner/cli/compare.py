from pathlib import Path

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
def command(
    source: Path,
    out: Path,
    strategies: tuple[str, ...],
    waiting: str | None,
    options: dict[str, str],
    seed: int,
    hindsight: bool,
    skip_bad_rows: bool,
    operation: str | None,
) -> None:
    """Replay one day under several strategies, and set them beside the hindsight plan.

    SCENARIO is a scenario's folder, or the journal file of a past day.
    """
    from dayrunner.cli.printing import print_comparison, print_notes
    from dayrunner.runs.comparison import DEFAULT_STRATEGIES, PAGE, compare, folder_name
    from dayrunner.runs.sources import as_scenario, refuse_to_overwrite

    for label in (*(strategies or DEFAULT_STRATEGIES), "hindsight"):
        refuse_to_overwrite(source, out / folder_name(label))
    scenario = as_scenario(source, skip_bad_rows, operation)
    print_notes(scenario)
    with showing_progress() as progress:
        comparison = compare(scenario, strategies, waiting, options, seed, out, progress, hindsight)
    print_comparison(comparison)
    click.echo(f"\nReport: {out / PAGE}")
