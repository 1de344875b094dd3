"""Sartori and Buriol's static pickup and delivery instances, with road times between real addresses."""

from pathlib import Path

from dayrunner.importers.lines import Line, read_lines
from dayrunner.importers.matrices import KM_PER_HOUR, MAX_TRIP_MINUTES, distinct_places, matrix_of
from dayrunner.importers.nodes import depot_fleet, paired_requests, read_nodes
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_MATRIX_PLACES
from dayrunner_core.settings import Costs, Rules, Settings, TravelSettings

VEHICLE_MINUTES = 10_000
"""The benchmark ranks the fewest vehicles first, so one costs more than any detour that could save it."""


def read(path: Path) -> Scenario:
    lines = read_lines(path)
    nodes_at, edges_at = _line_index(path, lines, "NODES"), _line_index(path, lines, "EDGES")
    node_lines = lines[nodes_at + 1 : edges_at]
    edge_lines = [line for line in lines[edges_at + 1 :] if line.text != "EOF"]
    if not 3 <= len(node_lines) <= MAX_MATRIX_PLACES:
        raise lines[nodes_at].error(f"{len(node_lines):,} nodes follow; expected 3 to {MAX_MATRIX_PLACES:,}")
    if len(edge_lines) != len(node_lines):
        raise lines[edges_at].error(f"{len(edge_lines):,} rows follow, for {len(node_lines):,} nodes")
    capacity_line = lines[_line_index(path, lines, "CAPACITY:")]
    (capacity,) = capacity_line._replace(text=capacity_line.text.partition(":")[2]).numbers(1)
    nodes = read_nodes(node_lines, fields=9)
    places = distinct_places((node.x, node.y) for node in nodes)
    nodes = [node._replace(x=lat, y=lon) for node, (lat, lon) in zip(nodes, places, strict=True)]
    requests = paired_requests(nodes, node_lines, ("lat", "lon"))
    return Scenario(
        settings=Settings(
            name=f"Sartori & Buriol {path.stem}",
            travel=TravelSettings(model="matrix", speed_kmh=KM_PER_HOUR),
            rules=Rules(deadlines="hard"),
            costs=Costs(per_vehicle=VEHICLE_MINUTES),
        ),
        requests=requests,
        shifts=depot_fleet(nodes[0], len(requests), capacity, ("lat", "lon")),
        matrix=matrix_of(places, [_seconds(line, len(nodes)) for line in edge_lines]),
    )


def _line_index(path: Path, lines: list[Line], heading: str) -> int:
    for position, line in enumerate(lines):
        if line.text.startswith(heading):
            return position
    raise InputError(f"{path}: no line starts with {heading}")


def _seconds(line: Line, count: int) -> list[float]:
    minutes = line.numbers(count)
    if min(minutes) < 0 or max(minutes) > MAX_TRIP_MINUTES:
        raise line.error("a travel time is negative or out of range")
    return [60 * cell for cell in minutes]
