"""How nodes are numbered: each job has two, its pickup and then its delivery. These also work on arrays."""

from typing import Any

from dayrunner_routing.engine.compiled import plain_or_compiled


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
