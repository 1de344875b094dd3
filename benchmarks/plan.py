"""Wall time of `dayrunner plan`, from an Excel file of orders to the drivers' sheets."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import click
from openpyxl import Workbook

DEPOT = (40.42, -3.69)
SLOTS = (None, None, "09:00-12:00", "10:00-14:00", "13:00-16:00")


def write_orders(path: Path, count: int, seed: int) -> None:
    random, book = Random(seed), Workbook(write_only=True)
    sheet = book.create_sheet("Orders")
    sheet.append(["Order no", "Address", "Latitude", "Longitude", "Time slot", "Weight (kg)", "Notes"])
    for number in range(1, count + 1):
        place = (round(random.gauss(degrees, 0.03), 5) for degrees in DEPOT)
        terms = random.choice(SLOTS), random.randint(1, 40), random.choice([None, None, "Ring twice"])
        sheet.append([f"SO-{number:04}", f"Street {number}, Madrid", *place, *terms])
    book.save(path)


@click.command()
@click.option("--orders", default=100, show_default=True)
@click.option("--seeds", default=5, show_default=True)
def main(orders: int, seeds: int) -> None:
    click.echo("| seed | seconds | served | late | km |\n|---|---|---|---|---|")
    for seed in (-1, *range(seeds)):  # The first run may have to compile.
        with tempfile.TemporaryDirectory() as folder:
            write_orders(path := Path(folder, "orders.xlsx"), orders, seed)
            fleet = ["--vehicles", str(max(orders // 20, 1)), "--capacity", "600kg"]
            arguments = ["plan", str(path), "--depot", "{},{}".format(*DEPOT), *fleet, "--out", folder]
            began = time.perf_counter()
            subprocess.run([sys.executable, "-m", "dayrunner", *arguments], check=True, capture_output=True)
            seconds, summary = (
                time.perf_counter() - began,
                json.loads(Path(folder, "summary.json").read_text()),
            )
        if seed >= 0:
            figures = summary["served"], summary["late"], round(summary["distance_km"], 1)
            click.echo(f"| {seed} | {seconds:.1f} | {' | '.join(map(str, figures))} |")


if __name__ == "__main__":
    main()
