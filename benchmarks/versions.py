"""This version beside another on the meal days: `python -m benchmarks.versions OTHER/.venv/bin/dayrunner`."""

import json
import tempfile
from pathlib import Path

import click

from benchmarks.common.commands import DAYRUNNER, measure, referee_option, timed
from benchmarks.common.data import MEAL_DAYS, PublicData, data_option
from dayrunner.scenarios import save


@click.command()
@data_option
@referee_option
@click.argument("other", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--only", type=click.Choice(MEAL_DAYS), multiple=True, default=("bucaramanga", "medellin"))
@click.option("--strategy", "strategies", multiple=True, default=("insertion", "foresight"))
def main(
    data: PublicData, referee: Path | None, other: Path, only: tuple[str, ...], strategies: tuple[str, ...]
) -> None:
    """OTHER is the `dayrunner` command of another installation. Times are of the whole command."""
    click.echo(
        "| day | strategy | s | the other's s | time ÷ its | cost ÷ its |\n|---|---" + "|--:" * 4 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        tiny, theirs = Path(folder) / "tiny", Path(folder) / "theirs"
        timed(other, "generate", "city", "--set", "orders=3", "--out", tiny)
        for command in (DAYRUNNER, (other,)):
            timed(*command, "run", tiny, "--out", theirs)  # Compiles the kernels.
        for name in only:
            save(data.scenario(name), day := Path(folder) / name)
            for strategy in strategies:
                ours = measure(day, Path(folder) / "ours", ("--strategy", strategy), referee)
                seconds, _ = timed(other, "run", day, "--out", theirs, "--strategy", strategy)
                summary = json.loads((theirs / "summary.json").read_text())
                if ours["served"] < summary["served"]:
                    raise click.ClickException(f"{name}: {strategy} serves fewer than in the other version")
                click.echo(
                    f"| {name} | `{strategy}` | {ours['seconds']:.1f} | {seconds:.1f} "
                    f"| {ours['seconds'] / seconds:.2f} | {ours['cost'] / summary['cost']:.4f} |"
                )


if __name__ == "__main__":
    main()
