"""Finds out why a request has no courier."""

from collections.abc import Iterator
from dataclasses import replace

from dayrunner_core.model import NEVER
from dayrunner_core.rules import reasons
from dayrunner_core.rules.position import Origin
from dayrunner_core.rules.work import LIMITS
from dayrunner_core.state import Courier, Job, Work
from dayrunner_routing.view import View

MOST_DIAGNOSED = 200  # Couriers whose timetable is worked out to explain one request.


def diagnose(view: View, job: Job) -> str:
    """The reason for a request without a courier. `depot_closed` stands once the time has run out."""
    reason = _first_unmet(view, job)
    time_ran_out = reason in (reasons.NO_COURIER, reasons.IMPOSSIBLE_WINDOW)
    return job.reason if job.reason == reasons.DEPOT_CLOSED and time_ran_out else reason


def _first_unmet(view: View, job: Job) -> str:
    """The first requirement that no courier meets."""
    request = job.request
    able = [courier for courier in view.couriers.values() if courier.duty == "on"]
    if able and not (able := [courier for courier in able if courier.shift.has_skills_for(request)]):
        return reasons.MISSING_SKILL
    if able and not (able := [courier for courier in able if courier.shift.can_carry(request)]):
        return reasons.TOO_HEAVY
    opens_at = max(view.now, request.ready_at)
    able = [c for c in able if job.may_go_to(c.shift) and c.ends_at >= opens_at]
    if not able:
        return reasons.NO_COURIER
    able.sort(key=lambda courier: (courier.shift.starts_at > request.deadline, courier.key))
    if len(able) > MOST_DIAGNOSED:
        able = [view.couriers[key] for key in view.couriers_near([job.id], MOST_DIAGNOSED, MOST_DIAGNOSED)]
    if any(not rules for courier in able for rules in _overruns_alone(view, courier, job)):
        return reasons.CROWDED_OUT
    broken = [rules for courier in able for rules in _overruns_alone(view, courier, job)]
    if any(rules <= LIMITS for rules in broken):
        return reasons.SHIFT_LIMIT
    if view.depots:
        always_open = {
            name: replace(depot, opens_at=0, closes_at=NEVER, daily=False)
            for name, depot in view.depots.items()
        }
        view = replace(view, depots=always_open)
        if any(rules <= LIMITS for courier in able for rules in _overruns_alone(view, courier, job)):
            return reasons.DEPOT_CLOSED
    at_any_hour = [rules - LIMITS for c in able for rules in _overruns_alone(view, _without_hours(c), job)]
    if at_any_hour and all("road" in rules for rules in at_any_hour):
        return reasons.UNREACHABLE
    return reasons.IMPOSSIBLE_WINDOW if at_any_hour and all(at_any_hour) else reasons.NO_COURIER


def _overruns_alone(view: View, courier: Courier, job: Job) -> Iterator[set[str]]:
    """The rules that the request would break as this courier's only one, for each way to serve it."""
    places = [courier.place, courier.leg.place] if courier.leg else [courier.place]
    empty = replace(courier, leg=None, collected={}, work=Work())
    any_depot = job.request.pickup is None and not job.request.depot
    for place in places:
        start = Origin(place, max(view.now, courier.shift.starts_at), {}, {}, (), owes_break=False)
        for via in [{job.stops[0]: name} for name in view.depots if any_depot] or [{}]:
            yield {rule for _, rule in view.timekeeper.timetable(empty, start, job.stops, via=via).overruns}


def _without_hours(courier: Courier) -> Courier:
    shift = replace(courier.shift, starts_at=0, ends_at=NEVER, depot_until=NEVER)
    return replace(courier, finish_by=NEVER, shift=shift)
