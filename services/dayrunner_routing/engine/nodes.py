"""How nodes are numbered. These functions also work on arrays.

Each job has two nodes, its pickup and then its delivery. A call at a depot is a negative node.
"""

from typing import Any

from dayrunner_routing.engine.compiled import inline_kernel

FIRST_DEPOT_NODE = -3
"""-1 is the origin or the end of a route, and `job_of` would turn -2 into NOBODY."""


@inline_kernel
def pickup_node(job: Any) -> Any:
    return 2 * job


@inline_kernel
def delivery_node(job: Any) -> Any:
    return 2 * job + 1


@inline_kernel
def job_of(node: Any) -> Any:
    return node // 2


@inline_kernel
def is_pickup(node: Any) -> Any:
    return node % 2 == 0


@inline_kernel
def depot_node(depot: Any) -> Any:
    return FIRST_DEPOT_NODE - depot


@inline_kernel
def depot_of(node: Any) -> Any:
    return FIRST_DEPOT_NODE - node


@inline_kernel
def is_depot_call(node: Any) -> Any:
    return node <= FIRST_DEPOT_NODE


@inline_kernel
def has_pickup(job: Any) -> bool:
    """Whether a route that holds this row of `Problem.jobs` has its pickup node."""
    return not (job["aboard"] or job["in_trip"])
