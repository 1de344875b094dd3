"""The choices of one decision, each made on top of those before it."""

from collections.abc import Sequence
from heapq import nsmallest
from itertools import islice

from dayrunner_core.model import Route
from dayrunner_routing import Draft, View
from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.insertion import insertion_cost, positions
from dayrunner_routing.strategies.ghiani.futures import Futures
from dayrunner_routing.strategies.ghiani.neighbourhood import Neighbourhood
from dayrunner_routing.strategies.ghiani.selection import Standard, select
from dayrunner_routing.strategies.ghiani.timing import Leeway, Timing, timings

MOST_CANDIDATES = 400
MOST_RECONSIDERED = 20
"""Requests that the local search takes up after one insertion."""


class Dispatcher:
    def __init__(
        self, view: View, leeway: Leeway, standard: Standard, insertions: int, couriers: int
    ) -> None:
        self.chosen: dict[str, Timing] = {}
        self._view, self._leeway, self._standard = view, leeway, standard
        self._insertions, self._couriers = insertions, couriers

    def timing(self, key: str) -> Timing:
        return self.chosen.get(key) or Timing.standing(self._view, key)

    def place(self, request_id: str, holder: str | None = None) -> list[str]:
        """Insert a request, or move it from its `holder`. Returns the couriers whose routes changed."""
        view = self._view
        near = [*view.couriers_near([request_id], busy=6, idle=6), *([holder] if holder else [])]
        place = view.jobs[request_id].request.first_place
        neighbourhood = Neighbourhood.around(view, place, self._couriers, self._leeway, near)
        standing = [self.timing(key) for key in neighbourhood.keys]
        draft = Draft(view, neighbourhood.keys, [request_id], routes={t.key: t.route for t in standing})
        job = draft.job_index[request_id]
        candidates: list[Timing] = []
        if holder is not None:
            vehicle = neighbourhood.keys.index(holder)
            draft.remove(job)
            if draft.cost >= INFEASIBLE:
                return []
            standing[vehicle] = standing[vehicle]._replace(route=draft.route(vehicle))
        for where in best_insertions(draft, job, self._insertions):
            if draft.insert(job, where):
                ways = timings(
                    view, draft.keys[where.vehicle], draft.route(where.vehicle), neighbourhood.leeway
                )
                candidates += islice(ways, MOST_CANDIDATES // self._insertions)
                draft.remove(job)
        if holder is not None:
            candidates.append(self.timing(holder))
        if not candidates:
            return []
        best = self._best(neighbourhood, standing, candidates)
        changed = [best.key] if best.route != self.timing(best.key).route else []
        if holder is not None and holder != best.key:
            changed.append(holder)
            self.chosen[holder] = standing[neighbourhood.keys.index(holder)]
        self.chosen[best.key] = best
        return changed

    def search_from(self, changed: Sequence[str], placed: str) -> None:
        """The local search: place anew each request on a route that has just changed, once at most."""
        tried, queue = {placed}, list(changed)
        while queue and len(tried) <= MOST_RECONSIDERED and not self._view.out_of_time():
            untried = [key for key in _uncollected(self.timing(queue[0]).route) if key not in tried]
            if untried:
                tried.add(untried[0])
                queue += self.place(untried[0], holder=queue[0])
            else:
                del queue[0]

    def settle(self, key: str) -> None:
        """Send an idle courier to a home position, if that beats staying."""
        view = self._view
        neighbourhood = Neighbourhood.around(
            view, view.origin(key).place, self._couriers, self._leeway, [key]
        )
        candidates = list(timings(view, key, (), neighbourhood.leeway))
        best = self._best(neighbourhood, [self.timing(other) for other in neighbourhood.keys], candidates)
        if best.home is not None:
            self.chosen[key] = best

    def _best(
        self, neighbourhood: Neighbourhood, standing: Sequence[Timing], candidates: Sequence[Timing]
    ) -> Timing:
        view = self._view
        if not neighbourhood.forecast.expected(view.now, neighbourhood.leeway.until):
            return candidates[0]
        futures = Futures(view, neighbourhood, standing, candidates)
        return candidates[select(len(candidates), futures.costs, self._standard, view.out_of_time).best]


def best_insertions(draft: Draft, job: int, count: int) -> list[Placement]:
    """The cheapest first. Of idle vehicles that are just alike, only one is offered."""
    problem, routes = draft.problem, draft.routes
    lengths = routes.tours["length"].tolist()
    distinct = [v for v, twin in enumerate(problem.vehicles["twin"]) if lengths[v] or twin == NOBODY]
    bests = nsmallest(count, filter(None, (draft.best_insertion(job, vehicle) for vehicle in distinct)))
    delivers = problem.jobs["has_delivery"][job]
    every = (
        Placement(insertion_cost(problem, routes, job, vehicle, first, last), vehicle, first, last)
        for vehicle in (best.vehicle for best in bests)
        for first, last in positions(lengths[vehicle], False, delivers)
    )
    return [where for where in nsmallest(count, every) if where.cost < INFEASIBLE]


def _uncollected(route: Route) -> list[str]:
    return [stop.request_id for stop in route if stop.kind == "pickup"]
