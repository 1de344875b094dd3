"""Makes the insertions and repositionings of one decision, each on top of those before it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import islice

from dayrunner_routing import Draft, View
from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.trials import insertion_cost, positions
from dayrunner_routing.strategies.ghiani.futures import FutureSampler
from dayrunner_routing.strategies.ghiani.neighbourhood import Neighbourhood
from dayrunner_routing.strategies.ghiani.selection import SelectionSettings, select
from dayrunner_routing.strategies.ghiani.timing import Timing, TimingOptions, timings

MOST_CANDIDATES = 400  # For one request. The selection compares every pair of them.
MOST_RECONSIDERED = 20  # Requests that the local search reinserts after one insertion, each by simulation.
ALWAYS_SIMULATED = 6  # So many of the best busy and idle couriers for a request join its neighbourhood.


@dataclass
class Dispatcher:
    view: View
    options: TimingOptions
    selection: SelectionSettings
    insertions: int
    couriers: int
    chosen: dict[str, Timing] = field(default_factory=dict)

    def timing(self, key: str) -> Timing:
        return self.chosen.get(key) or Timing.current(self.view, key)

    def insert(self, request_id: str, holder: str | None = None) -> list[str]:
        """Insert a request, or move it from its `holder`. Returns the couriers whose routes changed."""
        view = self.view
        near = [
            *view.couriers_near([request_id], ALWAYS_SIMULATED, ALWAYS_SIMULATED),
            *filter(None, [holder]),
        ]
        place = view.jobs[request_id].request.first_place
        neighbourhood = Neighbourhood.around(view, place, self.couriers, self.options, near)
        current = [self.timing(key) for key in neighbourhood.keys]
        draft = Draft(view, neighbourhood.keys, [request_id], routes={t.key: t.route for t in current})
        job = draft.job_index[request_id]
        candidates: list[Timing] = []
        if holder is not None:
            vehicle = neighbourhood.keys.index(holder)
            draft.remove(job)
            if draft.cost >= INFEASIBLE:
                return []
            current[vehicle] = current[vehicle]._replace(route=draft.route(vehicle))
        for where in best_insertions(draft, job, self.insertions):
            if draft.insert(job, where):
                key, route = draft.keys[where.vehicle], draft.route(where.vehicle)
                ways = timings(view, key, route, neighbourhood.options)
                candidates += islice(ways, MOST_CANDIDATES // self.insertions)
                draft.remove(job)
        if holder is not None:
            candidates.append(self.timing(holder))
        if not candidates:
            return []
        best = self._best(neighbourhood, current, candidates)
        changed = [best.key] if best.route != self.timing(best.key).route else []
        if holder is not None and holder != best.key:
            changed.append(holder)
            self.chosen[holder] = current[neighbourhood.keys.index(holder)]
        self.chosen[best.key] = best
        return changed

    def search_from(self, changed: Sequence[str], placed: str) -> None:
        """The local search: reinsert each request on a route that has just changed, once at most."""
        tried, queue = {placed}, list(changed)
        while queue and len(tried) <= MOST_RECONSIDERED and not self.view.out_of_time():
            route = self.timing(queue[0]).route
            untried = [key for key, kind in route if kind == "pickup" and key not in tried]
            if untried:
                tried.add(untried[0])
                queue += self.insert(untried[0], holder=queue[0])
            else:
                del queue[0]

    def reposition(self, key: str) -> None:
        """Send an idle courier to a home position, if that beats staying."""
        view, place = self.view, self.view.origin(key).place
        neighbourhood = Neighbourhood.around(view, place, self.couriers, self.options, [key])
        candidates = list(timings(view, key, (), neighbourhood.options))
        best = self._best(neighbourhood, [self.timing(other) for other in neighbourhood.keys], candidates)
        if best.home is not None:
            self.chosen[key] = best

    def _best(self, neighbourhood: Neighbourhood, current: list[Timing], candidates: list[Timing]) -> Timing:
        if not neighbourhood.forecast.expected(self.view.now, neighbourhood.options.until):
            return candidates[0]
        sampler = FutureSampler(self.view, neighbourhood, current, candidates)
        return candidates[select(len(candidates), sampler.costs, self.selection, self.view.out_of_time).best]


def best_insertions(draft: Draft, job: int, count: int) -> list[Placement]:
    """The job's `count` cheapest insertions, in order. Of identical idle vehicles, only one is offered."""
    problem, routes = draft.problem, draft.routes
    lengths = routes.tours["length"].tolist()
    distinct = [v for v, twin in enumerate(problem.vehicles["twin"]) if lengths[v] or twin == NOBODY]
    bests = nsmallest(count, filter(None, (draft.best_insertion(job, vehicle) for vehicle in distinct)))
    delivers = problem.jobs["has_delivery"][job]
    every = (
        Placement(insertion_cost(problem, routes, job, vehicle, first, last, NOBODY), vehicle, first, last)
        for vehicle in (best.vehicle for best in bests)
        for first, last in positions(lengths[vehicle], False, delivers)
    )
    return [where for where in nsmallest(count, every) if where.cost < INFEASIBLE]
