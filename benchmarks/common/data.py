"""Public data sets. They are not part of the project; docs/data.md says where each comes from."""

import csv
import os
from dataclasses import dataclass, replace
from pathlib import Path

import click

from dayrunner.importers import import_file, rappi
from dayrunner.scenarios import load
from dayrunner_core.inputs.scenario import Scenario

FOLDER_VARIABLE = "DAYRUNNER_PUBLIC_DATA"
DEFAULT_FOLDER = Path(os.environ.get(FOLDER_VARIABLE) or Path(__file__).parents[2] / "data").resolve()
"""Where tests and benchmarks look, unless a benchmark is given `--data`."""
HOW_TO_GET = f"see docs/data.md, or set {FOLDER_VARIABLE} to the folder of the public data"
MEASURED = range(10)
"""The Rnd8 instances to measure on. Numbers 10 to 19 are history, and the only ones to tune on."""
RAPPI_INSTANCES = {"pereira": "22", "bucaramanga": "21", "medellin": "14"}
MEAL_DAYS = ("pereira", "pereira-scarce", "bucaramanga", "medellin")


@dataclass(frozen=True)
class PublicData:
    folder: Path = DEFAULT_FOLDER

    def path(self, name: str) -> Path:
        """A file or folder of the data, such as `solomon/RC201.txt`."""
        path = self.folder / name
        if not path.exists():
            raise click.UsageError(f"{path} does not exist; {HOW_TO_GET}")
        return path

    def scenario(self, name: str) -> Scenario:
        """A meal day from Rappi's own files if they are present; otherwise the folder `scenarios/<name>`."""
        if name == "pereira-scarce":
            return with_scarce_fleet(self.scenario("pereira"), "Pereira, with one shift in eight")
        if instance := RAPPI_INSTANCES.get(name):
            raw, converted = self.folder / "rappi" / instance, self.folder / "scenarios" / name
            if raw.exists():
                # The importer only notes missing history, but the figures depend on it.
                for earlier in rappi.HISTORY_INSTANCES.get(instance, ()):
                    self.path(f"rappi/{earlier}/{rappi.ORDERS_FILE}")
                return import_file("rappi", raw)
            if not converted.exists():
                raise click.UsageError(f"neither {raw} nor {converted} exists; {HOW_TO_GET}")
        return load(self.path(f"scenarios/{name}"))

    def rnd8(self, requests: int, instance: int) -> Scenario:
        return import_file("mitrovic-minic", self.path(f"mitrovic-minic/{_rnd8(requests, instance)}.txt"))

    def authors_km(self, requests: int, instance: int) -> float:
        """The distance of Mitrović-Minić's own double-horizon method on an Rnd8 instance."""
        return float(self.reference("mitrovic-minic")[_rnd8(requests, instance)]["distance_km"])

    def reference(self, data_set: str) -> dict[str, dict[str, str]]:
        """The rows of a data set's published results, by instance."""
        with self.path(f"{data_set}/reference.csv").open(encoding="utf-8", newline="") as file:
            return {row["instance"]: row for row in csv.DictReader(file)}


def with_scarce_fleet(day: Scenario, name: str) -> Scenario:
    """The same orders with every eighth shift, counting from the first."""
    return replace(day, settings=day.settings.model_copy(update={"name": name}), shifts=day.shifts[::8])


def _rnd8(requests: int, instance: int) -> str:
    return f"Rnd8_10h_{requests}_{instance:03}"


DATA_HELP = f"The folder of the public data sets.  [default: ${FOLDER_VARIABLE}, else data/ in the clone]"
data_option = click.option(
    "--data",
    type=click.Path(path_type=Path, file_okay=False),
    default=DEFAULT_FOLDER,
    callback=lambda context, option, folder: PublicData(folder),
    metavar="DIR",
    help=DATA_HELP,
)
