"""VRPLIB instances with one depot on a plane: capacities, and optionally windows and release times."""

from datetime import datetime, timedelta
from pathlib import Path

from dayrunner.importers.lines import Line, plane_settings
from dayrunner.importers.nodes import fleet_size
from dayrunner.importers.vrplib_file import VrplibFile, parse
from dayrunner_core import limits
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Place

MIDNIGHT = datetime(2026, 3, 16)
"""Minute 0."""
UNTIMED_UNITS_PER_KM = 100
"""Where nothing is timed the scale is free, and this gives the X instances the size of a city."""
SPARE_VEHICLES = 10
"""Added to the number that the demand fills, where the file sets no limit on the fleet."""

_NODE_FIELDS = {
    "DEMAND_SECTION": ("load",),
    "SERVICE_TIME_SECTION": ("delivery_minutes",),
    "TIME_WINDOW_SECTION": ("deliver_after", "due_at"),
    "RELEASE_TIME_SECTION": ("ready_at",),
}
_TIME_SECTIONS = ("TIME_WINDOW_SECTION", "RELEASE_TIME_SECTION")
_KNOWN = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "CAPACITY", "SERVICE_TIME", "EDGE_WEIGHT_TYPE"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_SECTION", "DEPOT_SECTION"),
    "VEHICLES_RELOAD_DEPOT_SECTION",  # Every vehicle may reload anyway.
    *_NODE_FIELDS,
)
_TYPES = ("CVRP", "VRPTW", "CVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR")

Fields = dict[str, object]


def read(path: Path) -> Scenario:
    """Each customer gets a delivery from the depot, known from the start."""
    file = parse(path)
    _require_supported(file)
    is_timed = any(section in file.sections for section in _TIME_SECTIONS)
    units_per_km = 1 if is_timed else UNTIMED_UNITS_PER_KM
    places = [(x / units_per_km, y / units_per_km) for x, y in file.by_node("NODE_COORD_SECTION", 2)]
    terms = _terms_by_node(file)
    requests = []
    for number, line in enumerate(file.sections["NODE_COORD_SECTION"][1:], start=1):
        x, y = places[number]
        fields = {"id": f"r{number}", "created_at": MIDNIGHT, "delivery_x": x, "delivery_y": y}
        with line.locating_errors():
            requests.append(RequestRow.model_validate(fields | terms[number]))
    return Scenario(
        settings=plane_settings(file.text("NAME", path.stem)),
        requests=tuple(requests),
        shifts=_fleet(file, places[0], terms[0], demand=sum(row.load or 0 for row in requests)),
    )


def _require_supported(file: VrplibFile) -> None:
    for key, allowed in (("TYPE", _TYPES), ("EDGE_WEIGHT_TYPE", ("EUC_2D",))):
        if (value := file.text(key, allowed[0])).upper() not in allowed:
            raise file.entry(key).error(f"{key} is {value[:40]!r}; the import takes {', '.join(allowed)}")
    for name, line in file.entries.items():
        if name not in _KNOWN:
            raise line.error(f"the import cannot honour {name[:40]}")
    if file.number("DIMENSION") < 2:
        raise file.entry("DIMENSION").error("DIMENSION must count a depot and at least one customer")
    for line in file.sections.get("DEPOT_SECTION", ()):
        if line.numbers(1) not in ([1], [-1]):
            raise line.error("the import takes one depot, which is node 1")


def _terms_by_node(file: VrplibFile) -> list[Fields]:
    """Each node's load and times, as the fields of a request."""
    terms: list[Fields] = [{} for _ in file.sections["NODE_COORD_SECTION"]]
    if "SERVICE_TIME" in file.entries:
        minutes = file.number("SERVICE_TIME")
        _require_range(file.entry("SERVICE_TIME"), "SERVICE_TIME", [minutes], limits.MAX_DURATION_MINUTES)
        terms = [{"delivery_minutes": minutes} for _ in terms]
    for section, names in _NODE_FIELDS.items():
        if section not in file.sections and section != "DEMAND_SECTION":
            continue
        rows = file.by_node(section, len(names))
        limit = limits.MAX_QUANTITY if section == "DEMAND_SECTION" else limits.MAX_DURATION_MINUTES
        convert = _at_minute if section in _TIME_SECTIONS else float
        for fields, row, line in zip(terms, rows, file.sections[section], strict=True):
            _require_range(line, section, row, limit)
            fields.update(zip(names, map(convert, row), strict=True))
    return terms


def _at_minute(minute: float) -> datetime:
    return MIDNIGHT + timedelta(seconds=round(60 * minute))


def _require_range(line: Line, name: str, values: list[float], limit: float) -> None:
    if values != sorted(values):
        raise line.error(f"{name}: the window ends before it starts")
    for value in values:
        if not 0 <= value <= limit:
            raise line.error(f"{name}: {value:g} is outside 0 to {limit:,.0f}")


def _fleet(file: VrplibFile, depot: Place, hours: Fields, demand: float) -> tuple[ShiftRow, ...]:
    capacity = file.number("CAPACITY")
    if not 0 < capacity <= limits.MAX_QUANTITY:
        raise file.entry("CAPACITY").error(f"CAPACITY must be above 0 and at most {limits.MAX_QUANTITY:,.0f}")
    if "VEHICLES" in file.entries:
        vehicles = fleet_size(file.entry("VEHICLES"), file.number("VEHICLES"))
    else:
        vehicles = fleet_size(file.entry("CAPACITY"), demand // capacity + SPARE_VEHICLES)
    fields = {
        **dict(zip(("start_x", "start_y", "end_x", "end_y"), depot * 2, strict=True)),
        "shift_start": hours.get("deliver_after", MIDNIGHT),
        "shift_end": hours.get("due_at"),
        "capacity": capacity,
    }
    with file.sections["NODE_COORD_SECTION"][0].locating_errors():
        return tuple(ShiftRow.model_validate({"id": f"v{number}", **fields}) for number in range(vehicles))
