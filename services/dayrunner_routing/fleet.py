"""Finds the couriers near a request, so that work is sized by them and not by the whole fleet."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.clock import midnight
from dayrunner_core.model import ALWAYS, NEVER, Place, Request, Stop, StopKind
from dayrunner_core.pace import Pace
from dayrunner_core.rules.costs import is_in_use, prices_for
from dayrunner_core.rules.workdays import servable_from
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Job, State
from dayrunner_core.travel.geometric import Geometric
from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.engine.least_costs import CourierTerms, PathStop, least_costs
from dayrunner_routing.engine.nearness import Target, approach_km

WAYPOINTS = 3  # Where a courier's plan starts, their next stop and their last.
LONGEST_PATH = 32
"""A route with more stops than this takes too long to bound, and is always priced exactly."""
HARD_KM_PER_LATE_SECOND = 0.05
"""Under hard deadlines a late minute ranks as 3 km. The estimate is too rough to rule a courier out."""
FIRST_RANKED = 64
"""Few callers look past this many couriers, so the others are sorted only when one does."""

_ENDS_AT, _PATH_FIRST, _PATH_LENGTH = map(
    CourierTerms._fields.index, ("ends_at", "path_first", "path_length")
)


@dataclass(frozen=True)
class Fleet:
    """A frozen copy of where every courier is and will be."""

    settings: Settings
    keys: tuple[str, ...]
    anchors: Floats
    """By courier and waypoint: x, y and z in km, and the earliest time there."""
    terms: Floats
    """By courier: the `CourierTerms`."""
    busy: NDArray[np.bool_]
    paths: Floats = field(default_factory=lambda: _no_paths(0))
    """A `PathStop` for each courier's origin and stops. Rows in use never change, so copies share them."""
    pace: Pace = field(default_factory=Pace)

    def copy(self) -> "Fleet":
        return replace(self, anchors=self.anchors.copy(), terms=self.terms.copy(), busy=self.busy.copy())

    def ranked(self, request: Request, now: int) -> tuple[Iterator[str], Iterator[str]]:
        """Couriers with stops planned, and couriers without, each from the most promising on."""
        prices = np.empty(min(len(self.keys), len(self.anchors), len(self.terms)))
        approach_km(self.anchors, self.terms, self._target(request, now), float(now), prices)
        busy = self.busy[: len(prices)]
        return self._by_price(np.where(busy, prices, np.inf)), self._by_price(np.where(busy, np.inf, prices))

    def _by_price(self, prices: Floats) -> Iterator[str]:
        yield from (self.keys[slot] for slot in cheapest(prices, FIRST_RANKED))
        yield from (self.keys[slot] for slot in cheapest(prices, len(prices))[FIRST_RANKED:])

    def least_costs(self, request: Request, now: int) -> Floats:
        """By courier: a cost that inserting this paired request cannot go below, if `has_paths`."""
        own = np.array(
            [_path_stop(self.settings, self.pace, request, kind, 0) for kind in ("pickup", "delivery")], float
        )
        costs, per_late_s = np.empty(len(self.terms)), self.settings.costs.per_late_minute / 60
        least_costs(own, self.paths, self.terms, per_late_s, float(now), costs)
        return costs

    def available(self, now: int, until: int) -> list[str]:
        """The couriers who are on shift and could begin something new in that time."""
        able = (self.terms[:, _ENDS_AT] >= now) & (self.anchors[:, 0, 3] <= until)
        return [self.keys[slot] for slot in np.flatnonzero(able).tolist()]

    def _target(self, request: Request, now: int) -> Target:
        geometry, costs = Geometric(self.settings.travel), self.settings.costs
        trip_km = 0.0
        if request.pickup and request.delivery:
            trip_km = geometry.metres(request.pickup, request.delivery) / 1000
        soft_price = costs.per_late_minute / 60 / max(costs.per_km, 1e-6)
        late_price = HARD_KM_PER_LATE_SECOND if self.settings.rules.deadlines == "hard" else soft_price
        x, y, z = _point(self.settings, request.first_place)
        due_at = min(request.due_at, request.pickup_by + 3600 * trip_km / self.settings.travel.speed_kmh)
        wait_from, wait_price = now, costs.per_wait_minute / 60 / max(costs.per_km, 1e-6) * request.asap
        if request.lacks_deadline:
            wait_from = midnight(max(servable_from(request), now), self.settings.zone, 1)
            wait_price = HARD_KM_PER_LATE_SECOND
        times = float(request.ready_at), float(due_at)
        return Target(x, y, z, *times, trip_km, late_price, float(wait_from), wait_price)


class FleetIndex:
    """Keeps a `Fleet` in step with the state, touching only the couriers that changed."""

    def __init__(self) -> None:
        self._revision, self._times = -1, Pace().times
        self._settings: Settings | None = None
        self._slots: dict[str, int] = {}
        self._fleet: Fleet | None = None
        self._paths, self._path_rows = _no_paths(0), 0
        self._known_stops: dict[str, dict[Stop, tuple[Job, PathStop]]] = {}
        """By courier. Most stops of a changed route are those that it had before."""

    def update(self, state: State) -> Self:
        if state.pace.times != self._times or state.settings is not self._settings:
            self._revision, self._times, self._settings = -1, state.pace.times, state.settings
            self._fleet, self._known_stops = None, {}
        changed = list(state.couriers_changed_since(self._revision))
        same_fleet = len(self._slots) == len(state.couriers) and all(c.key in self._slots for c in changed)
        if self._fleet is None or not same_fleet:
            self._resize(state)
        geometry = Geometric(state.settings.travel).at_pace(state.pace)
        for courier in changed:
            self._write_row(courier, state, geometry)
        self._revision = state.revision
        return self

    def frozen(self) -> Fleet:
        assert self._fleet is not None
        return replace(self._fleet, paths=self._paths).copy()

    def _resize(self, state: State) -> None:
        """Rows follow the state's order of couriers, so that ties break alike on every host."""
        keys, old, count = tuple(state.couriers), self._fleet, len(state.couriers)
        anchors, busy = np.zeros((count, WAYPOINTS, 4)), np.zeros(count, bool)
        terms = np.zeros((count, len(CourierTerms._fields)))
        if old is not None:
            kept = [(slot, self._slots[key]) for slot, key in enumerate(keys) if key in self._slots]
            new, was = np.array(kept, np.int64).reshape(-1, 2).T
            anchors[new], terms[new], busy[new] = old.anchors[was], old.terms[was], old.busy[was]
        self._fleet = Fleet(state.settings, keys, anchors, terms, busy, pace=state.pace)
        self._known_stops = {key: self._known_stops[key] for key in keys if key in self._known_stops}
        self._slots = {key: slot for slot, key in enumerate(keys)}

    def _write_row(self, courier: Courier, state: State, geometry: Geometric) -> None:
        fleet, slot, leg = self._fleet, self._slots[courier.key], courier.leg
        assert fleet is not None
        place, free_at = (leg.place, leg.service_end) if leg else (courier.place, courier.free_at)
        point = _point(state.settings, place)
        path = self._path(courier, state, PathStop(*point, free_at, 0, NEVER))
        anchors = [(*point, free_at)] * WAYPOINTS
        for index, (request_id, kind) in enumerate(courier.route[:1] + courier.route[-1:], start=1):
            request = state.jobs[request_id].request
            at = max(free_at, request.ready_at)
            anchors[index] = (*_point(state.settings, request.place(kind, courier.shift)), at)
        fleet.anchors[slot] = anchors
        prices = prices_for(courier.shift, state.settings.costs)
        fleet.terms[slot] = CourierTerms(
            s_per_km=geometry.pace(courier.shift) / 1000,
            ends_at=courier.ends_at if courier.duty == "on" else ALWAYS,
            per_km=prices.per_km,
            per_vehicle=0 if is_in_use(courier) else prices.per_vehicle,
            path_first=self._store(path, fleet.terms),
            path_length=len(path),
        )
        fleet.busy[slot] = bool(courier.route) or (leg is not None and state.settings.rules.diversion)

    def _path(self, courier: Courier, state: State, origin: PathStop) -> list[PathStop]:
        """Empty unless the route is short, and has no depot, break or end between its stops."""
        has_other_calls = courier.via or courier.collected or courier.shift.rest or courier.shift.end
        known, stops = self._known_stops.pop(courier.key, {}), {}
        if has_other_calls or len(courier.route) > LONGEST_PATH:
            return []
        for stop in courier.route:
            job = state.jobs[stop.request_id]
            if (held := known.get(stop)) is None or held[0] is not job:
                if not job.request.is_paired or job.request.delivery_windows:
                    return []
                held = job, _path_stop(state.settings, state.pace, job.request, stop.kind, job.late_s)
            stops[stop] = held
        self._known_stops[courier.key] = stops
        return [origin, *(path_stop for _, path_stop in stops.values())]

    def _store(self, path: list[PathStop], terms: Floats) -> int:
        """Append a path and return its first row. When full, the paths in use move to a new array."""
        if self._path_rows + len(path) > len(self._paths):
            lengths = terms[:, _PATH_LENGTH].astype(np.int64)
            firsts, old, self._path_rows = np.cumsum(lengths) - lengths, self._paths, int(lengths.sum())
            old_rows = np.arange(self._path_rows) + np.repeat(terms[:, _PATH_FIRST] - firsts, lengths)
            self._paths = _no_paths(2 * (self._path_rows + len(path)))
            self._paths[: self._path_rows], terms[:, _PATH_FIRST] = old[old_rows.astype(np.int64)], firsts
        first, self._path_rows = self._path_rows, self._path_rows + len(path)
        if path:
            self._paths[first : self._path_rows] = path
        return first


def cheapest(prices: Floats, count: int, below: float = np.inf) -> list[int]:
    """The slots of the couriers with the lowest prices, lowest first. Ties keep the fleet's order."""
    slots = np.flatnonzero(prices < below)
    if len(slots) > count:
        slots = slots[prices[slots] <= np.partition(prices[slots], count - 1)[count - 1]]
    ordered: list[int] = slots[prices[slots].argsort(kind="stable")[:count]].tolist()
    return ordered


def _no_paths(rows: int) -> Floats:
    return np.zeros((rows, len(PathStop._fields)))


def has_paths(settings: Settings, pace: Pace) -> bool:
    """Whether straight lines at the usual speed, from the end of the leg under way, give true bounds."""
    travel = settings.travel
    may_be_sooner = travel.speed_factors or pace.hour_factors
    return travel.model in ("haversine", "euclidean") and not (may_be_sooner or settings.rules.diversion)


def _point(settings: Settings, place: Place) -> tuple[float, float, float]:
    (x, y, z), detour = Geometric(settings.travel).point(place), settings.travel.detour
    return x * detour, y * detour, z * detour


def _path_stop(settings: Settings, pace: Pace, request: Request, kind: StopKind, late_s: int) -> PathStop:
    """A request's lateness is the greater of its two stops', so it is counted only where one can be late."""
    place, window = request.pickup if kind == "pickup" else request.delivery, request.window(kind)
    assert place is not None
    due_at = window.due_at + late_s if request.pickup_by == NEVER else NEVER
    service_s = window.service_s + pace.extra_s(kind, window.service_s)
    return PathStop(*_point(settings, place), window.opens_at, service_s, due_at)
