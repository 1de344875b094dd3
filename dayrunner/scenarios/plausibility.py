"""Finds values that are valid alone but implausible beside the rest of the scenario."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from statistics import median_low

from dayrunner.geography import KM_PER_DEGREE
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.rows import RequestTable, ShiftTable
from dayrunner.scenarios.timestamps import TIME_COLUMNS, timestamps_in
from dayrunner_core.errors import suggest
from dayrunner_core.model import Place
from dayrunner_core.settings import Settings

MAX_DAYS_FROM_MIDDLE = 366
SKILLS_NOTED = 10
NEAR_KM = 100
"""A place this close to the centre is never suspected of swapped coordinates."""
DISTRICT_KM = 8
"""How far rounding to a tenth of a degree can move a place."""


def check_time_span(tables: Sequence[TableRecords]) -> None:
    """Refuse dates far from the others, since a mistyped year would make the replay run for years."""
    days = [day.toordinal() for *_, day in _dates(tables)]
    if not days or max(days) - min(days) <= MAX_DAYS_FROM_MIDDLE:
        return
    start_days = [
        day.toordinal() for _, _, name, day in _dates(tables) if name in ("created_at", "shift_start")
    ]
    middle = median_low(start_days or days)
    for table, number, name, day in _dates(tables):
        if (away := abs(day.toordinal() - middle)) > MAX_DAYS_FROM_MIDDLE:
            cause = (
                f"{name}: {day} is {away:,} days from the middle of the scenario; "
                f"the limit on its time span is {MAX_DAYS_FROM_MIDDLE} days either way"
            )
            table.refuse(number, cause)


def check_places(fleet: TableRecords, others: Sequence[TableRecords], radius_km: float) -> None:
    """Refuse 0, 0, swapped coordinates, and a request or a depot far from every vehicle."""
    places = [(table, *found) for table in (fleet, *others) for found in places_in(table)]
    real = [(table, place) for table, _, _, place in places if place != (0, 0)]
    # Locate the service area from the fleet if possible, since every request may have swapped coordinates.
    fleet_places = [place for table, place in real if table is fleet]
    references = fleet_places if len(set(fleet_places)) >= 3 else [place for _, place in real] or [(0, 0)]
    middle = median_low(lat for lat, _ in references), median_low(lon for _, lon in references)
    centre = min(references, key=lambda place: rough_km(place, middle))
    districts = {(round(lat, 1), round(lon, 1)) for lat, lon in fleet_places} or {centre}
    for table, number, prefix, (lat, lon) in places:
        away_km = rough_km((lat, lon), centre)
        if away_km <= min(NEAR_KM, radius_km):
            continue
        cause = f"{prefix}lat, {prefix}lon: {lat:g}, {lon:g} is far outside the service area"
        if (lat, lon) == (0, 0):
            table.refuse(number, f"{cause}; it is what a failed address look-up leaves")
        elif away_km > NEAR_KM and rough_km((lon, lat), centre) < min(away_km / 5, radius_km):
            table.refuse(number, f"{cause}; latitude and longitude look swapped")
        elif away_km > radius_km and table is fleet:
            note = f"{table.path.name}: some vehicles are more than {radius_km:g} km from the others"
            table.diagnostics.note(note)
        elif all(rough_km((lat, lon), district) > radius_km + DISTRICT_KM for district in districts):
            table.refuse(number, f"{cause} (rules.service_radius_km is {radius_km:g})")


def check_unused_columns(
    requests: RequestTable, shifts: ShiftTable, settings: Settings, diagnostics: Diagnostics
) -> None:
    """Report loads that no capacity limits, skills that no vehicle has, and profiles that have no effect."""
    columns = {name: name.removeprefix("collect_") for name in requests.records.columns}
    loads = {name: load for name, load in columns.items() if load.partition("_")[0] == "load"}
    limited = {
        n.replace("capacity", "load", 1) for n in shifts.records.columns if n.partition("_")[0] == "capacity"
    }
    for name, load in sorted(loads.items()):
        if not limited or load in limited:
            continue
        capacity = load.replace("load", "capacity", 1)
        # Loads and collections are compared apart, so that a right `load_kg` hides no `collect_load_kgs`.
        spare = [n.removeprefix("load_") for n in limited if name.removesuffix(load) + n not in loads]
        cause = f"{name}: {shifts.records.path.name} has no column {capacity}, so nothing limits it"
        if hint := suggest(load.removeprefix("load_"), spare):
            diagnostics.refuse(f"{requests.records.path}, {cause}{hint}")
        else:
            diagnostics.note(f"{requests.records.path.name}, {cause}")
    _note_skills_nobody_has(requests, shifts)
    if settings.travel.model != "osrm" and any(item.row.profile for item in shifts.items):
        diagnostics.note(f"{shifts.records.path.name}, profile: only the travel model 'osrm' uses it")


def _note_skills_nobody_has(requests: RequestTable, shifts: ShiftTable) -> None:
    offered = {skill for item in shifts.items for skill in item.row.skills}
    lacking = defaultdict[str, list[int]](list)
    for item in requests.items:
        for skill in set(item.row.skills) - offered:
            lacking[skill].append(item.number)
    for skill, numbers in sorted(lacking.items())[:SKILLS_NOTED]:
        requests.records.note_rows(numbers, f"no vehicle has the skill {skill!r}{suggest(skill, offered)}")


def _dates(tables: Sequence[TableRecords]) -> Iterator[tuple[TableRecords, int, str, date]]:
    """Each cell's distinct dates, with its table, row and column."""
    for table in tables:
        for name in (name for name in table.columns if name in TIME_COLUMNS):
            for number, value in zip(table.row_numbers, table.columns[name], strict=True):
                for day in dict.fromkeys(map(datetime.date, timestamps_in(value))):
                    yield table, number, name, day


def places_in(table: TableRecords) -> Iterator[tuple[int, str, Place]]:
    for prefix in ("start_", "end_", "pickup_", "delivery_", ""):
        lats, lons = (table.columns.get(prefix + axis, ()) for axis in ("lat", "lon"))
        for number, lat, lon in zip(table.row_numbers, lats, lons, strict=False):
            if lat is not None and lon is not None and abs(lat) <= 90 and abs(lon) <= 180:
                yield number, prefix, (lat, lon)


def rough_km(one: Place, other: Place) -> float:
    """An approximate distance, which is enough to tell whether a place is far outside the city."""
    east = ((one[1] - other[1] + 180) % 360 - 180) * math.cos(math.radians(other[0]))
    return KM_PER_DEGREE * math.hypot(one[0] - other[0], east)
