"""Inserts the requests that a plan leaves unassigned, or gives the reason why it cannot."""

from dataclasses import replace

from dayrunner_core.model import NEVER
from dayrunner_core.rules import reasons
from dayrunner_routing.draft import NEAR_BUSY, NEAR_IDLE
from dayrunner_routing.inserting import insert_requests, insertion_order
from dayrunner_routing.service.checks import assignments, assignments_before
from dayrunner_routing.service.diagnosis import diagnose
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

NEIGHBOURHOODS = ((NEAR_BUSY, NEAR_IDLE), (200, 100))
"""Busy and idle couriers to try. The second is slow, but is only for requests that would go unserved."""
CLOSED_DEPOT_RETRY_S = 3_600
"""A plan sees only one day's opening hours of a depot, so a request is tried again this often."""


def complete(view: View, plan: Plan) -> tuple[Plan, dict[str, str]]:
    """Returns the completed plan, and the reason for each request that is newly without a courier."""
    for busy, idle in NEIGHBOURHOODS:
        if not (left := _unassigned(view, plan)):
            break
        inserted = insert_requests(
            view, plan, insertion_order(view, left), view.couriers_near(left, busy, idle)
        )
        plan = replace(plan, routes=inserted.routes, via=inserted.via)
    waiting = {request_id: diagnose(view, view.jobs[request_id]) for request_id in _unassigned(view, plan)}
    if reasons.DEPOT_CLOSED in waiting.values() and any(depot.daily for depot in view.depots.values()):
        plan = replace(plan, wake_at=min(plan.wake_at or NEVER, view.now + CLOSED_DEPOT_RETRY_S))
    for request_id in plan.postponed:
        if request_id in view.jobs and view.jobs[request_id].reason != reasons.POSTPONED:
            waiting[request_id] = reasons.POSTPONED
    return plan, waiting


def _unassigned(view: View, plan: Plan) -> list[str]:
    """A request that was crowded out is tried again only after a courier's situation has changed."""
    placed = assignments(plan.routes)
    retry = bool(view.disturbed)
    waiting = [key for key in view.waiting if retry or view.jobs[key].reason != reasons.CROWDED_OUT]
    return [
        request_id
        for request_id in (*waiting, *assignments_before(view, plan))
        if request_id not in placed and request_id not in plan.postponed and request_id not in plan.declined
    ]
