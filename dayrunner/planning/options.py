"""What `plan` is told besides the file, read from text or from Python's own types."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, ValidationError

from dayrunner.scenarios.loads import Dimension
from dayrunner.scenarios.settings_file import FileOptions, TableOptions, zone_name
from dayrunner.scenarios.vocabulary import snake_case
from dayrunner.tables.cells import read_number, shown
from dayrunner.tables.coordinates import read_coordinates
from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.times import TimeFormats
from dayrunner.tables.windows import read_windows
from dayrunner_core.errors import InputError, explain
from dayrunner_core.inputs.fields import Latitude, Longitude, Quantity
from dayrunner_core.limits import FIRST_YEAR, LAST_YEAR
from dayrunner_core.settings import Costs, Minutes, ServerUrl, Settings, Speed, Strict, TravelSettings
from dayrunner_core.travel.roads import USUAL_DETOUR

MAX_VEHICLES = 1_000
USUAL_STOP_MINUTES = 5
PER_LATE_MINUTE = 20
"""In km. A list is planned ahead, so it should be late only where no vehicle can be on time."""

Hours = tuple[datetime.timedelta, datetime.timedelta]
"""Since midnight. The end may be on the next day."""


def _place(given: object) -> object:
    if not isinstance(given, str):
        return given
    plain = re.fullmatch(r"\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*", given)
    return plain.groups() if plain else read_coordinates(given)


def _capacities(given: object) -> object:
    """`800`, `800 kg`, `800kg, 6m3` or `pallets=4`."""
    if isinstance(given, int | float):
        return {"": given}
    if not isinstance(given, str):
        return given or {}
    capacities = {}
    for part in re.split(r";|,(?!\d)|(?<=[a-zA-Z³]),|(?<=m3),", given):
        name, equals, amount = part.strip().rpartition("=")
        if not equals and (found := re.fullmatch(r"([\d.,]+) *(\w*)", amount)):
            amount, name = found.groups()
        name = snake_case(name).removeprefix("load_")
        try:
            capacities[(Dimension.called(name).unit or Dimension(name)).name] = read_number(amount, None)
        except AmbiguityError:
            raise ValueError(
                f"{shown(amount)} may have decimals or thousands; write it as 1200 or 1.2"
            ) from None
    return capacities


def _hours(given: object) -> object:
    if not isinstance(given, str):
        return given
    (start, end), *more = read_windows(given, TimeFormats(ZoneInfo("UTC"))) or ((None, None),)
    if more or not (isinstance(start, datetime.timedelta) and isinstance(end, datetime.timedelta)):
        raise ValueError(f"{shown(given)} is not a start and an end such as 08:00-17:00")
    return start, end if end > start else end + datetime.timedelta(days=1)


class PlanOptions(Strict):
    depot: Annotated[tuple[Latitude, Longitude], BeforeValidator(_place)]
    vehicles: int = Field(ge=1, le=MAX_VEHICLES)
    capacity: Annotated[dict[str, Quantity], BeforeValidator(_capacities)] = {}  # noqa: RUF012 - pydantic copies it
    """By dimension. "" stands for whatever load the file has."""
    shift: Annotated[Hours | None, BeforeValidator(_hours)] = None
    date: (
        Annotated[datetime.date, Field(ge=datetime.date(FIRST_YEAR, 1, 2), le=datetime.date(LAST_YEAR, 1, 1))]
        | None
    ) = None
    timezone: str | None = None
    stop_minutes: Minutes | None = None
    speed_kmh: Speed | None = None
    osrm: ServerUrl | None = None
    files: FileOptions = FileOptions()

    @classmethod
    def of(cls, reading: Mapping[str, Any], **given: Any) -> Self:
        """`reading` has the keys of `[files]` and of `[files.requests]` side by side."""
        table = {
            key: value for key, value in reading.items() if key in TableOptions.model_fields and key != "file"
        }
        files = {key: value for key, value in reading.items() if key not in table} | {"requests": table}
        try:
            options = cls.model_validate(
                {key: value for key, value in given.items() if value is not None} | {"files": files}
            )
            options.settings("")
        except ValidationError as error:
            raise InputError(explain(error)) from None
        return options.model_copy(update={"files": options.files.model_copy(update={"date": options.date})})

    def settings(self, name: str) -> Settings:
        travel: dict[str, Any] = (
            {"model": "osrm", "url": self.osrm} if self.osrm else {"detour": USUAL_DETOUR}
        )
        return Settings(
            name=name,
            timezone=zone_name(self.timezone or "UTC"),
            travel=TravelSettings(**travel | ({"speed_kmh": self.speed_kmh} if self.speed_kmh else {})),
            costs=Costs(per_late_minute=PER_LATE_MINUTE),
        )
