"""Places the requests that a plan leaves behind, or says why it cannot."""

from dataclasses import replace

from dayrunner_core.model import NEVER
from dayrunner_core.rules import reasons
from dayrunner_core.rules.position import Origin
from dayrunner_core.state import Courier, Job
from dayrunner_routing.draft import Draft
from dayrunner_routing.service.checks import holders
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

WIDTHS = ((24, 12), (200, 100))
"""How many busy and idle couriers to try, and to try next."""
MOST_DIAGNOSED = 200


def complete(view: View, plan: Plan) -> tuple[Plan, dict[str, str]]:
    """Returns the fuller plan, and why each request that is newly without a courier has none."""
    for busy, idle in WIDTHS:
        if not (left := _left_behind(view, plan)):
            break
        keys = view.couriers_near(left, busy, idle)
        draft = Draft(view, keys, left, routes=plan.routes).insert_waiting()
        plan = replace(plan, routes=draft.plan().routes)
    waiting = {request_id: diagnose(view, view.jobs[request_id]) for request_id in _left_behind(view, plan)}
    for request_id in plan.postponed:
        if request_id in view.jobs and view.jobs[request_id].reason != reasons.POSTPONED:
            waiting[request_id] = reasons.POSTPONED
    return plan, waiting


def _left_behind(view: View, plan: Plan) -> list[str]:
    """One that was crowded out is tried again only when a courier's lot has changed."""
    placed = holders(dict(plan.routes))
    retry = bool(view.disturbed)
    waiting = [key for key in view.waiting if retry or view.jobs[key].reason != reasons.CROWDED_OUT]
    return [
        request_id
        for request_id in (*waiting, *holders({key: view.route(key) for key in plan.routes}))
        if request_id not in placed and request_id not in plan.postponed and request_id not in plan.declined
    ]


def diagnose(view: View, job: Job) -> str:
    """The first hurdle that no courier clears."""
    request = job.request
    able = [courier for courier in view.couriers.values() if courier.duty == "on"]
    if able and not (able := [courier for courier in able if courier.shift.has_skills_for(request)]):
        return reasons.MISSING_SKILL
    if able and not (able := [courier for courier in able if courier.shift.can_hold(request.load)]):
        return reasons.TOO_HEAVY
    opens_at = max(view.now, request.ready_at)
    able = [c for c in able if job.may_go_to(c.shift) and c.ends_at >= opens_at]
    if not able:
        return reasons.NO_COURIER
    able.sort(key=lambda courier: (courier.shift.starts_at > request.deadline, courier.key))
    if len(able) > MOST_DIAGNOSED:
        able = [view.couriers[key] for key in view.couriers_near([job.id], MOST_DIAGNOSED, MOST_DIAGNOSED)]
    if any(not _overruns_alone(view, courier, job) for courier in able):
        return reasons.CROWDED_OUT
    unbound = [_overruns_alone(view, _without_hours(courier), job) for courier in able]
    if unbound and all("road" in rules for rules in unbound):
        return reasons.UNREACHABLE
    return reasons.IMPOSSIBLE_WINDOW if unbound and all(unbound) else reasons.NO_COURIER


def _overruns_alone(view: View, courier: Courier, job: Job) -> set[str]:
    """The rules that the request would break for this courier, had they nothing else to do."""
    start = Origin(courier.place, max(view.now, courier.shift.starts_at), {}, {}, (), owes_break=False)
    starts = [start, start._replace(place=courier.leg.place)] if courier.leg else [start]
    tables = [view.timekeeper.timetable(courier, origin, job.stops) for origin in starts]
    return min(({rule for _, rule in table.overruns} for table in tables), key=len)


def _without_hours(courier: Courier) -> Courier:
    return replace(courier, finish_by=NEVER, shift=replace(courier.shift, starts_at=0, ends_at=NEVER))
