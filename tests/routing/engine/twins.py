"""Slow, obvious versions of what the kernels compute, and moments to try them on."""

from functools import cache

import dayrunner
from dayrunner_core.fold.judge import plan_fault
from dayrunner_core.journal.events import PlannedRoute
from dayrunner_core.rules.position import has_set_out
from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import INFEASIBLE
from tests.support.days import mixed_day, plain_day
from tests.support.moments import ViewRecorder


@cache
def moments(seed):
    """The views of a random day at which a request is waiting. Every third day has only plain rules."""
    recorder = ViewRecorder()
    deadlines = ("soft", "hard")[seed % 2]
    day = mixed_day(seed, noisy=False) if seed % 3 else plain_day(seed, 24, 2, deadlines=deadlines)
    assert not dayrunner.run(day, recorder, "wait-first").fallbacks
    return [view for view in recorder.views if view.waiting]


def whole(view):
    return Draft(view, [key for key, courier in view.couriers.items() if courier.duty == "on"], view.waiting)


def runs_late(draft, vehicle):
    key = draft.keys[vehicle]
    return bool(draft.view.timetable(key, draft.view.route(key)).overruns)


def route_cost(draft, vehicle, stops):
    """By the fold's judge and the plain timetable."""
    view, key, prices = draft.view, draft.keys[vehicle], draft.prices
    courier, table = view.couriers[key], view.timetable(key, stops)
    planned = PlannedRoute(courier=key, stops=stops, diverts=view.turning(key))
    if table.overruns or plan_fault(
        [planned], view.jobs, view.couriers, view.depots, view.settings, view.now
    ):
        return INFEASIBLE
    if not stops and not has_set_out(courier, table.origin):
        return 0
    late_s = {key: 0 for key, _ in stops}
    for call, start in zip(table.calls, table.earliest_starts, strict=True):
        if call.request_id:
            late_s[call.request_id] = max(late_s[call.request_id], start - call.due_at)
    leg, added_s = courier.leg, 0
    for request_id, total_s in late_s.items():
        job, before_s = view.jobs[request_id], view.jobs[request_id].late_s
        if leg and leg.stop == (request_id, "pickup") and not view.turning(key):
            before_s = max(before_s, leg.service_start - job.request.pickup_by)
        added_s += max(total_s - before_s, 0)
    metres = sum(call.hop.metres for call in table.calls)
    is_new = (stops or metres) and not (courier.has_worked or (leg and (leg.stop or leg.metres)))
    time_costs = prices.late_second * added_s + prices.wait_second * table.wait_s
    return prices.metre * metres + time_costs + (prices.vehicle if is_new else 0)


def insertions(route, stops):
    """Every way to put one stop, or a pair in order, into a route."""
    for first in range(len(route) + 1):
        if len(stops) == 1:
            yield (*route[:first], *stops, *route[first:])
            continue
        for last in range(first, len(route) + 1):
            yield (*route[:first], stops[0], *route[first:last], stops[1], *route[last:])


def optimum(draft, jobs, routes):
    """The least cost of serving all of these jobs, by trying everything."""
    if not jobs:
        return min(sum(route_cost(draft, vehicle, route) for vehicle, route in enumerate(routes)), INFEASIBLE)
    return min(
        optimum(draft, jobs[1:], [*routes[:vehicle], longer, *routes[vehicle + 1 :]])
        for vehicle, route in enumerate(routes)
        for longer in insertions(route, jobs[0].stops)
    )
