"""A scenario as time windows and travel times. Request `r` has the pickup `2r` and the delivery `2r + 1`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from dayrunner.bounds.terms import StopTerms, at_best, at_worst
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Depot, Place, Shift
from dayrunner_core.state import State
from dayrunner_core.travel import UNREACHABLE, travel_for
from dayrunner_core.travel.base import MICROSECONDS
from dayrunner_core.travel.geometric import Geometric

MAX_REQUESTS = 2_000
MAX_START_PLACES = 2_000
MAX_ROAD_PLACES = 2_000

Seconds = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Stops(NamedTuple):
    """Windows bound the start of service, narrowed by equations 4.2 and 4.3 and by the vehicles' starts."""

    opens: Seconds
    closes: Seconds
    gap_s: Seconds  # The time from the start of service at one stop to the arrival at another.

    def servable(self) -> Mask:
        """For each request, whether a vehicle with nothing else to do could serve it on time."""
        return np.asarray((self.opens <= self.closes).reshape(-1, 2).all(axis=1))

    def only(self, requests: Mask) -> "Stops":
        kept = np.repeat(requests, 2)
        return Stops(self.opens[kept], self.closes[kept], self.gap_s[np.ix_(kept, kept)])


def quickest_and_slowest(scenario: Scenario) -> tuple[Stops, Stops]:
    """The stops under the shortest travel times of any vehicle, and under the longest."""
    settings = scenario.settings
    _refuse_above(len(scenario.requests), MAX_REQUESTS, "requests")
    requests = [row.resolve(settings, now=0) for row in scenario.requests]
    shifts = [row.resolve(settings) for row in scenario.shifts]
    if not shifts:
        raise InputError("vehicles: the bounds need at least one, for its start place and speed")
    starts = list(dict.fromkeys(shift.start for shift in shifts))
    _refuse_above(len(starts), MAX_START_PLACES, "start places")
    depots = [row.resolve(settings) for row in scenario.depots] or [Depot(id="", place=at) for at in starts]
    ends = [place for request in requests for place in (request.pickup, request.delivery) if place]
    places = dict.fromkeys([*starts, *(depot.place for depot in depots), *ends])
    place_index = {place: index for index, place in enumerate(places)}
    least_s, most_s = _drives_s(scenario, list(places), shifts)
    first = min(shifts, key=lambda shift: shift.starts_at)
    quickest = [stop for request in requests for stop in at_best(request, depots)]
    slowest = [stop for request in requests for stop in at_worst(request, depots, first, settings)]
    return _stops(quickest, shifts, place_index, least_s), _stops(slowest, shifts, place_index, most_s)


def _refuse_above(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputError(f"the scenario has {count:,} {noun}, and the bounds take at most {limit:,}")


def _drives_s(scenario: Scenario, places: list[Place], shifts: Sequence[Shift]) -> tuple[Seconds, Seconds]:
    travel = travel_for(State(operation="bounds", settings=scenario.settings, matrix=scenario.matrix))
    on_roads = not isinstance(travel, Geometric)
    if on_roads:
        _refuse_above(len(places), MAX_ROAD_PLACES, "places on roads")
    least_s, most_s = np.full((len(places),) * 2, np.inf), np.zeros((len(places),) * 2)
    for profile in {shift.profile for shift in shifts}:
        paces = [travel.pace(shift) / MICROSECONDS for shift in shifts if shift.profile == profile]
        effort = travel.table(places, profile).effort.astype(np.float64)
        effort[effort >= UNREACHABLE] = np.inf
        np.minimum(least_s, effort * min(paces), out=least_s)
        np.maximum(most_s, effort * max(paces), out=most_s)
    if on_roads:  # Road times need not obey the triangle inequality, so take shortest paths.
        least_s = floyd_warshall(csgraph_from_dense(least_s, null_value=np.inf))
    factors = list(scenario.settings.travel.speed_factors.values()) or [1]
    return np.floor(least_s / max(factors)), np.ceil(np.ceil(most_s) / min(factors))


def _stops(
    terms: Sequence[StopTerms], shifts: Sequence[Shift], place_index: dict[Place, int], drive_s: Seconds
) -> Stops:
    rows = [(place_index[stop.place], stop.opens_at, stop.due_at, stop.service_s) for stop in terms]
    places, opens, closes, services_s = np.array(rows, np.int64).T
    gap_s = drive_s[np.ix_(places, places)] + services_s[:, None]
    first_start = np.full(len(drive_s), np.inf)
    np.minimum.at(first_start, [place_index[s.start] for s in shifts], [s.starts_at for s in shifts])
    starts = np.flatnonzero(first_start < np.inf)
    reached_at = (first_start[starts, None] + drive_s[np.ix_(starts, places)]).min(axis=0)
    stops = Stops(np.maximum(opens, reached_at), closes.astype(np.float64), gap_s)
    trip_s = gap_s[::2, 1::2].diagonal()
    stops.opens[1::2] = np.maximum(stops.opens[1::2], stops.opens[::2] + trip_s)
    stops.closes[::2] = np.minimum(stops.closes[::2], stops.closes[1::2] - trip_s)
    return stops
