"""A depot's morning list, beside PyVRP, at scale and posted to `serve`: `python -m benchmarks.depots`."""

import asyncio
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import mean
from typing import Any

import aiohttp
import click

from benchmarks.common.commands import measure_scenario, referee_option
from benchmarks.common.data import PublicData, data_option
from benchmarks.serve import serving
from dayrunner.generators import generate
from dayrunner.importers import import_file
from dayrunner.importers.vrplib import UNTIMED_UNITS_PER_KM
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.travel.geometric import Geometric
from dayrunner_simulation.script import moved

PARTS = ("vrplib", "lists", "serve")
LIST_SIZES = (100, 1_000, 10_000)
POSTED_ORDERS, WATCHED_S, LOOK_EVERY_S = 500, 60, 2


def run_all_on_time(scenario: Scenario, referee: Path | None) -> dict[str, Any]:
    run = measure_scenario(scenario, (), referee)
    if run["late"] or run["served"] < run["requests"]:
        raise click.ClickException(f"{scenario.settings.name}: not every order was served on time")
    return run


def pyvrp_km(path: Path, is_timed: bool, limit_s: float) -> float:
    """With its defaults, and legs rounded to a thousandth of a unit. Reading the file is not timed."""
    import pyvrp

    best = pyvrp.solve(pyvrp.read(path, "exact"), pyvrp.stop.MaxRuntime(limit_s), collect_stats=False).best
    km = best.distance() / 1000 / (1 if is_timed else UNTIMED_UNITS_PER_KM)
    return km if best.is_feasible() else float("inf")


def vrplib(data: PublicData, referee: Path | None) -> None:
    click.echo("| instance | orders | ÷ best known | PyVRP ÷ best known | s | MB |\n|---" + "|--:" * 5 + "|")
    shares: dict[str, list[tuple[float, float]]] = {"without reloads": [], "with reloads": [], "all": []}
    for name, row in data.reference("vrplib").items():
        scenario = import_file("vrplib", path := data.path(f"vrplib/{name}.vrp"))
        run = run_all_on_time(scenario, referee)
        # In its own process, since a command's peak memory starts from that of this one.
        with ProcessPoolExecutor(1) as pool:
            is_timed = scenario.requests[0].due_at is not None
            theirs_km = pool.submit(pyvrp_km, path, is_timed, run["seconds"]).result()
        ours, theirs = (km / float(row["distance_km"]) for km in (run["distance_km"], theirs_km))
        reloads = "VEHICLES_RELOAD_DEPOT_SECTION" in path.read_text()
        for group in ("with reloads" if reloads else "without reloads", "all"):
            shares[group].append((ours, theirs))
        click.echo(
            f"| {name} | {run['requests']:,} | {ours:.4f} | {theirs:.4f} "
            f"| {run['seconds']:.1f} | {run['megabytes']:.0f} |"
        )
    for group, pairs in shares.items():
        ours, theirs = map(mean, zip(*pairs, strict=True))
        click.echo(f"| mean, {group} | | {ours:.4f} | {theirs:.4f} | | |")


def lists(referee: Path | None) -> None:
    click.echo("| generated orders | km | vans | s | MB |\n" + "|--:" * 5 + "|")
    for orders in LIST_SIZES:
        run = run_all_on_time(generate("depot", options={"orders": orders}), referee)
        click.echo(
            f"| {orders:,} | {run['distance_km']:,.0f} | {run['vehicles_used']} "
            f"| {run['seconds']:.1f} | {run['megabytes']:.0f} |"
        )


def tomorrows_list() -> Scenario:
    day = generate("depot", options={"orders": POSTED_ORDERS})
    first, zone = day.shifts[0], day.settings.zone
    by = datetime.now(UTC).date() + timedelta(days=1) - first.shift_start.date()
    hours = {"shift_start": first.shift_start + by, "shift_end": first.shift_end + by}
    return replace(
        day,
        requests=tuple(moved(row, by, zone) for row in day.requests),
        shifts=tuple(row.model_copy(update=hours) for row in day.shifts),
    )


async def post_at_once(url: str, day: Scenario, run_km: float) -> None:
    async def call(method: str, path: str = "", body: object = None) -> Any:
        async with http.request(method, f"/v1/operations/depot{path}", json=body) as answer:
            assert answer.status == 200, await answer.text()
            return await answer.json()

    async def planned_km() -> float:
        travel, metres = Geometric(day.settings.travel), 0
        for shift in day.shifts:
            stops = (await call("GET", f"/vehicles/{shift.id}/itinerary"))["stops"]
            places = [(shift.start_x, shift.start_y), *((stop["x"], stop["y"]) for stop in stops)]
            metres += sum(map(travel.metres, places, places[1:]))
        return metres / 1000

    async with aiohttp.ClientSession(url) as http:
        await call("PUT", body=day.settings.model_dump(mode="json"))
        for shift in day.shifts:
            await call("PUT", f"/vehicles/{shift.id}", shift.model_dump(mode="json", exclude_none=True))
        rows = [
            row.model_dump(mode="json", exclude_none=True, exclude={"created_at"}) for row in day.requests
        ]
        began = time.monotonic()
        await call("POST", "/requests", rows)
        while (await call("GET", "/map"))["waiting"]:
            await asyncio.sleep(0.1)
        click.echo(
            f"{len(rows)} orders posted at once all have a courier after {time.monotonic() - began:.1f} s"
        )
        shown_km = 0.0
        while time.monotonic() - began < WATCHED_S:
            if (km := await planned_km()) != shown_km:
                click.echo(f"after {time.monotonic() - began:.0f} s: {km / run_km:.4f} of the km of `run`")
            shown_km = km
            await asyncio.sleep(LOOK_EVERY_S)


@click.command()
@data_option
@referee_option
@click.option("--only", type=click.Choice(PARTS), multiple=True)
def main(data: PublicData, referee: Path | None, only: tuple[str, ...]) -> None:
    """Times are of the whole command. PyVRP gets the same wall time, on the one core that it uses."""
    run_all_on_time(generate("depot", options={"orders": 3}), None)  # Compiles the kernels.
    if "vrplib" in (only or PARTS):
        vrplib(data, referee)
    if "lists" in (only or PARTS):
        lists(referee)
    if "serve" in (only or PARTS):
        run_km = run_all_on_time(day := tomorrows_list(), referee)["distance_km"]
        with serving([]) as url:
            asyncio.run(post_at_once(url, day, run_km))


if __name__ == "__main__":
    main()
