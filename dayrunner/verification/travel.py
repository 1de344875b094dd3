"""How far and how long a drive is, worked out from docs/roads.md alone."""

import math
from bisect import bisect_right
from datetime import datetime
from typing import NamedTuple

from dayrunner.verification.terms import Point
from dayrunner_core.inputs.matrix import UNREACHABLE
from dayrunner_core.inputs.scenario import Scenario

EARTH_RADIUS_KM = 6371.0088
SAME_PLACE_KM = 0.002
ESTIMATE_DETOUR = 1.3
FACTOR_ROUNDING = 0.0005
"""Dispatch keeps speed factors in thousandths."""


class Trip(NamedTuple):
    km: float
    free_flow_s: float
    """At a speed factor of 1."""


class TripMeter:
    def __init__(self, scenario: Scenario) -> None:
        self._travel, self._zone = scenario.settings.travel, scenario.settings.zone
        self._rows = scenario.matrix.rows
        self._row_numbers = {row.origin: number for number, row in enumerate(self._rows)}
        self._factor_times = sorted(self._travel.speed_factors)
        self.top_factor = max(self._travel.speed_factors.values(), default=1) + FACTOR_ROUNDING

    def straight_km(self, a: Point, b: Point) -> float:
        """Without the detour."""
        if self._travel.model == "euclidean":
            return math.hypot(a[0] - b[0], a[1] - b[1])
        if self._travel.model == "manhattan":
            return abs(a[0] - b[0]) + abs(a[1] - b[1])
        lat_a, lon_a, lat_b, lon_b = map(math.radians, (*a, *b))
        north, east = math.sin((lat_b - lat_a) / 2), math.sin((lon_b - lon_a) / 2)
        haversine = north**2 + math.cos(lat_a) * math.cos(lat_b) * east**2
        return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))

    def same_place(self, a: Point, b: Point) -> bool:
        return a == b or self.straight_km(a, b) < SAME_PLACE_KM

    def in_matrix(self, place: Point) -> bool:
        return place in self._row_numbers

    def trip(self, a: Point, b: Point, speed_kmh: float, estimated: bool = False) -> Trip | None:
        """None where only OSRM knows, and where the matrix has no road and no estimate is declared."""
        travel = self._travel
        if a == b:
            return Trip(0, 0)
        if travel.model == "osrm":
            return None
        if travel.model != "matrix":
            km = travel.detour * self.straight_km(a, b)
            return Trip(km, 3600 * km / speed_kmh)
        slowness = max(travel.speed_kmh / speed_kmh, 1)
        if self.in_matrix(a) and self.in_matrix(b):
            row, column = self._rows[self._row_numbers[a]], self._row_numbers[b]
            if UNREACHABLE not in (row.metres[column], row.seconds[column]):
                return Trip(row.metres[column] / 1000, slowness * row.seconds[column])
        if not estimated:
            return None
        km = (ESTIMATE_DETOUR if travel.detour == 1 else travel.detour) * self.straight_km(a, b)
        return Trip(km, slowness * 3600 * km / travel.speed_kmh)

    def driving_s(self, free_flow_s: float, set_off_at: float) -> float:
        """How long a trip takes from that moment, as the speed factors change on the way."""
        if not self._factor_times:
            return free_flow_s
        at = set_off_at
        while True:
            clock = datetime.fromtimestamp(at, self._zone).strftime("%H:%M")
            # Before the day's first factor, index -1 gives the last one of the day before.
            since = self._factor_times[bisect_right(self._factor_times, clock) - 1]
            factor = self._travel.speed_factors[since] + FACTOR_ROUNDING
            rest_of_minute_s = 60 - at % 60
            if free_flow_s <= factor * rest_of_minute_s:
                return at + free_flow_s / factor - set_off_at
            at, free_flow_s = at + rest_of_minute_s, free_flow_s - factor * rest_of_minute_s
