"""Fits a plan to the facts that came in while it was being made."""

from collections.abc import Iterator
from dataclasses import replace

from dayrunner_core.model import Route
from dayrunner_routing.service.checks import BrokenPlanError, assignments, check
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View


def patch(plan: Plan, old: View, new: View) -> Plan:
    """Group the routes that exchange requests with each other, and keep each group that is still valid."""
    wake_at = None if plan.wake_at is None else max(plan.wake_at, new.now + 1)
    rest = replace(plan, routes={}, departures={}, rest_at={}, wake_at=wake_at)
    routes: dict[str, Route] = {}
    for group in _groups(plan, old):
        if all(key in new.couriers for key in group):
            trimmed = {key: _still_to_do(plan.routes.get(key, old.route(key)), key, new) for key in group}
            try:
                if not _untouched(trimmed, plan, old, new):
                    check(new, replace(rest, routes=trimmed))
            except BrokenPlanError:
                continue
            routes |= trimmed
    return replace(
        rest,
        routes=routes,
        departures={key: hints for key, hints in plan.departures.items() if key in routes},
        rest_at={key: place for key, place in plan.rest_at.items() if key in routes},
    )


def _untouched(routes: dict[str, Route], plan: Plan, old: View, new: View) -> bool:
    """Whether these routes were checked already, against the very same facts. Under load most were."""
    return new.now == old.now and all(
        new.couriers[key] is old.couriers[key]
        and route == plan.routes.get(key)
        and all(new.jobs[request_id] is old.jobs[request_id] for request_id, _ in route)
        for key, route in routes.items()
    )


def _still_to_do(stops: Route, key: str, view: View) -> Route:
    leg = view.couriers[key].leg
    under_way = leg.stop if leg and not view.turning(key) else None
    still_open = (stop for stop in stops if stop[0] in view.jobs and stop in view.jobs[stop[0]].stops)
    return tuple(stop for stop in still_open if stop != under_way)


def _groups(plan: Plan, view: View) -> Iterator[list[str]]:
    group_of = {key: [key] for key in (*plan.routes, *plan.departures, *plan.rest_at)}
    for request_id, taker in assignments(plan.routes).items():
        giver = view.jobs[request_id].courier
        if giver in group_of and group_of[giver] is not group_of[taker]:
            merged = group_of[giver] + group_of[taker]
            group_of.update(dict.fromkeys(merged, merged))
    return (group for key, group in group_of.items() if group[0] == key)
