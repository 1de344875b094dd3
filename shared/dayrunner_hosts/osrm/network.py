"""Travel times from one OSRM server: cached, with missing pairs fetched in tiles of the matrix."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import polyline
from numpy.typing import NDArray

from dayrunner_core.model import Place
from dayrunner_core.travel.base import UNREACHABLE, Table
from dayrunner_core.travel.roads import UNKNOWN
from dayrunner_hosts.osrm.cache import PairCache
from dayrunner_hosts.osrm.client import OsrmClient, OutageError, RefusalError

TILE_SIDE = 100
"""OSRM's default limit is a 100 by 100 table, and 200 coordinates keep the URL under 6,000 characters."""
CACHED_PLACES = 4_096
CACHED_SHAPES = 20_000
CACHED_SERVERS = 16
MAX_SHAPE_CHARS = 4_000


class Network:
    """No lock is held during a request, so fetching a large table blocks no other thread."""

    def __init__(
        self, client: OsrmClient, max_snap_metres: float, cached_places: int = CACHED_PLACES
    ) -> None:
        self._client, self._max_snap_metres = client, max_snap_metres
        self._cache = PairCache(cached_places)
        self._cached_shape = lru_cache(CACHED_SHAPES)(self._query_shape)
        self._tile_side = TILE_SIDE

    def measure(self, origin: Place, destination: Place) -> tuple[int, int] | None:
        if known := self._cache.pair(origin, destination):
            return known
        cache = self._cache.child_for((origin, destination))
        with suppress(OutageError):
            self._fetch([origin], [destination], cache)
        return cache.pair(origin, destination)

    def measure_all(self, places: Sequence[Place]) -> Table:
        distinct = list(dict.fromkeys(places))
        if len(distinct) <= self._cache.capacity:
            known = self._cache.table(places)
            if (known.effort != UNKNOWN).all():
                return known
        cache = self._cache.child_for(distinct)
        with suppress(OutageError):
            for rows, columns in _missing_blocks(cache.table(distinct).effort == UNKNOWN):
                self._fetch([distinct[row] for row in rows], [distinct[column] for column in columns], cache)
        return cache.table(places)

    def shape(self, origin: Place, destination: Place) -> str:
        try:
            return self._cached_shape(origin, destination)
        except OutageError:
            return ""

    def _query_shape(self, origin: Place, destination: Place) -> str:
        try:
            return self._client.query("route", (origin, destination), "overview=simplified", _read_shape)
        except RefusalError:
            return ""

    def _fetch(self, origins: list[Place], destinations: list[Place], cache: PairCache) -> None:
        side = self._tile_side
        for top in range(0, len(origins), side):
            for left in range(0, len(destinations), side):
                self._fetch_tile(origins[top : top + side], destinations[left : left + side], cache)

    def _fetch_tile(self, origins: list[Place], destinations: list[Place], cache: PairCache) -> None:
        try:
            answer, off_road = self._query_table(origins, destinations)
        except RefusalError as refusal:
            side = max(len(origins), len(destinations))
            if refusal.code == "TooBig" and side > 1:
                self._tile_side = side // 2
                self._fetch(origins, destinations, cache)
                return
            off_road = self._find_off_road(list(dict.fromkeys(origins + destinations)))
            if not off_road:
                raise self._client.mark_down(refusal.code) from refusal
            cache.mark_off_road(off_road)
            origins = [place for place in origins if place not in off_road]
            destinations = [place for place in destinations if place not in off_road]
            self._fetch(origins, destinations, cache)
        else:
            cache.mark_off_road(off_road)
            cache.store(origins, destinations, answer)

    def _find_off_road(self, places: list[Place]) -> set[Place]:
        """OSRM rejects a whole table if it cannot snap one place to a road. Finds those by bisection."""
        try:
            return self._query_table(places[:1], places)[1]
        except RefusalError as refusal:
            if len(places) == 1:
                return set(places) if refusal.code == "NoSegment" else set()
        half = len(places) // 2
        return self._find_off_road(places[:half]) | self._find_off_road(places[half:])

    def _query_table(self, origins: list[Place], destinations: list[Place]) -> tuple[Table, set[Place]]:
        """Also returns the places beyond the snap limit, which OSRM snaps without an error."""
        places = origins + destinations

        def read(answer: Any) -> tuple[Table, set[Place]]:
            waypoints = zip(places, answer["sources"] + answer["destinations"], strict=True)
            off_road = {place for place, at in waypoints if at.get("distance", 0) > self._max_snap_metres}
            cells = np.array([answer["distances"], answer["durations"]], np.float64)
            cells = cells.reshape(2, len(origins), len(destinations))
            # A null has become NaN, which passes no comparison. OSRM's rounding can dip just below zero.
            has_road = ((cells > -1) & (cells < UNREACHABLE)).all(axis=0)
            metres = np.where(has_road, np.rint(cells[0].clip(0)), UNREACHABLE)
            seconds = np.where(has_road, np.ceil(cells[1].clip(0)), UNREACHABLE)
            return Table(metres.astype(np.int32), seconds.astype(np.int32)), off_road

        numbers = [str(number) for number in range(len(places))]
        sources, targets = ";".join(numbers[: len(origins)]), ";".join(numbers[len(origins) :])
        options = f"sources={sources}&destinations={targets}&annotations=duration,distance"
        return self._client.query("table", places, options, read)


def _missing_blocks(missing: NDArray[np.bool_]) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Rectangles that cover the missing cells, so that a new place costs only a row and a column."""
    counts = missing.sum(axis=1)
    wide = counts > counts.max(initial=0) // 2
    for rows in (np.flatnonzero(wide), np.flatnonzero(~wide & (counts > 0))):
        for top in range(0, len(rows), TILE_SIDE):
            band = rows[top : top + TILE_SIDE]
            yield band, np.flatnonzero(missing[band].any(axis=0))


def _read_shape(answer: Any) -> str:
    points = polyline.decode(answer["routes"][0]["geometry"])
    shape: str = polyline.encode(points) if points else ""
    return shape if len(shape) <= MAX_SHAPE_CHARS else ""


_networks_lock = threading.Lock()


def network_at(url: str, timeout_s: float, max_snap_metres: float) -> Network:
    """One instance, and so one cache, is shared by all services and operations of the process."""
    with _networks_lock:
        return _network_at(url, timeout_s, max_snap_metres)


@lru_cache(CACHED_SERVERS)
def _network_at(url: str, timeout_s: float, max_snap_metres: float) -> Network:
    return Network(OsrmClient(url, timeout_s), max_snap_metres)
