"""Dispatch under delays, and with customers who wait: `python -m benchmarks.waiting`."""

import csv
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from statistics import mean
from typing import Any

import click

from benchmarks.common.commands import measure, measure_scenario, referee_option, warm_up
from benchmarks.common.data import MEASURED, PublicData, data_option
from benchmarks.common.settings import stated_settings, with_changed
from benchmarks.common.statistics import ratio
from dayrunner.generators import generate
from dayrunner.generators.city import ORDERS_PER_COURIER
from dayrunner.importers import import_file
from dayrunner.scenarios import save
from dayrunner_core.inputs.scenario import Scenario

TRAVEL_NOISE, TRAVEL_BIAS = 0.25, 1.3
GRUBHUB_DAYS = [
    f"0{halved}50t{travel}s{schedule}p{preparation}"
    for halved in "or"
    for travel in (100, 75)
    for schedule in (1, 2)
    for preparation in (100, 125)
]
HANDOVER_MINUTES = 2
"""Grubhub's score takes the door to be half-way through the delivery stop."""
CITY = {"couriers": 25, "orders": 25 * ORDERS_PER_COURIER, "asap": 0.5}


@dataclass(frozen=True)
class Bench:
    data: PublicData
    referee: Path | None
    arguments: tuple[str, ...]
    days: int | None

    def run(self, day: Scenario) -> dict[str, Any]:
        return measure_scenario(day, self.arguments, self.referee)

    def report(self, name: str, day: Scenario, runs: list[dict[str, Any]], result: str) -> None:
        served, orders = (sum(run[figure] for run in runs) for figure in ("served", "requests"))
        click.echo(
            f"| {name} | {served:,} of {orders:,} | {result} | {max(run['seconds'] for run in runs):.1f} "
            f"| {stated_settings(day, self.arguments)} |"
        )


def noise(bench: Bench) -> None:
    instances = MEASURED[: bench.days]
    days = [with_changed(bench.data.rnd8(100, n), "simulation", travel_noise=TRAVEL_NOISE) for n in instances]
    runs = [bench.run(day) for day in days]
    missed = 1 - sum(run["served"] - run["late"] for run in runs) / sum(run["requests"] for run in runs)
    km = ratio([run["distance_km"] for run in runs], [bench.data.authors_km(100, n) for n in instances])
    bench.report(
        "Rnd8-100", days[0], runs, f"{missed:.2%} late or unserved, {km.value:.4f} of the author's km"
    )


def bias(bench: Bench) -> None:
    day = bench.data.scenario("pereira-scarce")
    told = bench.run(slower := slowed(day, TRAVEL_BIAS))
    bench.report(f"pereira-scarce, speeds ÷ {TRAVEL_BIAS}", slower, [told], f"cost {told['cost']:,.0f}")
    run = bench.run(biased := with_changed(day, "simulation", travel_bias=TRAVEL_BIAS))
    result = f"cost {run['cost']:,.0f}, {run['cost'] / told['cost']:.4f} of that when told"
    bench.report("pereira-scarce", biased, [run], result)


def slowed(day: Scenario, factor: float) -> Scenario:
    """The day with its true speeds stated, where drives take `factor` times as long."""
    shifts = tuple(
        row.model_copy(update={"speed_kmh": row.speed_kmh and row.speed_kmh / factor}) for row in day.shifts
    )
    return replace(
        with_changed(day, "travel", speed_kmh=day.settings.travel.speed_kmh / factor), shifts=shifts
    )


def grubhub(bench: Bench) -> None:
    runs, minutes = [], []
    for name in GRUBHUB_DAYS[: bench.days]:
        day = import_file("grubhub", bench.data.path(f"grubhub/{name}"))
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            save(day, scratch / "day")
            runs.append(measure(scratch / "day", scratch / "out", bench.arguments, bench.referee))
            minutes.append(minutes_from_order_to_door(scratch / "out" / "outcomes.csv"))
        click.echo(f"{name}: {minutes[-1]:.2f} minutes", err=True)
    bench.report("Grubhub", day, runs, f"{mean(minutes):.2f} minutes to the door, the mean of the days")


def minutes_from_order_to_door(outcomes: Path) -> float:
    with outcomes.open(encoding="utf-8-sig", newline="") as file:
        served = [row for row in csv.DictReader(file) if row["status"] == "served"]
    waits = (
        datetime.fromisoformat(row["delivered_at"]) - datetime.fromisoformat(row["created_at"])
        for row in served
    )
    return HANDOVER_MINUTES + mean(wait / timedelta(minutes=1) for wait in waits)


def city(bench: Bench) -> None:
    run = bench.run(day := generate("city", options=CITY))
    result = (
        f"{run['reassignments'] / run['requests']:.3f} reassignments an order, {run['distance_km']:,.0f} km, "
        f"{run['late']} late, asap at the door in {run['asap_door_min_mean']:.1f} minutes"
    )
    bench.report(f"city, {' '.join(f'{key}={value}' for key, value in CITY.items())}", day, [run], result)


PARTS: dict[str, Callable[[Bench], None]] = {"noise": noise, "bias": bias, "grubhub": grubhub, "city": city}


@click.command(context_settings={"ignore_unknown_options": True})
@data_option
@referee_option
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True)
@click.option("--days", type=click.IntRange(1), help="Only the first days of noise and grubhub.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(
    data: PublicData,
    referee: Path | None,
    only: tuple[str, ...],
    days: int | None,
    arguments: tuple[str, ...],
) -> None:
    """ARGUMENTS go to `dayrunner run`. The time is that of the slowest day."""
    warm_up(arguments)
    click.echo("| days | served | result | s | run with |\n|---|--:|---|--:|---|")
    for name in only or PARTS:
        PARTS[name](Bench(data, referee, arguments, days))


if __name__ == "__main__":
    main()
