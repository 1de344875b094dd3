"""Finds the couriers near a request, so that work is sized by them and not by the whole fleet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.model import ALWAYS, Request
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, State
from dayrunner_core.travel.geometric import Geometric
from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.engine.nearness import Target, approach_km

WAYPOINTS = 3  # Where a courier's plan starts, their next stop and their last.
HARD_KM_PER_LATE_SECOND = 0.05
"""Under hard deadlines a late minute ranks as 3 km. The estimate is too rough to rule a courier out."""


@dataclass(frozen=True)
class Fleet:
    """A frozen copy of where every courier is and will be."""

    settings: Settings
    keys: tuple[str, ...]
    anchors: Floats
    """By courier and waypoint: x, y and z in km, and the earliest time there."""
    terms: Floats
    """By courier: seconds per km, and the end of the shift."""
    busy: NDArray[np.bool_]

    def copy(self) -> "Fleet":
        return Fleet(self.settings, self.keys, self.anchors.copy(), self.terms.copy(), self.busy.copy())

    def ranked(self, request: Request, now: int) -> tuple[Iterator[str], Iterator[str]]:
        """Couriers with stops planned, and couriers without, each from the most promising on."""
        prices = np.empty(min(len(self.keys), len(self.anchors), len(self.terms)))
        approach_km(self.anchors, self.terms, self._target(request), float(now), prices)
        able = np.flatnonzero(prices < np.inf)
        order = able[np.argsort(prices[able], kind="stable")]
        busy = self.busy[order]
        return map(self.keys.__getitem__, order[busy]), map(self.keys.__getitem__, order[~busy])

    def available(self, now: int, until: int) -> list[str]:
        """The couriers who are on shift and could begin something new in that time."""
        able = (self.terms[:, 1] >= now) & (self.anchors[:, 0, 3] <= until)
        return [self.keys[slot] for slot in np.flatnonzero(able).tolist()]

    def _target(self, request: Request) -> Target:
        geometry, costs = Geometric(self.settings.travel), self.settings.costs
        trip_km = 0.0
        if request.is_paired:
            trip_km = geometry.metres(request.pickup, request.delivery) / 1000
        soft_price = costs.per_late_minute / 60 / max(costs.per_km, 1e-6)
        late_price = HARD_KM_PER_LATE_SECOND if self.settings.rules.deadlines == "hard" else soft_price
        x, y, z = (axis * self.settings.travel.detour for axis in geometry.point(request.first_place))
        due_at = min(request.due_at, request.pickup_by + 3600 * trip_km / self.settings.travel.speed_kmh)
        return Target(x, y, z, float(request.ready_at), float(due_at), trip_km, late_price)


class FleetIndex:
    """Keeps a `Fleet` in step with the state, touching only the couriers that changed."""

    def __init__(self) -> None:
        self._revision = -1
        self._slots: dict[str, int] = {}
        self._fleet: Fleet | None = None

    def update(self, state: State) -> Self:
        changed = list(state.couriers_changed_since(self._revision))
        same_fleet = len(self._slots) == len(state.couriers) and all(c.key in self._slots for c in changed)
        if self._fleet is None or not same_fleet:
            self._resize(state)
        geometry = Geometric(state.settings.travel)
        for courier in changed:
            self._write_row(courier, state, geometry)
        self._revision = state.revision
        return self

    def frozen(self) -> Fleet:
        assert self._fleet is not None
        return self._fleet.copy()

    def _resize(self, state: State) -> None:
        """Rows follow the state's order of couriers, so that ties break alike on every host."""
        keys, old, count = tuple(state.couriers), self._fleet, len(state.couriers)
        anchors, terms, busy = np.zeros((count, WAYPOINTS, 4)), np.zeros((count, 2)), np.zeros(count, bool)
        if old is not None:
            kept = [(slot, self._slots[key]) for slot, key in enumerate(keys) if key in self._slots]
            new, was = np.array(kept, np.int64).reshape(-1, 2).T
            anchors[new], terms[new], busy[new] = old.anchors[was], old.terms[was], old.busy[was]
        self._fleet = Fleet(state.settings, keys, anchors, terms, busy)
        self._slots = {key: slot for slot, key in enumerate(keys)}

    def _write_row(self, courier: Courier, state: State, geometry: Geometric) -> None:
        fleet, slot, leg = self._fleet, self._slots[courier.key], courier.leg
        assert fleet is not None
        place, free_at = (leg.place, leg.service_end) if leg else (courier.place, courier.free_at)
        points = [(place, free_at)] * WAYPOINTS
        for index, (request_id, kind) in enumerate(courier.route[:1] + courier.route[-1:], start=1):
            request = state.jobs[request_id].request
            points[index] = (request.place(kind, courier.shift), max(free_at, request.ready_at))
        detour = state.settings.travel.detour
        fleet.anchors[slot] = [(*(axis * detour for axis in geometry.point(at)), time) for at, time in points]
        ends_at = courier.ends_at if courier.duty == "on" else ALWAYS
        fleet.terms[slot] = geometry.pace(courier.shift) / 1000, ends_at
        fleet.busy[slot] = bool(courier.route) or (leg is not None and state.settings.rules.diversion)
