"""Requests, shifts, depots and visits. Times are whole seconds since the Unix epoch; distances are metres."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, NoReturn

NEVER = 2**40
"""A time or duration that sets no upper limit."""

ALWAYS = -NEVER
"""A time that sets no lower limit."""

DAY_S = 86_400
LOAD_TOLERANCE = 1e-4  # Allows for rounding in sums of floats, and in the engine's integer loads.

Place = tuple[float, float]
"""Latitude and longitude in degrees, or x and y in km, as the operation's travel model has it."""

Quantities = dict[str, float]
"""Amounts by dimension. The plain `load` and `capacity` columns use the name ""."""

Span = tuple[int, int]
"""When a time window opens, and when it closes."""

StopKind = Literal["pickup", "delivery"]
VisitKind = Literal["pickup", "delivery", "reposition", "break", "end"]
ReportedKind = Literal["pickup", "delivery", "reposition", "break", "end", "return"]
"""A visit as couriers see it. Routes and the journal have a return as the delivery of a returning job."""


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

    Without a `pickup` it is a depot order, loaded at a depot. Without a `delivery` it is a collection,
    which is served once collected, and takes up room until it is unloaded at a depot.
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
    pickup_windows: tuple[Span, ...] = ()
    """In order, if there are several. `ready_at` and `pickup_by` then span them all."""
    delivery_windows: tuple[Span, ...] = ()
    pickup_setup_s: int = 0
    delivery_setup_s: int = 0
    collect_load: Quantities = field(default_factory=dict)
    """Taken on at the delivery, and unloaded like a collection."""
    depot: str = ""
    """The id of the depot where it is loaded or unloaded; empty for any."""
    asap: bool = False
    """Each minute from ready to the start of its last stop has a price, and no waiting rule may add one."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "load", ReadOnlyDict(self.load))
        object.__setattr__(self, "collect_load", ReadOnlyDict(self.collect_load))

    @property
    def first_place(self) -> Place:
        place = self.pickup or self.delivery
        assert place is not None
        return place

    @property
    def deadline(self) -> int:
        """The last moment at which the request can be begun on time."""
        return min(self.pickup_by, self.due_at)

    @property
    def has_times(self) -> bool:
        """Whether it has any time of its own besides `created_at`."""
        return max(self.ready_at, self.deliver_after) > ALWAYS or self.deadline < NEVER

    @property
    def lacks_deadline(self) -> bool:
        """Whether neither a deadline nor `asap` says when it is wanted."""
        return self.deadline == NEVER and not self.asap

    @property
    def last_kind(self) -> StopKind:
        """The stop that serves it."""
        return "pickup" if self.delivery is None else "delivery"

    def window(self, kind: StopKind) -> Window:
        """A collection has no delivery, so `due_at` applies to its pickup."""
        if kind == "delivery":
            return Window(self.deliver_after, self.due_at, self.delivery_s)
        return Window(self.ready_at, self.pickup_by if self.delivery else self.deadline, self.pickup_s)

    def windows(self, kind: StopKind) -> tuple[Span, ...]:
        """Empty unless the stop has several."""
        return self.pickup_windows if kind == "pickup" else self.delivery_windows

    def window_at(self, kind: StopKind, start: int) -> Span:
        """The window against which service at `start` is judged: the last one that has opened."""
        windows = self.windows(kind) or (self.window(kind)[:2],)
        return max((span for span in windows if span[0] <= start), default=windows[0])

    def setup_s(self, kind: StopKind) -> int:
        return self.pickup_setup_s if kind == "pickup" else self.delivery_setup_s

    @property
    def is_paired(self) -> bool:
        """Whether it has both places, and so is neither a depot order nor a collection."""
        return self.pickup is not None and self.delivery is not None

    def is_loading(self, kind: str) -> bool:
        """Whether this stop is the pickup of a depot order."""
        return kind == "pickup" and self.pickup is None

    def collected(self, kind: StopKind) -> Quantities | None:
        """What this stop takes on for a depot, or None. A collection may have no stated load."""
        if kind == "pickup":
            return self.load if self.delivery is None else None
        return self.collect_load if any(self.collect_load.values()) else None

    def place(self, kind: StopKind, shift: "Shift") -> Place:
        """For a depot order's pickup this is the shift's start, although the route may name a depot."""
        return (self.pickup if kind == "pickup" else self.delivery) or shift.start


@dataclass(frozen=True, slots=True, kw_only=True)
class Depot:
    """A place where vehicles load and unload. The id "" stands for the start of the courier's own shift."""

    id: str
    place: Place
    opens_at: int = ALWAYS
    closes_at: int = NEVER
    daily: bool = False
    """The hours hold every day, and are seconds after local midnight."""
    loading_s: int = 0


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
    max_metres: int = NEVER
    max_stops: int = NEVER
    max_working_s: int = NEVER
    per_km: float | None = None
    """With `per_hour` and `per_vehicle`: this shift's own price, in place of the operation's."""
    per_hour: float | None = None
    per_vehicle: float | None = None
    depot_until: int = NEVER
    """Loading and unloading at a depot must be over by then."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", ReadOnlyDict(self.capacity))

    @property
    def key(self) -> str:
        """Identifies the shift, since a vehicle may have several."""
        return f"{self.vehicle_id}@{max(self.starts_at, 0)}"

    def has_skills_for(self, request: Request) -> bool:
        return all(skill in self.skills for skill in request.skills)

    def can_carry(self, request: Request) -> bool:
        """Whether the empty vehicle has room for it."""
        return self.can_hold(request.load) and (
            not request.collect_load or self.can_hold(request.collect_load)
        )

    def can_hold(self, load: Quantities) -> bool:
        return all(size <= self.capacity.get(name, size) + LOAD_TOLERANCE for name, size in load.items())


class Stop(NamedTuple):
    """A request's pickup or its delivery, as an element of a route."""

    request_id: str
    kind: StopKind


Route = tuple[Stop, ...]

Via = Mapping[Stop, str]
"""The depots on a route, by id. A depot order's pickup is made there; any other stop follows an unloading."""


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
    depot: str | None = None
    """The id of the depot, if the visit loads or unloads there."""
    setup_s: int = 0
    """The set-up time that has been spent at this place by the end of the visit."""
    added_drive_s: int = 0
    """With `added_service_s`: what the learned pace adds to the stated times. It may be negative."""
    added_service_s: int = 0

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


def by_creation(request: Request) -> int:
    """The sort key of a day's requests."""
    return request.created_at
