from pathlib import Path

import click

from dayrunner.cli import options as shared

MAX_IDS_SHOWN = 5


@click.command("bounds")
@shared.source
@shared.skip_bad_rows
@shared.operation
def command(source: Path, skip_bad_rows: bool, operation: str | None) -> None:
    """Bound the number of vehicles that it takes to serve every request on time.

    SCENARIO is a scenario's folder, or the journal file of a past day. The bounds take every request as
    known beforehand. The upper one leaves out capacities, skills, ride limits, breaks, unloading, and the
    ends and limits of shifts.
    """
    from dayrunner.bounds import fleet_bounds
    from dayrunner.cli.printing import print_table
    from dayrunner.cli.terminal import printable, showing_progress
    from dayrunner.runs.sources import as_scenario

    scenario = as_scenario(source, skip_bad_rows, operation)
    with showing_progress() as progress:
        progress("Bounding the fleet", 0, 0)
        bounds = fleet_bounds(scenario)
    figures = {
        "Requests": bounds.requests,
        "Requests that no vehicle can serve on time": len(bounds.hopeless),
        "Vehicles, at least": bounds.lower,
        "  by the precedence graph": bounds.by_precedence,
        "  by requests that cannot share a vehicle": bounds.by_conflicts,
        "Vehicles, at most": bounds.upper,
    }
    print_table([[label, f"{figure:,}"] for label, figure in figures.items()])
    click.echo("\nThe upper bound looks at times and places only, not at capacities or the limits of shifts.")
    if bounds.hopeless:
        more = ", ..." if len(bounds.hopeless) > MAX_IDS_SHOWN else ""
        click.echo(printable(f"Left out: {', '.join(bounds.hopeless[:MAX_IDS_SHOWN])}{more}"))
