"""Routes for GIS tools: one feature for each vehicle."""

import json
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import polyline

from dayrunner.outputs.results import RunResult, StopRow
from dayrunner_core.clock import to_datetime
from dayrunner_core.model import Place
from dayrunner_core.settings import Settings


def write_routes(result: RunResult, path: Path) -> None:
    by_vehicle = groupby(result.stops, key=lambda stop: stop.vehicle_id)
    features = [_feature(list(stops), result.settings) for _, stops in by_vehicle]
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, separators=(",", ":")) + "\n", encoding="utf-8")


def path_of(stop: StopRow) -> list[Place]:
    """The points from the leg's origin to its stop, along the road if that is known."""
    return [stop.origin, *(polyline.decode(stop.shape) if stop.shape else ()), stop.place]


def lines_of(stops: Iterable[StopRow]) -> list[list[Place]]:
    """Join one vehicle's consecutive legs into lines."""
    lines: list[list[Place]] = []
    for stop in stops:
        if stop.origin == stop.place:
            continue
        if not lines or lines[-1][-1] != stop.origin:  # A new shift may start somewhere else.
            lines.append([stop.origin])
        lines[-1] += path_of(stop)[1:]
    return lines


def _feature(stops: Sequence[StopRow], settings: Settings) -> dict[str, Any]:
    lines = lines_of(stops)
    if settings.travel.geographic:
        lines = [[(lon, lat) for lat, lon in line] for line in lines]
    return {
        "type": "Feature",
        "geometry": {"type": "MultiLineString", "coordinates": lines} if lines else None,
        "properties": {
            "vehicle_id": stops[0].vehicle_id,
            "distance_km": sum(stop.metres for stop in stops) / 1000,
            "stops": sum(stop.kind in ("pickup", "delivery") for stop in stops),
            "started_at": to_datetime(stops[0].set_off_at, settings.zone).isoformat(),
            "ended_at": to_datetime(stops[-1].service_end, settings.zone).isoformat(),
        },
    }
