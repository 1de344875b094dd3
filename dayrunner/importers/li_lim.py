"""Li and Lim's static pickup and delivery instances. A unit of distance is a km, and takes a minute."""

from pathlib import Path

from dayrunner.importers.lines import plane_settings, read_lines
from dayrunner.importers.nodes import depot_fleet, fleet_size, paired_requests, read_nodes
from dayrunner_core.inputs.scenario import Scenario


def read(path: Path) -> Scenario:
    head, *lines = read_lines(path)
    vehicles, capacity, _ = head.numbers(3)
    if not lines:
        raise head.error("no nodes follow")
    nodes = read_nodes(lines, fields=9)
    return Scenario(
        settings=plane_settings(f"Li & Lim {path.stem}"),
        requests=paired_requests(nodes, lines, ("x", "y")),
        shifts=depot_fleet(nodes[0], fleet_size(head, vehicles), capacity, ("x", "y")),
    )
