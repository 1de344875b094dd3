"""Packs a run for the report's scripts: rows without field names, and times counted from its start.

`static/day.js` names the fields again, in the same order.
"""

from itertools import groupby
from typing import Any

from dayrunner.outputs.geojson import path_of
from dayrunner.outputs.results import DepotVisit, RunResult, StopRow
from dayrunner_core.clock import to_datetime
from dayrunner_core.model import Place

LONGEST_DAY_S = 30 * 3600
"""A run up to this long is shown as one day that goes past midnight, so its times carry no date."""


def time_span(result: RunResult) -> tuple[int, int]:
    """The span of the requests and drives. Shifts are ignored, since they may be far longer."""
    times = [outcome.created_at for outcome in result.outcomes if outcome.created_at is not None]
    times += [at for stop in result.stops for at in (stop.set_off_at, stop.service_end)]
    times = times or [takeover.at for takeover in result.takeovers] or [0]
    return min(times), max(*times, min(times) + 60)


def playback_data(result: RunResult) -> dict[str, Any]:
    start, end = time_span(result)
    places: dict[Place, int] = {}
    requests = [outcome for outcome in result.outcomes if outcome.created_at is not None]
    request_indices = {outcome.id: index for index, outcome in enumerate(requests)}

    def place_index(place: Place | None) -> int | None:
        return None if place is None else places.setdefault(place, len(places))

    def since_start(*times: int | None) -> list[int | None]:
        return [None if at is None else at - start for at in times]

    def leg(stop: StopRow) -> list[object]:
        return [
            stop.kind,
            stop.note,
            request_indices.get(stop.request_id or ""),
            [place_index(place) for place in path_of(stop)],
            stop.metres,
            int(stop.loaded),
            *since_start(
                stop.set_off_at, stop.arrived_at, stop.service_start, stop.service_end, *stop.window
            ),
            [since_start(*window) for window in stop.windows],
        ]

    def stay(visit: DepotVisit) -> list[object]:
        times = since_start(visit.service_start, visit.service_end)
        return [visit.depot, place_index(visit.place), *times, len(visit.loaded), int(visit.unloads)]

    by_vehicle = groupby(result.depot_visits, key=lambda visit: visit.vehicle_id)
    stays = {vehicle_id: [*map(stay, visits)] for vehicle_id, visits in by_vehicle}
    offset = to_datetime(start, result.settings.zone).utcoffset()
    return {
        "start": start,
        "length": end - start,
        "severalDays": end - start > LONGEST_DAY_S,
        "timezone": result.settings.timezone,
        "utcOffset": offset.total_seconds() if offset else 0,
        "geographic": result.settings.travel.geographic,
        "requests": [
            [
                outcome.id,
                outcome.status,
                place_index(outcome.pickup or outcome.delivery),
                *since_start(outcome.created_at, outcome.due_at, outcome.picked_up_at, outcome.closed_at),
                outcome.late_s,
            ]
            for outcome in requests
        ],
        "couriers": [
            [
                vehicle_id,
                [[*map(leg, shift)] for _, shift in groupby(stops, key=lambda stop: stop.shift)],
                stays.get(vehicle_id, []),
            ]
            for vehicle_id, stops in groupby(result.stops, key=lambda stop: stop.vehicle_id)
        ],
        "depots": [[depot.id, place_index(depot.place)] for depot in result.depots],
        "swaps": _swaps(result, start),
        "places": list(places),  # Last, since the rows above fill it.
    }


def _swaps(result: RunResult, start: int) -> list[tuple[int, str]]:
    """The changes of strategy or waiting rule: every takeover except the first of each role."""
    swaps, roles = [], set()
    for takeover in result.takeovers:
        if takeover.role in roles:
            swaps.append((max(takeover.at - start, 0), takeover.method))
        roles.add(takeover.role)
    return swaps
