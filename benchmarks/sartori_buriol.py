"""Static days with real road times, against the best known: `python -m benchmarks.sartori_buriol`."""

import time

import click

from benchmarks.common.data import PublicData, data_option
from benchmarks.common.runs import checked_run
from dayrunner.cli import options as shared
from dayrunner.generators import generate
from dayrunner.importers import import_file

BEST_KNOWN = {
    "bar-n100-1": (6, 732),
    "ber-n100-3": (3, 713),
    "nyc-n100-4": (2, 535),
    "poa-n100-1": (12, 1_582),
    "bar-n200-1": (22, 1_819),
}
"""Vehicles and minutes, as published with the instances."""


@click.command()
@data_option
@shared.strategy
@shared.settings
def main(data: PublicData, strategy: str | None, options: dict[str, str]) -> None:
    checked_run(generate("city", options={"orders": 3}), strategy)  # Compiles.
    click.echo("| instance | unserved | vehicles | best known | minutes | best known | gap | seconds |")
    click.echo("|---" * 8 + "|")
    for name, (vehicles, minutes) in BEST_KNOWN.items():
        scenario = import_file("sartori-buriol", data.path(f"sartori-buriol/{name}.txt"))
        began = time.perf_counter()
        ours = checked_run(scenario, strategy, options=options).summary
        gap = f"{ours.distance_km / minutes - 1:+.1%}" if ours.vehicles_used == vehicles else "-"
        click.echo(
            f"| {name} | {ours.requests - ours.served} | {ours.vehicles_used} | {vehicles} "
            f"| {ours.distance_km:,.0f} | {minutes:,} | {gap} | {time.perf_counter() - began:.1f} |"
        )


if __name__ == "__main__":
    main()
