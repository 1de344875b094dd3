"""Ten times the requests and couriers at the same density: `python -m benchmarks.scaling`."""

import tempfile
from pathlib import Path

import click

from benchmarks.common.commands import DAYRUNNER, measure, timed


@click.command(context_settings={"ignore_unknown_options": True})
@click.option("--orders", type=click.IntRange(1), default=600, show_default=True, help="On the smaller day.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(orders: int, arguments: tuple[str, ...]) -> None:
    """ARGUMENTS go to `dayrunner run`. A day of 3 orders shows what starting up costs."""
    click.echo("| orders | served | s | MB |\n|---|---|---|---|")
    runs = []
    for size in (3, orders, 10 * orders):
        with tempfile.TemporaryDirectory() as folder:
            city = Path(folder) / "city"
            timed(*DAYRUNNER, "generate", "city", "--seed", "1", "--set", f"orders={size}", "--out", city)
            runs.append(run := measure(city, Path(folder) / "out", arguments, None))
        click.echo(f"| {size:,} | {run['served']:,} | {run['seconds']:.1f} | {run['megabytes']:.0f} |")
    _, small, large = runs
    times, memory = (large[figure] / small[figure] for figure in ("seconds", "megabytes"))
    click.echo(f"\n{times:.1f} times the time, and {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
