"""Chooses among a route's orders of equal cost, which a search leaves to chance.

The one with fewer visits wins, and then the one that serves its requests sooner.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice, pairwise

import numpy as np

from dayrunner_core.model import Place, Route, Stop, Via
from dayrunner_core.rules.depots import depot_on_the_way, find_depot
from dayrunner_core.rules.timetable import Timetable
from dayrunner_routing.service.checks import is_sound_alone
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View

ROUNDING_M = 2  # Legs are rounded, so the same path can differ by this much.
MOST_TRIED = 40
"""Each try times the whole route, and stops along one straight road tie in very many ways."""

_Visit = tuple[Place, list[Stop]]


def break_ties(view: View, plan: Plan) -> Plan:
    """Covers changed routes and those of new requests. One with hints is left as the strategy timed it."""
    fresh = (view.jobs[request_id].courier for request_id in view.fresh)
    for key in dict.fromkeys((*plan.routes, *filter(None, fresh))):
        route, via, tries_left = plan.routes.get(key, view.route(key)), via_of(view, plan, key), MOST_TRIED
        while tries_left and not plan.departures.get(key):
            present = None
            for stops in islice(_other_orders(view, key, route, via), tries_left):
                present, tries_left = present or view.timetable(key, route, via), tries_left - 1
                is_better = _is_better(view, view.timetable(key, stops, via), present)
                if is_better and is_sound_alone(view, Plan({key: stops}, via={key: via}), key):
                    route, plan = stops, replace(plan, routes={**plan.routes, key: stops})
                    break
            else:
                break
    return plan


def _other_orders(view: View, key: str, route: Route, via: Via) -> Iterator[Route]:
    """Other orders that drive no farther: a visit brought forward, or a round trip reversed."""
    courier = view.couriers[key]

    def place_of(stop: Stop) -> Place:
        request = view.jobs[stop.request_id].request
        if not request.is_loading(stop.kind):
            return request.place(stop.kind, courier.shift)
        return find_depot(
            view.depots, depot_on_the_way(courier, stop, request, via) or "", courier.shift
        ).place

    visits: list[_Visit] = [(view.origin(key).place, [])]
    visits += ((place, list(stops)) for place, stops in groupby(route, place_of))
    if len(visits) < 3:
        return
    places = [place for place, _ in visits] + [courier.shift.end or visits[-1][0]]
    metres = view.travel.table(places, courier.shift.profile).metres.astype(np.int64)
    if courier.shift.end is None:
        metres[:, -1] = 0
    legs = metres.diagonal(1)
    saved = legs[:-1] + legs[1:] - metres.diagonal(2)
    # By visit, from the second, and by the leg that would take it.
    added = metres.T[1:-1, :-1] + metres[1:-1, 1:] - legs
    is_tie = (abs(added - saved[:, None]) <= ROUNDING_M) | (
        (metres.T[1:-1, :-1] == 0) & (added <= saved[:, None])
    )
    for moved, after in (np.argwhere(np.tril(is_tie, -1)) + np.array([1, 0])).tolist():
        ahead = {stop.request_id for _, stops in visits[after + 1 : moved] for stop in stops}
        if ahead.isdisjoint(stop.request_id for stop in visits[moved][1]):
            yield _route(visits[: after + 1], [visits[moved]], visits[after + 1 : moved], visits[moved + 1 :])
    latest: dict[Place, int] = {}
    for last, place in enumerate(places[: None if courier.shift.end else -1]):
        first, latest[place] = latest.get(place, last), last
        ids = [stop.request_id for _, stops in visits[first + 1 : last] for stop in stops]
        if last - first > 2 and len(set(ids)) == len(ids):
            yield _route(visits[: first + 1], visits[first + 1 : last][::-1], visits[last:])


def _route(*parts: list[_Visit]) -> Route:
    return tuple(stop for visits in parts for _, stops in visits for stop in stops)


def _is_better(view: View, table: Timetable, other: Timetable) -> bool:
    def costs(times: Timetable) -> tuple[int, ...]:
        return sum(times.late_s.values()), times.working_s, times.wait_s

    def rank(times: Timetable) -> tuple[int, int]:
        places = [times.origin.place, *(call.place for call in times.calls)]
        starts = zip(times.calls, times.earliest_starts, strict=True)
        served = (
            at for c, at in starts if c.request_id and c.kind == view.jobs[c.request_id].request.last_kind
        )
        return sum(one != following for one, following in pairwise(places)), sum(served)

    def done_at(times: Timetable) -> int:
        return times.earliest_starts[-1] + times.calls[-1].service_s

    is_no_dearer = table.metres <= other.metres + ROUNDING_M and all(
        map(int.__le__, costs(table), costs(other))
    )
    (visits, served_at), (other_visits, other_served_at) = rank(table), rank(other)
    if visits < other_visits and done_at(table) <= done_at(other) + 1:
        return is_no_dearer
    return is_no_dearer and visits <= other_visits and served_at < other_served_at - len(table.calls)
