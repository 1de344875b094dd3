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
@shared.settings_of(
    "A setting of the format; contest has seed and history_days, vroom has reloads. Repeatable."
)
@shared.out()
def command(format: str, file: Path, options: dict[str, str], out: Path) -> None:
    """Turn FILE, which is in a public FORMAT, into a scenario. For rappi and grubhub, FILE is a folder."""
    scenario = import_file(format, file, options)
    kept = file.read_bytes() if format == "vroom" else None
    save_and_announce(scenario, out)
    if kept is not None:
        from dayrunner.scenarios.saving import VROOM_INPUT

        (out / VROOM_INPUT).write_bytes(kept)


def save_and_announce(scenario: "Scenario", out: Path) -> None:
    from dayrunner.scenarios import describe, save

    save(scenario, out)
    for note in scenario.notes:
        click.echo(f"Note: {note}", err=True)
    click.echo(f"Wrote {out}: {describe(scenario)}.")
