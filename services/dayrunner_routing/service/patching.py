"""Fits a plan to the facts that came in while it was being made."""

from collections.abc import Iterator
from dataclasses import replace

from dayrunner_core.model import Route
from dayrunner_routing.inserting import insert_requests
from dayrunner_routing.service.checks import (
    BrokenPlanError,
    assignments,
    assignments_before,
    check,
    is_sound_alone,
)
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View

FEWEST_REPAIRED_STOPS = 100
"""Smaller groups are quick to search again, so they are not repaired."""


def patch(plan: Plan, old: View, new: View) -> Plan:
    """Group the routes that exchange requests with each other, and keep each group that is still valid."""
    wake_at = None if plan.wake_at is None else max(plan.wake_at, new.now + 1)
    kept = replace(plan, routes={}, via={}, departures={}, rest_at={}, wake_at=wake_at)
    for group in _groups(plan, old):
        if all(key in new.couriers for key in group):
            routes = {key: _still_to_do(plan.routes.get(key, old.route(key)), key, new) for key in group}
            trimmed = replace(kept, routes=routes, via={key: via_of(old, plan, key) for key in group})
            holds = _untouched(routes, plan, old, new) or _holds(new, trimmed)
            if valid := trimmed if holds else _repaired(new, trimmed):
                kept = replace(kept, routes={**kept.routes, **valid.routes}, via={**kept.via, **valid.via})
    return replace(
        kept,
        departures={key: hints for key, hints in plan.departures.items() if key in kept.routes},
        rest_at={key: place for key, place in plan.rest_at.items() if key in kept.routes},
    )


def was_in_vain(plan: Plan, patched: Plan) -> bool:
    """Whether a long search has lost most of its routes to newer facts."""
    return FEWEST_REPAIRED_STOPS <= _stops(plan) > 2 * _stops(patched)


def _stops(plan: Plan) -> int:
    return sum(map(len, plan.routes.values()))


def _holds(view: View, plan: Plan) -> bool:
    try:
        check(view, plan)
    except BrokenPlanError:
        return False
    return True


def _repaired(view: View, plan: Plan) -> Plan | None:
    """Save most of a long search, if that is cheaper than the routes as they stand.

    A courier who can no longer drive the new route keeps the old one. Requests that this leaves over, and
    those that were assigned meanwhile, are inserted again.
    """
    if _stops(plan) < FEWEST_REPAIRED_STOPS:
        return None
    routes = dict(plan.routes)
    while True:
        free = assignments({key: view.route(key) for key in routes})
        for key, route in routes.items():
            routes[key] = tuple(
                stop for stop in route if stop[0] in free or view.jobs[stop[0]].courier in (None, key)
            )
        plan = replace(plan, routes=routes, via={key: plan.via[key] for key in routes})
        sound = {key: routes[key] for key in routes if is_sound_alone(view, plan, key)}
        if len(sound) == len(routes):
            break
        routes = sound
    placed = assignments(routes)
    inserted = insert_requests(view, plan, [key for key in free if key not in placed], list(routes))
    plan = replace(plan, routes=inserted.routes, via=inserted.via)
    if not (_holds(view, plan) and assignments_before(view, plan).keys() <= assignments(plan.routes).keys()):
        return None
    new_cost = sum(view.cost(key, route, via_of(view, plan, key)) for key, route in plan.routes.items())
    return plan if new_cost < sum(view.cost(key, view.route(key)) for key in plan.routes) else None


def _untouched(routes: dict[str, Route], plan: Plan, old: View, new: View) -> bool:
    """Whether these routes were checked already, against the very same facts. Under load most were."""
    return (new.now, new.depots) == (old.now, old.depots) and all(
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
