from pathlib import Path

import click

from dayrunner.cli import options as shared

MAX_EXCUSED_SHOWN = 5
FIGURES_SHOWN = ("requests", "served", "late", "lateness_min", "distance_km", "shifts_used", "cost")


@click.command("verify")
@shared.source
@click.argument("out", type=click.Path(path_type=Path))
@click.option(
    "--skip-bad-rows",
    is_flag=True,
    help="Go on past a scenario's bad rows, even if the run made use of them.",
)
@shared.operation
def command(source: Path, out: Path, skip_bad_rows: bool, operation: str | None) -> None:
    """Check the run in the folder OUT against SCENARIO and the rules.

    It reads stops.csv, outcomes.csv and summary.json, and works out distances, times, loads, lateness and
    cost by itself. Exit codes: 0 no fault, 1 a fault, 2 a file that is missing or damaged.
    """
    from dayrunner.cli.printing import print_table
    from dayrunner.cli.terminal import printable, tell
    from dayrunner.verification import verify

    found = verify(source, out, skip_bad_rows, operation)
    for note in found.notes:
        tell(f"Note: {note}")
    lines = [*map(str, found.faults), *(f"Excused: {each}" for each in found.excused[:MAX_EXCUSED_SHOWN])]
    if len(found.excused) > MAX_EXCUSED_SHOWN:
        lines.append(f"Excused: {len(found.excused) - MAX_EXCUSED_SHOWN:,} more")
    lines += [f"Not checked: {each}" for each in found.skipped]
    if lines:
        click.echo("\n".join(map(printable, lines)) + "\n")
    figures = {name: getattr(found.figures, name) for name in FIGURES_SHOWN}
    print_table([[name, "unknown" if value is None else f"{value:,}"] for name, value in figures.items()])
    count = len(found.faults)
    click.echo(f"\n{count:,} fault{'' if count == 1 else 's'}." if count else "\nNo faults.")
    if count:
        raise click.exceptions.Exit(1)
