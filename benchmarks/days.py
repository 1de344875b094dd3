"""Whole days through `dayrunner run`, with wall time and memory: `python -m benchmarks.days`."""

import tempfile
from pathlib import Path
from typing import Any

import click

from benchmarks.common.commands import DAYRUNNER, measure, referee_option, timed
from benchmarks.common.data import MEAL_DAYS, MEASURED, PublicData, data_option
from benchmarks.common.statistics import ratio
from benchmarks.yardstick import yardstick
from dayrunner.scenarios import save

DAYS = ("start-up", "rnd8-100", "rnd8-500", *MEAL_DAYS)


def row(name: str, runs: list[dict[str, Any]], result: str) -> str:
    def total(figure: str) -> str:
        return f"{sum(run[figure] for run in runs):,.0f}"

    def worst(figure: str) -> float:
        return float(max(run[figure] for run in runs))

    return (
        f"| {name} | {total('served')} of {total('requests')} | {total('late')} | {result} "
        f"| {worst('seconds'):.1f} | {worst('megabytes'):.0f} | {worst('decision_ms_p99'):.1f} |"
    )


def start_up(scratch: Path) -> str:
    timed(*DAYRUNNER, "generate", "city", "--set", "orders=3", "--out", scratch / "tiny")
    tiny = (*DAYRUNNER, "run", scratch / "tiny", "--out", scratch / "out")
    cold, warm = (timed(*tiny, NUMBA_CACHE_DIR=str(scratch / "cache"))[0] for _ in range(2))
    demo = timed(*DAYRUNNER, "demo", "--out", scratch / "demo", NUMBA_CACHE_DIR=str(scratch / "cache"))[0]
    usage = timed(*DAYRUNNER, "--help")[0]
    return f"first run {cold:.1f} s, second {warm:.1f} s, demo {demo:.1f} s, --help {usage:.2f} s"


@click.command(context_settings={"ignore_unknown_options": True})
@data_option
@click.option("--only", type=click.Choice(DAYS), multiple=True)
@referee_option
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(data: PublicData, only: tuple[str, ...], referee: Path | None, arguments: tuple[str, ...]) -> None:
    """ARGUMENTS go to `dayrunner run`. Time, memory and the answer's p99 are those of the worst day."""
    click.echo(
        "| days | served | late | against the reference | s | MB | answer p99, ms |\n" + "|---" * 7 + "|"
    )
    for name in only or DAYS:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            if name == "start-up":
                click.echo(start_up(scratch), err=True)
            elif name in MEAL_DAYS:
                save(day := data.scenario(name), scratch / "day")
                run, baseline = measure(scratch / "day", scratch / "out", arguments, referee), yardstick(day)
                share = (run["distance_km"] + run["lateness_min"]) / baseline.cost
                click.echo(row(name, [run], f"{share:.4f}, {run['served'] - baseline.served:+} served"))
            else:
                size, runs = int(name.removeprefix("rnd8-")), []
                for instance in MEASURED:
                    save(data.rnd8(size, instance), scratch / str(instance))
                    runs.append(measure(scratch / str(instance), scratch / "out", arguments, referee))
                km = ratio([run["distance_km"] for run in runs], [data.authors_km(size, n) for n in MEASURED])
                click.echo(row(name, runs, f"{km.value:.4f} ({km.low:.3f} to {km.high:.3f})"))


if __name__ == "__main__":
    main()
