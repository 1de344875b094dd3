"""Inserts any number of requests, a district at a time, so that no travel table grows large."""

from collections.abc import Callable, Iterator, Sequence
from math import atan2, inf

import numpy as np

from dayrunner_core.model import Request
from dayrunner_core.rules.depots import find_depot
from dayrunner_routing.draft import Draft
from dayrunner_routing.nearby import centres, jobs_on, points
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

MOST_INSERTED, MOST_PLANNED, MOST_IDLE = 1_000, 1_500, 250
"""One draft's limits: requests to insert, requests on its routes, and couriers without a route."""

Inserter = Callable[[Draft, list[int]], object]


def insert_requests(
    view: View,
    plan: Plan,
    request_ids: Sequence[str],
    keys: Sequence[str],
    place: Inserter = Draft.insert_waiting,
) -> Plan:
    """The plan's routes with these requests added, in this order, wherever they fit among these couriers."""
    for first in range(0, len(request_ids), MOST_INSERTED):
        left = request_ids[first : first + MOST_INSERTED]
        for group in _groups(view, plan, left, keys):
            draft = Draft(view, group, left, routes=plan.routes, via=plan.via, trips=True)
            place(draft, draft.indices(left))
            plan = draft.plan()
            left = [draft.jobs[job].id for job in draft.indices(left) if draft.routes.holder[job] < 0]
            if not left:
                break
        view.report_progress(min((first + MOST_INSERTED) / len(request_ids), 1))
    return plan


def insertion_order(view: View, request_ids: Sequence[str]) -> list[str]:
    """Higher priorities first, and then by `arrival_order`."""
    requests = (view.jobs[request_id].request for request_id in request_ids)
    return [
        each.id for each in sorted(requests, key=lambda each: (-each.priority, arrival_order(view, each)))
    ]


def arrival_order(view: View, request: Request) -> tuple[int, float]:
    """Oldest first. Depot orders that came together go round the depot, so neighbours share a trip."""
    courier = next(iter(view.couriers.values()), None)
    if courier is None or request.pickup is not None:
        return request.created_at, -inf
    depot = find_depot(view.depots, request.depot or courier.depot, courier.shift)
    (a, b), (c, d) = depot.place, request.first_place
    return request.created_at, atan2(c - a, d - b)


def _groups(view: View, plan: Plan, request_ids: Sequence[str], keys: Sequence[str]) -> Iterator[list[str]]:
    """All the couriers at once if they fit in a draft. Otherwise those nearest to the requests come first."""
    sizes = {key: len(jobs_on(view, plan, key)) for key in keys}
    busy, idle = [key for key in keys if sizes[key]], [key for key in keys if not sizes[key]]
    if sum(sizes.values()) <= MOST_PLANNED and len(idle) <= MOST_IDLE:
        yield list(keys)
        return
    centre = points(view, request_ids).mean(axis=0)
    busy = [
        busy[index]
        for index in np.linalg.norm(centres(view, plan, busy) - centre, axis=1).argsort(kind="stable")
    ]
    while busy or idle:
        count = max(int(np.searchsorted(np.cumsum([sizes[key] for key in busy]), MOST_PLANNED, "right")), 1)
        yield busy[:count] + idle[:MOST_IDLE]
        busy, idle = busy[count:], idle[MOST_IDLE:]
