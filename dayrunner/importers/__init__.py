"""Public formats, read as scenarios."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dayrunner_core.inputs.scenario import Scenario

FORMATS = {
    "li-lim": "dayrunner.importers.li_lim:read",
    "mitrovic-minic": "dayrunner.importers.mitrovic_minic:read",
    "rappi": "dayrunner.importers.rappi:read",
    "sartori-buriol": "dayrunner.importers.sartori_buriol:read",
    "solomon": "dayrunner.importers.solomon:read",
    "vroom": "dayrunner.importers.vroom:read",
    "vrplib": "dayrunner.importers.vrplib:read",
}
"""Import paths, so that `--help` can list the formats without loading their readers."""


def import_file(format: str, path: Path | str) -> "Scenario":
    """Read one instance of a public format."""
    from pydantic import ValidationError

    from dayrunner_core.errors import InputError, explain, suggest

    if format not in FORMATS:
        raise InputError(f"unknown format {format!r} (known: {', '.join(FORMATS)}){suggest(format, FORMATS)}")
    try:
        scenario: Scenario = resolve_name(FORMATS[format])(Path(path))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    return scenario
