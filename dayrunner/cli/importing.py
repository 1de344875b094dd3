"""`dayrunner import`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from dayrunner.cli import options as shared
from dayrunner.importers import FORMATS, import_file

if TYPE_CHECKING:
    from dayrunner_core.inputs.scenario import Scenario


@click.command("import", epilog=f"Formats: {', '.join(FORMATS)}.")
@click.argument("format")
@click.argument("file", type=click.Path(path_type=Path))
@shared.out()
def command(format: str, file: Path, out: Path) -> None:
    """Turn FILE, which is in a public FORMAT, into a scenario. For rappi, FILE is an instance's folder."""
    save_and_announce(import_file(format, file), out)


def save_and_announce(scenario: "Scenario", out: Path) -> None:
    from dayrunner.scenarios import describe, save

    save(scenario, out)
    for note in scenario.notes:
        click.echo(f"Note: {note}", err=True)
    click.echo(f"Wrote {out}: {describe(scenario)}.")
