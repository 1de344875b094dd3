from pathlib import Path

import click

from dayrunner.cli import BadInput


@click.command("check")
@click.argument("scenario", type=click.Path(path_type=Path))
def command(scenario: Path) -> None:
    """List every fault in the folder SCENARIO, without running it."""
    from dayrunner.scenarios import check, describe

    loaded, diagnostics = check(scenario)
    for note in diagnostics.notes:
        click.echo(f"Note: {note}", err=True)
    if loaded is None or diagnostics.faults:
        raise BadInput(diagnostics.report())
    click.echo(f"No faults: {describe(loaded)}.")
