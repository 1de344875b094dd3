"""Solomon's instances with time windows. A unit of distance is a km, and takes a minute."""

from pathlib import Path
from typing import NamedTuple

from dayrunner.importers.lines import DAY_START, at_minute, plane_settings, read_lines
from dayrunner.importers.nodes import Node, depot_fleet, fleet_size, read_nodes
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario


class SolomonInstance(NamedTuple):
    name: str
    vehicles: int
    capacity: float
    depot: Node
    customers: tuple[Node, ...]


def parse(path: Path) -> SolomonInstance:
    title, *rest = read_lines(path)
    lines = [line for line in rest if line.starts_with_number]
    if len(lines) < 3:
        raise InputError(f"{path}: expected a line with the fleet and its capacity, a depot and customers")
    vehicles, capacity = lines[0].numbers(2)
    depot, *customers = read_nodes(lines[1:], fields=7)
    return SolomonInstance(title.text, fleet_size(lines[0], vehicles), capacity, depot, tuple(customers))


def read(path: Path) -> Scenario:
    """Each customer gets a delivery from the depot, known from the start."""
    instance = parse(path)
    return Scenario(
        settings=plane_settings(f"Solomon {instance.name}"),
        requests=tuple(
            RequestRow(
                id=f"r{customer.number}",
                created_at=DAY_START,
                delivery_x=customer.x,
                delivery_y=customer.y,
                deliver_after=at_minute(customer.earliest),
                due_at=at_minute(customer.latest),
                delivery_minutes=customer.service_minutes,
                load=customer.demand,
            )
            for customer in instance.customers
        ),
        shifts=depot_fleet(instance.depot, instance.vehicles, instance.capacity, ("x", "y")),
    )
