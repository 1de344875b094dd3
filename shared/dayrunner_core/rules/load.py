"""How a vehicle's load changes along a route, and when it is too much."""

from collections.abc import Mapping

from dayrunner_core.model import Quantities, Request, Route, Shift, StopKind, add_load
from dayrunner_core.state import Job


def load_after(load: Quantities, request: Request, kind: StopKind) -> Quantities:
    return add_load(load, request.load, 1 if kind == "pickup" else -1)


def first_overload(shift: Shift, load: Quantities, route: Route, jobs: Mapping[str, Job]) -> int | None:
    """The index of the first pickup that exceeds a capacity which its request uses, starting from `load`."""
    for index, (request_id, kind) in enumerate(route):
        request = jobs[request_id].request
        load = load_after(load, request, kind)
        if kind == "pickup" and not shift.can_hold({n: load[n] for n, own in request.load.items() if own}):
            return index
    return None
