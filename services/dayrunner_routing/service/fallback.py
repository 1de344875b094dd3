"""Inserts the requests that a plan leaves unassigned, or gives the reason why it cannot."""

from dataclasses import replace

from dayrunner_core.model import NEVER
from dayrunner_core.rules import reasons
from dayrunner_core.rules.position import Origin
from dayrunner_core.state import Courier, Job
from dayrunner_routing.draft import NEAR_BUSY, NEAR_IDLE, Draft
from dayrunner_routing.service.checks import assignments, assignments_before
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

NEIGHBOURHOODS = ((NEAR_BUSY, NEAR_IDLE), (200, 100))
"""Busy and idle couriers to try. The second is slow, but is only for requests that would go unserved."""
MOST_DIAGNOSED = 200  # Couriers whose timetable is worked out to explain one request.


def complete(view: View, plan: Plan) -> tuple[Plan, dict[str, str]]:
    """Returns the completed plan, and the reason for each request that is newly without a courier."""
    for busy, idle in NEIGHBOURHOODS:
        if not (left := _unassigned(view, plan)):
            break
        keys = view.couriers_near(left, busy, idle)
        draft = Draft(view, keys, left, routes=plan.routes).insert_waiting()
        plan = replace(plan, routes=draft.plan().routes)
    waiting = {request_id: diagnose(view, view.jobs[request_id]) for request_id in _unassigned(view, plan)}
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


def diagnose(view: View, job: Job) -> str:
    """Why a request has no courier: the first requirement that no courier meets."""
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
    at_any_hour = [_overruns_alone(view, _without_hours(courier), job) for courier in able]
    if at_any_hour and all("road" in rules for rules in at_any_hour):
        return reasons.UNREACHABLE
    return reasons.IMPOSSIBLE_WINDOW if at_any_hour and all(at_any_hour) else reasons.NO_COURIER


def _overruns_alone(view: View, courier: Courier, job: Job) -> set[str]:
    """The rules that the request would break for this courier, if it were their only one."""
    start = Origin(courier.place, max(view.now, courier.shift.starts_at), {}, {}, (), owes_break=False)
    starts = [start, start._replace(place=courier.leg.place)] if courier.leg else [start]
    tables = [view.timekeeper.timetable(courier, origin, job.stops) for origin in starts]
    return min(({rule for _, rule in table.overruns} for table in tables), key=len)


def _without_hours(courier: Courier) -> Courier:
    return replace(courier, finish_by=NEVER, shift=replace(courier.shift, starts_at=0, ends_at=NEVER))
