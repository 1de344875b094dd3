"""A request and a shift as users write them: the same fields in a table, on a topic and over HTTP."""

from datetime import datetime, tzinfo
from typing import Annotated, Any, ClassVar, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from dayrunner_core import limits
from dayrunner_core.clock import to_seconds
from dayrunner_core.errors import InputError
from dayrunner_core.model import ALWAYS, NEVER, Break, Place, Quantities, Request, Shift
from dayrunner_core.settings import Minutes, Settings, Speed, Strict


def _within_year_limits(moment: datetime) -> datetime:
    if not limits.FIRST_YEAR <= moment.year <= limits.LAST_YEAR:
        raise ValueError(f"{moment.isoformat()} is outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return moment


def _number_as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


def _split_skills(given: Any) -> Any:
    if isinstance(given, str):
        return [skill.strip() for skill in given.split("|") if skill.strip()]
    return () if given is None else given


Id = Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_CHARS), BeforeValidator(_number_as_text)]
Moment = Annotated[datetime, AfterValidator(_within_year_limits)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Kilometres = Annotated[float, Field(ge=-limits.MAX_COORDINATE_KM, le=limits.MAX_COORDINATE_KM)]
Quantity = Annotated[float, Field(ge=0, le=limits.MAX_QUANTITY)]
Skills = Annotated[
    tuple[Id, ...],
    Field(max_length=limits.MAX_SKILLS),
    BeforeValidator(_split_skills, json_schema_input_type=str | list[Id] | None),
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


def request_fields(request: Request, settings: Settings, zone: tzinfo) -> dict[str, Any]:
    """The fields, except `created_at`, of the row that resolves to this request. Times are in `zone`."""
    times = {name: getattr(request, name) for name in ("ready_at", "pickup_by", "deliver_after", "due_at")}
    return {
        "id": request.id,
        **place_fields(request.pickup, settings, "pickup_"),
        **place_fields(request.delivery, settings, "delivery_"),
        **{name: datetime.fromtimestamp(at, zone) for name, at in times.items() if ALWAYS < at < NEVER},
        "pickup_minutes": request.pickup_s / 60,
        "delivery_minutes": request.delivery_s / 60,
        **quantity_fields("load", request.load),
        "skills": request.skills,
        "priority": request.priority,
        "max_ride_minutes": None if request.max_ride_s == NEVER else request.max_ride_s / 60,
    }


class _Row(Strict):
    """Takes one family of extra fields, `<measure>_<name>`, for further dimensions of load."""

    model_config = ConfigDict(extra="allow")
    measure: ClassVar[str]
    __pydantic_extra__: dict[str, Quantity | None] = Field(init=False)

    @classmethod
    def takes_extra(cls, name: str) -> bool:
        return name.startswith(f"{cls.measure}_") and len(cls.measure) + 1 < len(name) <= limits.MAX_ID_CHARS

    @model_validator(mode="after")
    def _limit_dimensions(self) -> Self:
        if len(self.__pydantic_extra__) > limits.MAX_LOAD_DIMENSIONS:
            raise ValueError(f"more than {limits.MAX_LOAD_DIMENSIONS} {self.measure}_<name> fields")
        return self

    def _quantities(self) -> Quantities:
        named = {
            name.removeprefix(f"{self.measure}_"): value for name, value in self.__pydantic_extra__.items()
        }
        named[""] = getattr(self, self.measure)
        return {name: value for name, value in sorted(named.items()) if value is not None}

    def _time(self, name: str, zone: ZoneInfo, default: int) -> int:
        moment = getattr(self, name)
        return default if moment is None else to_seconds(moment, zone)

    def _require_order(self, zone: ZoneInfo, *pairs: tuple[str, str]) -> None:
        for earlier, later in pairs:
            if self._time(later, zone, NEVER) < self._time(earlier, zone, ALWAYS):
                raise InputError(
                    f"{later}: {getattr(self, later).isoformat()} is before "
                    f"{earlier}, {getattr(self, earlier).isoformat()}"
                )


class RequestRow(_Row):
    """A request. `load_<name>` fields add dimensions of load."""

    measure = "load"

    id: Id
    created_at: Moment | None = None
    pickup_lat: Latitude | None = None
    pickup_lon: Longitude | None = None
    pickup_x: Kilometres | None = None
    pickup_y: Kilometres | None = None
    delivery_lat: Latitude | None = None
    delivery_lon: Longitude | None = None
    delivery_x: Kilometres | None = None
    delivery_y: Kilometres | None = None
    ready_at: Moment | None = None
    pickup_by: Moment | None = None
    deliver_after: Moment | None = None
    due_at: Moment | None = None
    pickup_minutes: Minutes | None = None
    delivery_minutes: Minutes | None = None
    load: Quantity | None = None
    skills: Skills = ()
    priority: Annotated[int, Field(ge=-limits.MAX_PRIORITY, le=limits.MAX_PRIORITY)] | None = None
    max_ride_minutes: Minutes | None = None
    cancelled_at: Moment | None = None

    def resolve(self, settings: Settings, now: int) -> Request:
        """Check the fields against each other. `cancelled_at` is left out: no strategy may know of it."""
        zone = settings.zone
        pickup, delivery = read_place(self, "pickup_", settings), read_place(self, "delivery_", settings)
        if pickup is None and delivery is None:
            a, b = settings.travel.axes
            pairs = f"pickup_{a} and pickup_{b}, delivery_{a} and delivery_{b}"
            raise InputError(f"pickup_{a}: no place is given; fill {pairs}, or both pairs")
        self._require_order(
            zone, ("ready_at", "pickup_by"), ("deliver_after", "due_at"), ("created_at", "cancelled_at")
        )
        return Request(
            id=self.id,
            created_at=self._time("created_at", zone, now),
            pickup=pickup,
            delivery=delivery,
            ready_at=self._time("ready_at", zone, ALWAYS),
            pickup_by=self._time("pickup_by", zone, NEVER),
            deliver_after=self._time("deliver_after", zone, ALWAYS),
            due_at=self._time("due_at", zone, NEVER),
            pickup_s=round(60 * (self.pickup_minutes or 0)),
            delivery_s=round(60 * (self.delivery_minutes or 0)),
            load=self._quantities(),
            skills=tuple(sorted(set(self.skills))),
            priority=self.priority or 0,
            max_ride_s=NEVER if self.max_ride_minutes is None else round(60 * self.max_ride_minutes),
        )


class ShiftRow(_Row):
    """A vehicle's shift. `capacity_<name>` fields limit the matching `load_<name>`."""

    measure = "capacity"

    id: Id
    start_lat: Latitude | None = None
    start_lon: Longitude | None = None
    start_x: Kilometres | None = None
    start_y: Kilometres | None = None
    end_lat: Latitude | None = None
    end_lon: Longitude | None = None
    end_x: Kilometres | None = None
    end_y: Kilometres | None = None
    shift_start: Moment | None = None
    shift_end: Moment | None = None
    speed_kmh: Speed | None = None
    profile: Id | None = None
    """Which road server measures this vehicle's trips."""
    capacity: Quantity | None = None
    skills: Skills = ()
    break_after: Moment | None = None
    break_by: Moment | None = None
    break_minutes: Minutes | None = None
    fails_at: Moment | None = None

    def resolve(self, settings: Settings) -> Shift:
        """Check the fields against each other. `fails_at` is left out: no strategy may know of it."""
        zone = settings.zone
        start = read_place(self, "start_", settings)
        if start is None:
            raise InputError(f"start_{settings.travel.axes[0]}: a start place is needed")
        self._require_order(
            zone,
            ("shift_start", "shift_end"),
            ("break_after", "break_by"),
            ("shift_start", "break_by"),
            ("break_after", "shift_end"),
        )
        return Shift(
            vehicle_id=self.id,
            start=start,
            end=read_place(self, "end_", settings),
            starts_at=self._time("shift_start", zone, ALWAYS),
            ends_at=self._time("shift_end", zone, NEVER),
            speed_kmh=self.speed_kmh,
            profile=self.profile or "",
            capacity=self._quantities(),
            skills=tuple(sorted(set(self.skills))),
            rest=self._break(zone),
        )

    def _break(self, zone: ZoneInfo) -> Break | None:
        if self.break_minutes is None and (self.break_after or self.break_by):
            raise InputError("break_minutes: missing, although the break has a window")
        if not self.break_minutes:
            return None
        return Break(
            after=self._time("break_after", zone, ALWAYS),
            by=self._time("break_by", zone, NEVER),
            duration_s=round(60 * self.break_minutes),
        )
