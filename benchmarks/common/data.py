"""Public data sets. They are not part of the project; docs/studies.md says where each comes from."""

import csv
from dataclasses import dataclass
from pathlib import Path

import click

from dayrunner.importers import import_file
from dayrunner_core.inputs.scenario import Scenario

DEFAULT_FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"
MEASURED = range(10)
"""The Rnd8 instances to measure on. Numbers 10 to 19 are history, and the only ones to tune on."""


@dataclass(frozen=True)
class PublicData:
    folder: Path = DEFAULT_FOLDER

    def path(self, name: str) -> Path:
        """A file or folder of the data, such as `solomon/RC201.txt`."""
        path = self.folder / name
        if not path.exists():
            raise click.UsageError(f"{path} does not exist; name the folder of the public data with --data")
        return path

    def rnd8(self, requests: int, instance: int) -> Scenario:
        return import_file("mitrovic-minic", self.path(f"mitrovic-minic/{_rnd8(requests, instance)}.txt"))

    def authors_km(self, requests: int, instance: int) -> float:
        """What Mitrović-Minić's own double-horizon method drove on an Rnd8 instance."""
        return float(self.reference("mitrovic-minic")[_rnd8(requests, instance)]["distance_km"])

    def reference(self, data_set: str) -> dict[str, dict[str, str]]:
        """The rows of a data set's published results, by instance."""
        with self.path(f"{data_set}/reference.csv").open(encoding="utf-8", newline="") as file:
            return {row["instance"]: row for row in csv.DictReader(file)}


def _rnd8(requests: int, instance: int) -> str:
    return f"Rnd8_10h_{requests}_{instance:03}"


data_option = click.option(
    "--data",
    type=click.Path(path_type=Path, file_okay=False),
    default=DEFAULT_FOLDER,
    envvar="DAYRUNNER_PUBLIC_DATA",
    callback=lambda context, option, folder: PublicData(folder),
    metavar="DIR",
    help="The folder of the public data sets.  [default: ../shared/data]",
)
