"""Small maps of whole runs as SVG paths, all on one scale so that they can stand side by side."""

import math
from collections.abc import Mapping
from itertools import groupby

from dayrunner.outputs.geojson import lines_of
from dayrunner.outputs.results import RunResult
from dayrunner_core.model import Place

SIZE = 1_000


def route_sketches(runs: Mapping[str, RunResult]) -> dict[str, list[str]]:
    """For each run, a path for each vehicle, inside a square of side SIZE."""
    places = [place for run in runs.values() for stop in run.stops for place in (stop.origin, stop.place)]
    if not places:
        return {label: [] for label in runs}
    geographic = next(iter(runs.values())).settings.travel.geographic
    lon_scale = math.cos(math.radians(places[0][0])) if geographic else 1

    def project(place: Place) -> Place:
        return (place[1] * lon_scale, -place[0]) if geographic else (place[0], -place[1])

    xs, ys = zip(*map(project, places), strict=True)
    scale = SIZE / (max(max(xs) - min(xs), max(ys) - min(ys)) or 1)
    middle_x, middle_y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2

    def point(place: Place) -> str:
        x, y = project(place)
        return f"{SIZE / 2 + (x - middle_x) * scale:.0f} {SIZE / 2 + (y - middle_y) * scale:.0f}"

    return {
        label: [
            "".join("M" + " ".join(map(point, line)) for line in lines_of(stops))
            for _, stops in groupby(run.stops, key=lambda stop: stop.vehicle_id)
        ]
        for label, run in runs.items()
    }
