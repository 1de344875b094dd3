"""A thread-safe cache of the distances and durations between places."""

import threading
from collections import OrderedDict
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.model import Place
from dayrunner_core.travel.base import UNREACHABLE, Table
from dayrunner_core.travel.roads import UNKNOWN

INITIAL_SLOTS = 256


class PairCache:
    """A square matrix with a row and a column for each place. Evicts the least recently used place."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._lock = threading.Lock()
        self._slots: OrderedDict[Place, int] = OrderedDict()
        self._cells = np.full((2, 0, 0), UNKNOWN, np.int32)  # Metres, then seconds.
        self._off_road = np.zeros(capacity, np.bool_)
        self._parent: PairCache | None = None

    def child_for(self, places: Sequence[Place]) -> "PairCache":
        """A private cache for one caller, safe from eviction by others. It writes through to this one."""
        child = PairCache(len(places))
        if len(places) <= self.capacity:
            child.store(places, places, self.table(places))
            child._parent = self
        return child

    def pair(self, origin: Place, destination: Place) -> tuple[int, int] | None:
        with self._lock:
            row, column = self._slot(origin), self._slot(destination)
            if self._off_road[row] or self._off_road[column]:
                return UNREACHABLE, UNREACHABLE
            metres, seconds = self._cells[:, row, column].tolist()
        return None if seconds == UNKNOWN else (metres, seconds)

    def table(self, places: Sequence[Place]) -> Table:
        """A copy, with `UNKNOWN` for what has not been stored."""
        with self._lock:
            slots = self._slots_of(places)
            table = Table(*(cells[np.ix_(slots, slots)] for cells in self._cells))
            off_road = self._off_road[slots]
        same_place = slots[:, None] == slots
        for cells in table:
            cells[off_road, :] = cells[:, off_road] = UNREACHABLE
            cells[same_place] = 0
        return table

    def store(self, origins: Sequence[Place], destinations: Sequence[Place], answer: Table) -> Table:
        """Returns the cached values. A pair's first value is kept, so all callers get the same one."""
        if self._parent:
            answer = self._parent.store(origins, destinations, answer)
        with self._lock:
            slots = self._slots_of([*origins, *destinations])
            block = np.ix_(slots[: len(origins)], slots[len(origins) :])
            for cells, fresh in zip(self._cells, answer, strict=True):
                cells[block] = np.where(cells[block] == UNKNOWN, fresh, cells[block])
            return Table(*(cells[block] for cells in self._cells))

    def mark_off_road(self, places: Collection[Place]) -> None:
        if self._parent:
            self._parent.mark_off_road(places)
        with self._lock:
            for place in places:
                self._off_road[self._slot(place)] = True

    def _slots_of(self, places: Sequence[Place]) -> NDArray[np.intp]:
        for place in places:
            if place in self._slots:  # Otherwise a new place earlier in the list could evict it.
                self._slots.move_to_end(place)
        return np.array([self._slot(place) for place in places], np.intp)

    def _slot(self, place: Place) -> int:
        if place in self._slots:
            self._slots.move_to_end(place)
        elif len(self._slots) == self.capacity:
            slot = self._slots[place] = self._slots.popitem(last=False)[1]
            self._cells[:, slot, :] = self._cells[:, :, slot] = UNKNOWN
            self._off_road[slot] = False
        else:
            size = self._cells.shape[1]
            if len(self._slots) == size:
                more = min(max(size, INITIAL_SLOTS), self.capacity - size)
                self._cells = np.pad(self._cells, ((0, 0), (0, more), (0, more)), constant_values=UNKNOWN)
            self._slots[place] = len(self._slots)
        return self._slots[place]
