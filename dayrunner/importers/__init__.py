"""Public formats, read as scenarios."""

from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dayrunner_core.inputs.scenario import Scenario

FORMATS = {
    "contest": "dayrunner.importers.contest:read",
    "grubhub": "dayrunner.importers.grubhub:read",
    "li-lim": "dayrunner.importers.li_lim:read",
    "mitrovic-minic": "dayrunner.importers.mitrovic_minic:read",
    "rappi": "dayrunner.importers.rappi:read",
    "sartori-buriol": "dayrunner.importers.sartori_buriol:read",
    "solomon": "dayrunner.importers.solomon:read",
    "vroom": "dayrunner.importers.vroom:read",
    "vrplib": "dayrunner.importers.vrplib:read",
}
"""Import paths, so that `--help` can list the formats without loading their readers."""
FORMATS_WITH_SETTINGS = ("contest", "vroom")
"""Their readers take the settings after the path."""


def import_file(format: str, path: Path | str, options: Mapping[str, object] | None = None) -> "Scenario":
    """Read one instance of a public format. Option values may be text."""
    from pydantic import ValidationError

    from dayrunner_core.errors import InputError, explain, suggest

    if format not in FORMATS:
        raise InputError(f"unknown format {format!r} (known: {', '.join(FORMATS)}){suggest(format, FORMATS)}")
    if options and format not in FORMATS_WITH_SETTINGS:
        raise InputError(f"format {format!r} has no settings, but {next(iter(options))!r} is set")
    reader = resolve_name(FORMATS[format])
    try:
        scenario: Scenario = reader(Path(path), options) if options else reader(Path(path))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    return scenario
