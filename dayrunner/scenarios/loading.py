"""From a folder to a scenario."""

import csv
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from dayrunner.tables.writing import unguard
from dayrunner_core.errors import InputError, explain
from dayrunner_core.rows import RequestRow, ShiftRow
from dayrunner_core.scenario import Scenario
from dayrunner_core.settings import Settings

Row = TypeVar("Row", RequestRow, ShiftRow)


def load(folder: Path | str, skip_bad_rows: bool = False) -> Scenario:
    folder = Path(folder)
    try:
        return Scenario(
            settings=Settings.model_validate(tomllib.loads((folder / "scenario.toml").read_text())),
            requests=_rows(folder / "requests.csv", RequestRow),
            shifts=_rows(folder / "vehicles.csv", ShiftRow),
            history=tuple(_rows(path, RequestRow) for path in sorted(folder.glob("history/*.csv"))),
        )
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    except ValidationError as error:
        raise InputError(f"{folder}: {explain(error)}") from None


def _rows(path: Path, model: type[Row]) -> tuple[Row, ...]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return tuple(
            model.model_validate({name: unguard(cell) for name, cell in row.items() if cell})
            for row in csv.DictReader(file)
        )
