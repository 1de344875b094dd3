"""`dayrunner check`."""

from pathlib import Path

import click

from dayrunner.cli import BadInput


@click.command("check")
@click.argument("scenario", type=click.Path(path_type=Path))
def command(scenario: Path) -> None:
    """List every fault in the folder SCENARIO, without running it."""
    from dayrunner.scenarios import check, describe

    loaded, findings = check(scenario)
    for note in findings.notes:
        click.echo(f"Note: {note}", err=True)
    if loaded is None or findings.faults:
        raise BadInput(findings.report())
    click.echo(f"No faults: {describe(loaded)}.")
