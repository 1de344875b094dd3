"""Prices a request by cheapest insertion into the present routes, without changing them."""

from dataclasses import replace
from typing import NamedTuple

from dayrunner_core.model import VisitKind
from dayrunner_routing.draft import NEAR_BUSY, NEAR_IDLE
from dayrunner_routing.service.checks import assignments
from dayrunner_routing.service.fallback import complete
from dayrunner_routing.shortlist import insert_from_shortlist
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View


class QuotedInsertion(NamedTuple):
    courier: str
    starts: dict[VisitKind, int]
    """The earliest start of each of the request's stops."""
    late_s: int
    extra_cost: float


def quote(view: View, request_id: str) -> QuotedInsertion | str:
    """The request must be one of the view's jobs. Returns the reason if no courier could take it."""
    view = replace(view, waiting=(request_id,), fresh=(request_id,), disturbed=())
    plan, reasons = complete(view, insert_from_shortlist(view, NEAR_BUSY + NEAR_IDLE) or Plan())
    if (key := assignments(plan.routes).get(request_id)) is None:
        return reasons[request_id]
    route, via = plan.routes[key], via_of(view, plan, key)
    table = view.timetable(key, route, via)
    calls = zip(table.calls, table.earliest_starts, strict=True)
    starts = {call.kind: at for call, at in calls if call.request_id == request_id}
    # Passing over a silent courier costs the firm nothing, so that is left out of the price.
    view = replace(view, couriers={**view.couriers, key: replace(view.couriers[key], silent=False)})
    extra_cost = view.cost(key, route, via) - view.cost(key, view.route(key))
    return QuotedInsertion(key, starts, table.late_s[request_id], max(extra_cost, 0))
