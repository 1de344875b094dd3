"""The types of the fields that rows and commands share, and how places and loads are spread over fields."""

import re
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
    TypeAdapter,
    WithJsonSchema,
)

from dayrunner_core import limits
from dayrunner_core.errors import InputError
from dayrunner_core.model import Place, Quantities
from dayrunner_core.settings import Settings, TimeOfDay


def _within_year_limits(moment: datetime) -> datetime:
    if not limits.FIRST_YEAR <= moment.year <= limits.LAST_YEAR:
        raise ValueError(f"{moment.isoformat()} is outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return moment


def _number_as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


def _date_as_its_end(given: Any) -> Any:
    is_date = type(given) is date or (isinstance(given, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", given))
    return f"{given}T23:59:59" if is_date else given


def _split_list(given: Any) -> Any:
    if isinstance(given, str):
        return [item.strip() for item in given.split("|") if item.strip()]
    return () if given is None else given


def _split_window(given: Any) -> Any:
    if isinstance(given, str) and given.count("/") != 1:
        raise ValueError(f"expected a window as START/END, not {given[:80]!r}")
    return [moment.strip() for moment in given.split("/")] if isinstance(given, str) else given


def _window_as_text(window: tuple[datetime, datetime]) -> str:
    return "/".join(moment.isoformat() for moment in window)


Id = Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_CHARS), BeforeValidator(_number_as_text)]
Moment = Annotated[datetime, AfterValidator(_within_year_limits)]
Deadline = Annotated[Moment, BeforeValidator(_date_as_its_end)]
"""A date without a time means the end of that day."""
FreeText = Annotated[str, Field(max_length=limits.MAX_FIELD_CHARS), BeforeValidator(_number_as_text)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Kilometres = Annotated[float, Field(ge=-limits.MAX_COORDINATE_KM, le=limits.MAX_COORDINATE_KM)]
Quantity = Annotated[float, Field(ge=0, le=limits.MAX_QUANTITY)]
Skills = Annotated[
    tuple[Id, ...],
    Field(max_length=limits.MAX_SKILLS),
    BeforeValidator(_split_list, json_schema_input_type=str | list[Id] | None),
]
TimeWindow = Annotated[
    tuple[Moment, Deadline],
    BeforeValidator(_split_window, json_schema_input_type=str),
    PlainSerializer(_window_as_text, return_type=str),
]
TimeWindows = Annotated[
    tuple[TimeWindow, ...],
    Field(max_length=limits.MAX_WINDOWS),
    BeforeValidator(_split_list, json_schema_input_type=str | list[str] | None),
]
DepotTime = Annotated[
    Annotated[TimeOfDay, Tag("time of day")] | Annotated[Moment, Tag("moment")],
    Discriminator(lambda given: "time of day" if isinstance(given, str) and len(given) <= 5 else "moment"),
    # Not `oneOf`: a validator that ignores `format` would find 06:30 in both forms.
    WithJsonSchema({"anyOf": [TypeAdapter(form).json_schema() for form in (TimeOfDay, datetime)]}),
]


def read_place(fields: object, prefix: str, settings: Settings) -> Place | None:
    """Read `<prefix>lat` and `<prefix>lon`, or `<prefix>x` and `<prefix>y`, as the travel model needs."""
    wanted = settings.travel.axes
    for axis in ("x", "y") if settings.travel.geographic else ("lat", "lon"):
        if getattr(fields, prefix + axis) is not None:
            raise InputError(
                f"{prefix}{axis}: travel model {settings.travel.model!r} "
                f"takes {prefix}{wanted[0]} and {prefix}{wanted[1]}"
            )
    first, second = (getattr(fields, prefix + axis) for axis in wanted)
    if first is None and second is None:
        return None
    if first is None or second is None:
        missing, given = wanted if first is None else wanted[::-1]
        raise InputError(f"{prefix}{missing}: missing, although {prefix}{given} is given")
    return first, second


def place_fields(place: Place | None, settings: Settings, prefix: str = "") -> dict[str, Any]:
    """The inverse of `read_place`."""
    return {prefix + axis: value for axis, value in zip(settings.travel.axes, place or (), strict=False)}


def quantity_fields(measure: str, amounts: Quantities) -> dict[str, Any]:
    return {f"{measure}_{name}" if name else measure: amount for name, amount in amounts.items()}
