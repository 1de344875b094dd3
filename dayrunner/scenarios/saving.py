"""Saves a scenario as a folder of TOML and CSV files."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from dayrunner.scenarios.matrix_file import write_matrix
from dayrunner.tables.writing import write_table
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario

OWN_COLUMNS, VROOM_INPUT = "own-columns.csv", "vroom-input.json"
"""What `plan` and `import vroom` keep of their input. A scenario that replaces theirs removes these."""
_PARTS = (
    *("scenario.toml", "requests.csv", "vehicles.csv", "depots.csv", "matrix.csv", "history"),
    *(OWN_COLUMNS, VROOM_INPUT),
)


def save(scenario: Scenario, folder: Path | str) -> None:
    """Write the scenario, replacing one that is there. Other files in the folder are left alone."""
    folder = Path(folder)
    existing = [name for name in _PARTS if (folder / name).exists()]
    if existing and "scenario.toml" not in existing:
        raise InputError(f"{folder}: holds {existing[0]} but is no scenario, so it was left as it is")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=folder) as scratch:
            _write(scenario, Path(scratch))
            for name in _PARTS:
                if (folder / name).exists():
                    os.replace(folder / name, Path(scratch, f"old-{name}"))
                if Path(scratch, name).exists():
                    os.replace(Path(scratch, name), folder / name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def _write(scenario: Scenario, folder: Path) -> None:
    settings = scenario.settings
    stated: dict[str, Any] = settings.model_dump(exclude_defaults=True) | {"timezone": settings.timezone}
    essentials = settings.travel.model_dump(include={"model", "speed_kmh"})
    stated["travel"] = essentials | stated.get("travel", {})
    (folder / "scenario.toml").write_text(tomli_w.dumps(stated), encoding="utf-8")
    _write_rows(folder / "requests.csv", scenario.requests)
    _write_rows(folder / "vehicles.csv", scenario.shifts)
    if scenario.depots:
        _write_rows(folder / "depots.csv", scenario.depots)
    if scenario.matrix.rows:
        write_matrix(folder / "matrix.csv", scenario.matrix)
    digits = max(2, len(str(len(scenario.history))))
    for number, day in enumerate(scenario.history, start=1):
        (folder / "history").mkdir(exist_ok=True)
        _write_rows(folder / "history" / f"day-{number:0{digits}}.csv", day)


def _write_rows(path: Path, rows: Sequence[RequestRow | ShiftRow | DepotRow]) -> None:
    records = [row.model_dump(exclude={"type"}) for row in rows]
    in_use = {name for record in records for name, value in record.items() if value not in (None, ())}
    columns = [name for name in dict.fromkeys(n for record in records for n in record) if name in in_use]
    write_table(path, columns or ["id"], ([_as_cell(record.get(n)) for n in columns] for record in records))


def _as_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return "|".join(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value
