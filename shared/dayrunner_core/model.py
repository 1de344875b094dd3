"""Requests, shifts and visits. Times are whole seconds since the Unix epoch; distances are whole metres."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, NoReturn

NEVER = 2**40
"""A time or duration that sets no upper limit."""

ALWAYS = -NEVER
"""A time that sets no lower limit."""

DAY_S = 86_400
_LOAD_TOLERANCE = 1e-4  # Allows for rounding in sums of floats, and in the engine's integer loads.

Place = tuple[float, float]
"""Latitude and longitude in degrees, or x and y in km, as the operation's travel model has it."""

Quantities = dict[str, float]
"""Amounts by dimension. The plain `load` and `capacity` columns use the name ""."""

StopKind = Literal["pickup", "delivery"]
VisitKind = Literal["pickup", "delivery", "reposition", "break", "end"]


class ReadOnlyDict(dict[str, Any]):
    """Plug-ins are shown the state's own objects, so the dictionaries inside those must refuse changes."""

    def __new__(cls, items: Any = ()) -> Any:
        """`dataclasses.asdict` rebuilds the type from pairs. Like any copy, its result may be changed."""
        return super().__new__(cls) if isinstance(items, dict) else dict(items)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this dictionary belongs to the operation's state; change a copy of it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


class Window(NamedTuple):
    """The earliest start of service at a stop, the latest start that is on time, and its duration."""

    opens_at: int
    due_at: int
    service_s: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """Something to carry.

    Without a `pickup` it is loaded where its courier's shift starts. Without a `delivery` it is
    served once collected, and takes up room for the rest of that shift.
    """

    id: str
    created_at: int
    pickup: Place | None = None
    delivery: Place | None = None
    ready_at: int = ALWAYS
    pickup_by: int = NEVER
    deliver_after: int = ALWAYS
    due_at: int = NEVER
    pickup_s: int = 0
    delivery_s: int = 0
    load: Quantities = field(default_factory=dict)
    skills: tuple[str, ...] = ()
    priority: int = 0
    max_ride_s: int = NEVER

    def __post_init__(self) -> None:
        object.__setattr__(self, "load", ReadOnlyDict(self.load))

    @property
    def first_place(self) -> Place:
        place = self.pickup or self.delivery
        assert place is not None
        return place

    @property
    def deadline(self) -> int:
        """The last moment at which the request can be begun on time."""
        return min(self.pickup_by, self.due_at)

    def window(self, kind: StopKind) -> Window:
        """A collection has no delivery, so `due_at` applies to its pickup."""
        if kind == "delivery":
            return Window(self.deliver_after, self.due_at, self.delivery_s)
        return Window(self.ready_at, self.pickup_by if self.delivery else self.deadline, self.pickup_s)

    def place(self, kind: StopKind, shift: "Shift") -> Place:
        return (self.pickup if kind == "pickup" else self.delivery) or shift.start


@dataclass(frozen=True, slots=True, kw_only=True)
class Break:
    after: int
    by: int
    duration_s: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Shift:
    """A vehicle on a day. A dimension missing from `capacity` has no limit."""

    vehicle_id: str
    start: Place
    end: Place | None = None
    starts_at: int = ALWAYS
    ends_at: int = NEVER
    speed_kmh: float | None = None
    profile: str = ""
    capacity: Quantities = field(default_factory=dict)
    skills: tuple[str, ...] = ()
    rest: Break | None = None  # The courier's break.

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", ReadOnlyDict(self.capacity))

    @property
    def key(self) -> str:
        """Identifies the shift, since a vehicle may have several."""
        return f"{self.vehicle_id}@{max(self.starts_at, 0)}"

    def has_skills_for(self, request: Request) -> bool:
        return all(skill in self.skills for skill in request.skills)

    def can_hold(self, load: Quantities) -> bool:
        return all(size <= self.capacity.get(name, size) + _LOAD_TOLERANCE for name, size in load.items())


class Stop(NamedTuple):
    """A request's pickup or its delivery, as an element of a route."""

    request_id: str
    kind: StopKind


Route = tuple[Stop, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Visit:
    """A drive and what is done at its end, with times: planned, under way or finished."""

    kind: VisitKind
    request_id: str | None = None
    place: Place
    set_off_at: int
    arrived_at: int
    service_start: int
    service_end: int
    metres: int
    drive_s: int
    """The planned driving time. Couriers' reports change the four times above, but not this."""
    opens_at: int = ALWAYS
    estimated: bool = False
    """The road server could not be asked, so `metres` and `drive_s` follow a straight line."""
    shape: str = ""
    """The road taken, as an encoded polyline; empty for a straight line."""

    @property
    def stop(self) -> Stop | None:
        if self.request_id is None or (self.kind != "pickup" and self.kind != "delivery"):
            return None
        return Stop(self.request_id, self.kind)

    @property
    def service_s(self) -> int:
        return self.service_end - self.service_start


def add_load(total: Quantities, load: Quantities, sign: int = 1) -> Quantities:
    """Return `total` with `load` added, or taken off when `sign` is -1."""
    return total | {name: total.get(name, 0.0) + sign * amount for name, amount in load.items()}
