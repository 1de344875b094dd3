"""What `slack_share` buys and costs on the Rnd8 days of 100 requests: `python -m benchmarks.slack`."""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import click
from matplotlib.figure import Figure

from benchmarks.common.commands import measure_scenario, referee_option
from benchmarks.common.data import MEASURED, PublicData, data_option
from benchmarks.common.settings import stated_settings
from dayrunner_scheduling.rules.patient import Patient

DEFAULT_SHARE: float = Patient.model_fields["slack_share"].default
SHARES = sorted({0, 0.03, 0.1, 0.25, 0.5, 0.75, 1, DEFAULT_SHARE})
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "slack-share.png"


class SlackPoint(NamedTuple):
    """Means over the days."""

    share: float
    km: float
    door_min: float


def plot(points: Sequence[SlackPoint], days: int, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([point.door_min for point in points], [point.km for point in points], "o-", color="#0072b2")
    for share, km, door_min in points:
        label = f"{share:g}" + (", default" if share == DEFAULT_SHARE else "")
        axes.annotate(label, (door_min, km), xytext=(0, 9), textcoords="offset points", rotation=50)
    axes.set(
        title=f"Each point is a slack_share: Rnd8, 100 requests, mean of {days} days",
        xlabel="mean minutes to the door",
        ylabel="km a day",
    )
    axes.margins(0.16)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)


@click.command(context_settings={"ignore_unknown_options": True})
@data_option
@referee_option
@click.option(
    "--share", "shares", type=click.FloatRange(0, 1), multiple=True, default=SHARES, show_default=True
)
@click.option("--days", type=click.IntRange(1), help="Only the first days.")
@click.option("--out", type=click.Path(path_type=Path, dir_okay=False), default=PICTURE, help="The picture.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(
    data: PublicData,
    referee: Path | None,
    shares: tuple[float, ...],
    days: int | None,
    out: Path,
    arguments: tuple[str, ...],
) -> None:
    """ARGUMENTS go to `dayrunner run`. The picture is docs/images/slack-share.png unless --out is given."""
    out.parent.mkdir(parents=True, exist_ok=True)
    scenarios, points = [data.rnd8(100, instance) for instance in MEASURED[:days]], []
    click.echo(f"{stated_settings(scenarios[0], arguments)}\n")
    click.echo(
        "| slack_share | on time | km a day | minutes to the door | working hours |\n" + "|--:" * 5 + "|"
    )
    for share in sorted(shares):
        options = (*arguments, "--set", f"waiting.slack_share={share}")
        runs = [measure_scenario(day, options, referee) for day in scenarios]
        km, door_min, hours = (
            mean(run[figure] for run in runs) for figure in ("distance_km", "door_min_mean", "working_hours")
        )
        on_time, orders = sum(r["served"] - r["late"] for r in runs), sum(r["requests"] for r in runs)
        click.echo(f"| {share:g} | {on_time:,} of {orders:,} | {km:,.0f} | {door_min:.1f} | {hours:.1f} |")
        points.append(SlackPoint(share, km, door_min))
    plot(points, len(scenarios), out)
    click.echo(f"\nWrote {out}")


if __name__ == "__main__":
    main()
