from pathlib import Path

import click

from dayrunner.cli import BadInput
from dayrunner.cli import options as shared
from dayrunner.cli.terminal import showing_progress, tell


@click.command("geocode")
@click.argument("scenario", type=click.Path(path_type=Path, exists=True, file_okay=False))
@shared.geocoder(required=True)
def command(scenario: Path, geocoder: str, geocoder_options: dict[str, str], geocoder_rate: float) -> None:
    """Look up the addresses that have no coordinates, and keep them in SCENARIO/addresses.csv."""
    from dayrunner.scenarios import check
    from dayrunner.scenarios.addresses import ADDRESSES
    from dayrunner.scenarios.geocoding import GeocoderChoice, look_up
    from dayrunner.scenarios.loading import unplaced_addresses

    addresses, near = unplaced_addresses(scenario)
    with showing_progress() as progress:
        choice = GeocoderChoice(geocoder, geocoder_options, geocoder_rate)
        count = look_up(addresses, scenario / ADDRESSES, choice, near, progress)
    click.echo(f"Addresses looked up: {count:,}.")
    _, diagnostics = check(scenario)
    for note in diagnostics.notes:
        tell(f"Note: {note}")
    if diagnostics.faults:
        raise BadInput(diagnostics.report())
