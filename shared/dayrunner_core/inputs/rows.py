"""Requests, shifts and depots as users write them: the same fields in a table, on a topic and over HTTP."""

from datetime import datetime, tzinfo
from typing import Annotated, Any, ClassVar, Self
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, Field, model_validator

from dayrunner_core import limits
from dayrunner_core.clock import to_seconds
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.fields import (
    Deadline,
    DepotTime,
    FreeText,
    Id,
    Kilometres,
    Latitude,
    Longitude,
    Moment,
    Quantity,
    Skills,
    TimeWindows,
    place_fields,
    quantity_fields,
    read_place,
)
from dayrunner_core.model import (
    ALWAYS,
    DAY_S,
    NEVER,
    Break,
    Depot,
    Quantities,
    Request,
    Shift,
    Span,
    StopKind,
)
from dayrunner_core.settings import Minutes, Price, Settings, Speed, Strict

WINDOW_FIELDS: dict[StopKind, tuple[str, str]] = {
    "pickup": ("ready_at", "pickup_by"),
    "delivery": ("deliver_after", "due_at"),
}
"""The two fields that `<kind>_windows` takes the place of."""
DETAIL_FIELDS = (
    *(f"{kind}_{name}" for kind in WINDOW_FIELDS for name in ("address", "name", "phone")),
    "notes",
    "reference",
)
"""A request's text for people, which is kept beside the journal so that it can be deleted."""


def request_fields(request: Request, settings: Settings, zone: tzinfo) -> dict[str, Any]:
    """The fields, except `created_at`, of the row that resolves to this request. Times are in `zone`."""
    times: dict[str, Any] = {}
    for kind, names in WINDOW_FIELDS.items():
        if spans := request.windows(kind):
            times[f"{kind}_windows"] = [[datetime.fromtimestamp(at, zone) for at in span] for span in spans]
        else:
            given = {name: getattr(request, name) for name in names}
            times |= {
                name: datetime.fromtimestamp(at, zone) for name, at in given.items() if ALWAYS < at < NEVER
            }
    return {
        "id": request.id,
        **place_fields(request.pickup, settings, "pickup_"),
        **place_fields(request.delivery, settings, "delivery_"),
        **times,
        "pickup_minutes": request.pickup_s / 60,
        "delivery_minutes": request.delivery_s / 60,
        **quantity_fields("load", request.load),
        "skills": request.skills,
        "priority": request.priority,
        "max_ride_minutes": None if request.max_ride_s == NEVER else request.max_ride_s / 60,
        "pickup_setup_minutes": request.pickup_setup_s / 60 or None,
        "delivery_setup_minutes": request.delivery_setup_s / 60 or None,
        **quantity_fields("collect_load", request.collect_load),
        "depot": request.depot or None,
        "asap": request.asap if request.asap or not request.has_times else None,
    }


def _seconds(minutes: float | None, default: int = 0) -> int:
    return default if minutes is None else round(60 * minutes)


class _Timed(Strict):
    def _time(self, name: str, zone: ZoneInfo, default: int) -> int:
        moment = getattr(self, name)
        return default if moment is None else to_seconds(moment, zone)

    def _require_order(self, zone: ZoneInfo, *pairs: tuple[str, str]) -> None:
        for earlier, later in pairs:
            first, last = getattr(self, earlier), getattr(self, later)
            if first and last and to_seconds(last, zone) < to_seconds(first, zone):
                raise InputError(f"{later}: {last.isoformat()} is before {earlier}, {first.isoformat()}")


class _Row(_Timed):
    """Takes extra fields, `<measure>_<name>`, for further dimensions of each of its `measures`."""

    model_config = ConfigDict(extra="allow")
    measures: ClassVar[tuple[str, ...]]
    __pydantic_extra__: dict[str, Quantity | None] = Field(init=False)

    @classmethod
    def takes_extra(cls, name: str) -> bool:
        return any(
            name.startswith(f"{measure}_") and len(measure) + 1 < len(name) <= limits.MAX_ID_CHARS
            for measure in cls.measures
        )

    @model_validator(mode="after")
    def _limit_dimensions(self) -> Self:
        for measure in self.measures if self.__pydantic_extra__ else ():
            if sum(name.startswith(measure) for name in self.__pydantic_extra__) > limits.MAX_LOAD_DIMENSIONS:
                raise ValueError(f"more than {limits.MAX_LOAD_DIMENSIONS} {measure}_<name> fields")
        return self

    def _quantities(self, measure: str) -> Quantities:
        extra, prefix = self.__pydantic_extra__, f"{measure}_"
        named = {name.removeprefix(prefix): value for name, value in extra.items() if name.startswith(prefix)}
        named[""] = getattr(self, measure)
        return {name: value for name, value in sorted(named.items()) if value is not None}


class RequestRow(_Row):
    """A request. `load_<name>` and `collect_load_<name>` fields add dimensions of load."""

    measures = ("load", "collect_load")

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
    pickup_by: Deadline | None = None
    deliver_after: Moment | None = None
    due_at: Deadline | None = None
    pickup_minutes: Minutes | None = None
    delivery_minutes: Minutes | None = None
    load: Quantity | None = None
    skills: Skills = ()
    priority: Annotated[int, Field(ge=-limits.MAX_PRIORITY, le=limits.MAX_PRIORITY)] | None = None
    max_ride_minutes: Minutes | None = None
    cancelled_at: Moment | None = None
    pickup_windows: TimeWindows = ()
    """Several windows, each as START/END, in place of `ready_at` and `pickup_by`."""
    delivery_windows: TimeWindows = ()
    """The same, in place of `deliver_after` and `due_at`."""
    pickup_setup_minutes: Minutes | None = None
    """Spent once for a visit, however many requests it serves. The longest counts."""
    delivery_setup_minutes: Minutes | None = None
    collect_load: Quantity | None = None
    """Taken on at the delivery, and brought back to a depot."""
    depot: Id | None = None
    """The depot where it is loaded or unloaded; any, if left out."""
    asap: bool | None = None
    """Whether each minute to the door has a price. If left out, true for a request with no time of its own
    that comes in once the day is under way."""
    pickup_address: FreeText | None = None
    """This and the fields below are for people. Dispatch does not read them, and no journal holds them."""
    pickup_name: FreeText | None = None
    pickup_phone: FreeText | None = None
    delivery_address: FreeText | None = None
    delivery_name: FreeText | None = None
    delivery_phone: FreeText | None = None
    notes: FreeText | None = None
    reference: FreeText | None = None
    """The order system's own number. Erasing a request's contacts leaves it."""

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
        pickups, deliveries = self._windows("pickup", zone), self._windows("delivery", zone)
        request = Request(
            id=self.id,
            created_at=self._time("created_at", zone, now),
            pickup=pickup,
            delivery=delivery,
            ready_at=pickups[0][0],
            pickup_by=pickups[-1][1],
            deliver_after=deliveries[0][0],
            due_at=deliveries[-1][1],
            pickup_s=_seconds(self.pickup_minutes),
            delivery_s=_seconds(self.delivery_minutes),
            load=self._quantities("load"),
            skills=tuple(sorted(set(self.skills))),
            priority=self.priority or 0,
            max_ride_s=_seconds(self.max_ride_minutes, NEVER),
            pickup_windows=pickups if len(pickups) > 1 else (),
            delivery_windows=deliveries if len(deliveries) > 1 else (),
            pickup_setup_s=_seconds(self.pickup_setup_minutes),
            delivery_setup_s=_seconds(self.delivery_setup_minutes),
            collect_load=self._quantities("collect_load"),
            depot=self.depot or "",
            asap=bool(self.asap),
        )
        self._require_stops_for_terms(request)
        return request

    def _windows(self, kind: StopKind, zone: ZoneInfo) -> tuple[Span, ...]:
        """At least one, in order. Those that overlap are merged."""
        name, (opens, closes) = f"{kind}_windows", WINDOW_FIELDS[kind]
        if not (listed := getattr(self, name)):
            return ((self._time(opens, zone, ALWAYS), self._time(closes, zone, NEVER)),)
        for single in (opens, closes):
            if getattr(self, single) is not None:
                raise InputError(f"{name}: takes the place of {single}, so give only one of them")
        merged: list[Span] = []
        for start, end in sorted(listed, key=lambda window: to_seconds(window[0], zone)):
            opens_at, closes_at = to_seconds(start, zone), to_seconds(end, zone)
            if closes_at < opens_at:
                raise InputError(f"{name}: {end.isoformat()} is before its start, {start.isoformat()}")
            if merged and opens_at <= merged[-1][1]:
                opens_at, closes_at = merged[-1][0], max(merged.pop()[1], closes_at)
            merged.append((opens_at, closes_at))
        return tuple(merged)

    def _require_stops_for_terms(self, request: Request) -> None:
        collects = request.collected("delivery") is not None
        if request.delivery is None:
            if collects:
                raise InputError("collect_load: needs a delivery place; a collection's own size is its load")
            if self.delivery_windows:
                raise InputError("delivery_windows: needs a delivery place; a collection has pickup_windows")
            if self.pickup_windows and self.due_at:
                raise InputError("pickup_windows: takes the place of a collection's due_at")
        elif request.depot and request.pickup and not collects:
            raise InputError("depot: a request with both places and no collect_load visits no depot")


class ShiftRow(_Row):
    """A vehicle's shift. `capacity_<name>` fields limit the matching `load_<name>`."""

    measures = ("capacity",)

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
    max_km: Annotated[float, Field(ge=0, le=limits.MAX_COORDINATE_KM)] | None = None
    max_stops: Annotated[int, Field(ge=0, le=limits.MAX_QUANTITY)] | None = None
    """Pickups and deliveries. Loading at a depot does not count."""
    max_minutes: Minutes | None = None
    """From the first departure to the end of the last visit."""
    per_km: Price | None = None
    """With `per_hour` and `per_vehicle`: this shift's own price, in place of the operation's."""
    per_hour: Price | None = None
    per_vehicle: Price | None = None
    depot_until: Moment | None = None
    """Loading and unloading at a depot must be over by then, so an early time allows only one trip."""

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
            ("shift_start", "depot_until"),
        )
        return Shift(
            vehicle_id=self.id,
            start=start,
            end=read_place(self, "end_", settings),
            starts_at=self._time("shift_start", zone, ALWAYS),
            ends_at=self._time("shift_end", zone, NEVER),
            speed_kmh=self.speed_kmh,
            profile=self.profile or "",
            capacity=self._quantities("capacity"),
            skills=tuple(sorted(set(self.skills))),
            rest=self._break(zone),
            max_metres=NEVER if self.max_km is None else round(1000 * self.max_km),
            max_stops=NEVER if self.max_stops is None else self.max_stops,
            max_working_s=_seconds(self.max_minutes, NEVER),
            per_km=self.per_km,
            per_hour=self.per_hour,
            per_vehicle=self.per_vehicle,
            depot_until=self._time("depot_until", zone, NEVER),
        )

    def _break(self, zone: ZoneInfo) -> Break | None:
        if self.break_minutes is None and (self.break_after or self.break_by):
            raise InputError("break_minutes: missing, although the break has a window")
        if not self.break_minutes:
            return None
        return Break(
            after=self._time("break_after", zone, ALWAYS),
            by=self._time("break_by", zone, NEVER),
            duration_s=_seconds(self.break_minutes),
        )


class DepotRow(_Timed):
    """A depot. Its hours are two moments, or two local times of day such as 06:30, which hold every day."""

    id: Id
    lat: Latitude | None = None
    lon: Longitude | None = None
    x: Kilometres | None = None
    y: Kilometres | None = None
    opens_at: DepotTime | None = None
    closes_at: DepotTime | None = None
    """Loading and unloading must be over by then."""
    loading_minutes: Minutes | None = None
    """Spent once for each visit."""

    def resolve(self, settings: Settings) -> Depot:
        if (place := read_place(self, "", settings)) is None:
            raise InputError(f"{settings.travel.axes[0]}: a depot needs a place")
        daily = isinstance(self.opens_at, str) or isinstance(self.closes_at, str)
        opens_at, closes_at = self._daily_hours() if daily else self._dated_hours(settings.zone)
        loading_s = _seconds(self.loading_minutes)
        if closes_at - opens_at < loading_s:
            raise InputError("loading_minutes: longer than the depot is open")
        return Depot(
            id=self.id, place=place, opens_at=opens_at, closes_at=closes_at, daily=daily, loading_s=loading_s
        )

    def _dated_hours(self, zone: ZoneInfo) -> Span:
        self._require_order(zone, ("opens_at", "closes_at"))
        return self._time("opens_at", zone, ALWAYS), self._time("closes_at", zone, NEVER)

    def _daily_hours(self) -> Span:
        """Hours that end before they begin run past midnight."""
        opens, closes = self.opens_at or "00:00", self.closes_at or "00:00"
        if not (isinstance(opens, str) and isinstance(closes, str)):
            raise InputError("closes_at: give both hours with a date, or both as a time of day")
        opens_s, closes_s = (3600 * int(text[:2]) + 60 * int(text[3:]) for text in (opens, closes))
        return opens_s, closes_s if closes_s > opens_s else closes_s + DAY_S
