"""The node tables of the static benchmarks: a depot, then stops with a load and a window."""

from collections.abc import Sequence
from typing import NamedTuple

from dayrunner.importers.lines import DAY_START, Line, at_minute
from dayrunner_core import limits
from dayrunner_core.inputs.rows import RequestRow, ShiftRow

Axes = tuple[str, str]


class Node(NamedTuple):
    """Times are minutes. The last two fields hold the number of the request's other end, or 0."""

    number: int
    x: float
    y: float
    demand: float
    earliest: float
    latest: float
    service_minutes: float
    pickup: int = 0
    delivery: int = 0

    def place(self, prefix: str, axes: Axes) -> dict[str, float]:
        return {f"{prefix}_{axes[0]}": self.x, f"{prefix}_{axes[1]}": self.y}


def read_nodes(lines: Sequence[Line], fields: int) -> list[Node]:
    nodes: list[Node] = []
    for line in lines:
        number, x, y, demand, earliest, latest, service_minutes, *ends = line.numbers(fields)
        if number != len(nodes):
            raise line.error(f"expected node {len(nodes)}, found {number:g}")
        if not 0 <= earliest <= latest <= limits.MAX_DURATION_MINUTES:
            raise line.error(f"the window from {earliest:g} to {latest:g} is reversed or out of range")
        nodes.append(Node(len(nodes), x, y, demand, earliest, latest, service_minutes, *map(int, ends)))
    return nodes


def paired_requests(nodes: Sequence[Node], lines: Sequence[Line], axes: Axes) -> tuple[RequestRow, ...]:
    """One request for each pickup node, known from the start."""
    requests = []
    for node, line in zip(nodes[1:], lines[1:], strict=True):
        partner = node.delivery or node.pickup
        other = nodes[partner] if 0 < partner < len(nodes) else None
        if other is None or (other.pickup if node.delivery else other.delivery) != node.number:
            raise line.error(f"node {node.number} names node {partner} as its other end, but not the reverse")
        if not node.delivery:
            continue
        fields = {
            "id": f"r{node.number}",
            "created_at": DAY_START,
            **node.place("pickup", axes),
            **other.place("delivery", axes),
            "ready_at": at_minute(node.earliest),
            "pickup_by": at_minute(node.latest),
            "deliver_after": at_minute(other.earliest),
            "due_at": at_minute(other.latest),
            "pickup_minutes": node.service_minutes,
            "delivery_minutes": other.service_minutes,
            "load": node.demand,
        }
        with line.locating_errors():
            requests.append(RequestRow.model_validate(fields))
    return tuple(requests)


def depot_fleet(depot: Node, vehicles: int, capacity: float, axes: Axes) -> tuple[ShiftRow, ...]:
    """Identical vehicles that start at the depot and must return before it closes."""
    fields = {
        **depot.place("start", axes),
        **depot.place("end", axes),
        "shift_start": at_minute(depot.earliest),
        "shift_end": at_minute(depot.latest),
        "capacity": capacity,
    }
    return tuple(ShiftRow.model_validate({"id": f"v{number}", **fields}) for number in range(vehicles))


def fleet_size(line: Line, stated: float) -> int:
    if not 1 <= stated <= limits.MAX_SHIFTS:
        raise line.error(f"a fleet of {stated:g} is outside 1 to {limits.MAX_SHIFTS:,}")
    return int(stated)
