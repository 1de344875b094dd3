"""Merges a route's repeated visits to one place. A search leaves them when they add no distance."""

from collections.abc import Iterator
from dataclasses import replace

from dayrunner_core.model import Place, Route
from dayrunner_core.rules.timetable import Timetable
from dayrunner_routing.service.checks import is_sound_alone
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View

ROUNDING_M = 2  # Legs are rounded, so the same path can differ by this much.


def merge_visits(view: View, plan: Plan) -> Plan:
    """Merge visits on changed routes and those of new requests, if that breaks no rule and costs nothing."""
    fresh = (view.jobs[request_id].courier for request_id in view.fresh)
    for key in dict.fromkeys((*plan.routes, *filter(None, fresh))):
        while merged := _merge_once(view, plan, key):
            plan = merged
    return plan


def _merge_once(view: View, plan: Plan, key: str) -> Plan | None:
    route, via = plan.routes.get(key, view.route(key)), via_of(view, plan, key)
    for stops in _with_one_visit_fewer(view, key, route):
        trial = Plan({key: stops}, via={key: via})
        if is_sound_alone(view, trial, key) and _is_no_worse(
            view.timetable(key, stops, via), view.timetable(key, route, via)
        ):
            return replace(plan, routes={**plan.routes, key: stops})
    return None


def _with_one_visit_fewer(view: View, key: str, route: Route) -> Iterator[Route]:
    """The route with all the stops of a later visit brought forward to the end of an earlier one."""
    shift, places = view.couriers[key].shift, [view.origin(key).place]
    places += [view.jobs[request_id].request.place(kind, shift) for request_id, kind in route]
    last_visit: dict[Place, int] = {}
    for position, place in enumerate(places):
        earlier = last_visit.get(place, position)
        if earlier < position - 1:
            end = next((at for at in range(position, len(places)) if places[at] != place), len(places))
            moved = route[position - 1 : end - 1]
            yield (*route[:earlier], *moved, *route[earlier : position - 1], *route[end - 1 :])
        last_visit[place] = position


def _is_no_worse(table: Timetable, other: Timetable) -> bool:
    def done_at(times: Timetable) -> int:
        return times.earliest_starts[-1] + times.calls[-1].service_s

    return (
        table.metres <= other.metres + ROUNDING_M
        and sum(table.late_s.values()) <= sum(other.late_s.values())
        and done_at(table) <= done_at(other) + 1
    )
