"""Plans every route afresh: construction, then annealing."""

from collections.abc import Collection, Iterator, Mapping
from heapq import nsmallest

import numpy as np

from dayrunner_core.model import Route
from dayrunner_core.travel.geometric import Geometric
from dayrunner_routing import Draft, View
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.strategies.papers import without_planned_depots
from dayrunner_routing.strategies.zou_dessouky.annealing import anneal
from dayrunner_routing.strategies.zou_dessouky.construction import construct

DISTRICT_REQUESTS = 120
"""More than this are planned a neighbourhood at a time, since the travel table grows with their square."""
BUSY = IDLE = 24  # Couriers for each. Routes are built from nothing, so idle ones are as useful as busy ones.


def replan(
    view: View, routes: Mapping[str, Route], anticipated: Collection[str], moves_per_request: int
) -> dict[str, Route]:
    """Returns `routes` with the new ones added. The view's jobs include the anticipated ones."""
    routes = dict(routes)
    routed = {stop.request_id for key, route in routes.items() for stop in route}
    routed |= {key for key, job in view.jobs.items() if job.courier}
    unrouted = [key for key in (*view.waiting, *anticipated) if key not in routed]
    left = dict.fromkeys([*unrouted, *(key for key in view.jobs if key in routed)])
    for district in _districts(view, left):
        keys = without_planned_depots(view, view.couriers_near(district, BUSY, IDLE))
        draft = Draft(view, keys, [key for key in district if key not in routed], routes=routes)
        if keys:
            _plan(draft, anticipated, moves_per_request)
        routes |= {key: draft.route(vehicle) for vehicle, key in enumerate(keys)}
        for request_id in (*district, *draft.job_index):
            left.pop(request_id, None)
    return routes


def _districts(view: View, left: Collection[str]) -> Iterator[list[str]]:
    """Yield clusters of requests until `left` is empty. The caller removes from it what it has planned."""
    metres = Geometric(view.settings.travel).metres
    while left and not view.out_of_time():
        places = {key: view.jobs[key].request.first_place for key in left}
        centre = next(iter(places.values()))
        away = {key: metres(centre, place) for key, place in places.items()}
        yield nsmallest(DISTRICT_REQUESTS, away, key=away.__getitem__)


def _plan(draft: Draft, anticipated: Collection[str], moves_per_request: int) -> None:
    """Build routes from nothing, and also on top of the current ones, and keep the better."""
    is_real = np.array([job.id not in anticipated for job in draft.jobs], bool)
    worth, promised = draft.problem.jobs["worth"], is_real & (draft.routes.holder != NOBODY)
    movable = (draft.routes.holder != NOBODY) & (draft.problem.jobs["aboard"] == 0)
    afresh = draft.fork()
    for job in np.flatnonzero(movable).tolist():
        afresh.remove(job)

    def shortfall(attempt: Draft) -> tuple[bool, int, int, int]:
        missed = attempt.routes.holder == NOBODY
        broken = attempt.cost >= INFEASIBLE or bool((missed & promised).any())
        return broken, int(worth[missed & is_real].sum()), int(missed.sum()), attempt.cost

    attempts = [draft, afresh] if movable.any() else [draft]
    rank = np.where(is_real, worth, 0)
    for attempt in attempts:
        for level in np.unique(rank)[::-1]:
            construct(attempt, np.flatnonzero((rank == level) & (attempt.routes.holder == NOBODY)).tolist())
        anneal(attempt, moves_per_request * len(draft.jobs) // len(attempts))
    draft.restore(min(attempts, key=shortfall).save())
