"""How nodes are numbered. These functions also work on arrays.

Each job has two nodes, its pickup and then its delivery. A call at a depot is a negative node.
"""

from typing import Any

from dayrunner_routing.engine.compiled import plain_or_compiled

FIRST_DEPOT_NODE = -3
"""-1 is the origin or the end of a route, and `job_of` would turn -2 into NOBODY."""


@plain_or_compiled
def pickup_node(job: Any) -> Any:
    return 2 * job


@plain_or_compiled
def delivery_node(job: Any) -> Any:
    return 2 * job + 1


@plain_or_compiled
def job_of(node: Any) -> Any:
    return node // 2


@plain_or_compiled
def is_pickup(node: Any) -> Any:
    return node % 2 == 0


@plain_or_compiled
def depot_node(depot: Any) -> Any:
    return FIRST_DEPOT_NODE - depot


@plain_or_compiled
def depot_of(node: Any) -> Any:
    return FIRST_DEPOT_NODE - node


@plain_or_compiled
def is_depot_call(node: Any) -> Any:
    return node <= FIRST_DEPOT_NODE


@plain_or_compiled
def has_pickup(job: Any) -> bool:
    """Whether a route that holds this row of `Problem.jobs` has its pickup node."""
    return not (job["aboard"] or job["in_trip"])
