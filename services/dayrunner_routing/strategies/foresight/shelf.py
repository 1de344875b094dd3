"""The depot orders that are not yet loaded, and drafts in which each is sent now or kept."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dayrunner_core.model import Request, Route, Span
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.nodes import is_depot_call, job_of, pickup_node
from dayrunner_routing.engine.trips import fits_a_trip
from dayrunner_routing.strategies.foresight.futures import rank_samples_last

ORDERS_PER_SPARE_VAN, FEWEST_SPARE_VANS = 6, 4
"""A draft has idle vans for this many orders each, which is fewer than most trips hold."""

Choices = Mapping[str, bool]
"""By order: true to send it now, false to keep it. One that is left out may do either."""


class PlannedTrip(NamedTuple):
    vehicle: int
    jobs: list[int]
    earliest_at: int
    latest_at: int
    """The last time to begin loading that adds no cost and breaks no rule."""


def on_the_shelf(view: View) -> list[str]:
    """A trip whose loading has begun is decided, since its first parcels are aboard."""
    orders = [key for key in view.waiting if fits_a_trip(view.jobs[key].request)]
    for key, courier in view.couriers.items():
        if courier.route and courier.duty == "on":
            route = view.route(key)
            is_loading = courier.leg is not None and courier.leg.depot is not None and courier.leg.metres == 0
            first = (
                next((n for n, stop in enumerate(route) if stop.kind == "delivery"), 0) if is_loading else 0
            )
            loadings = (request_id for request_id, kind in route[first:] if kind == "pickup")
            orders += (key for key in loadings if fits_a_trip(view.jobs[key].request))
    return orders


@dataclass
class Shelf:
    view: View
    orders: list[str]
    keep_until: int
    """A kept order is loaded no sooner than this, and one that is sent is loaded before."""
    keys: list[str] = field(default_factory=list)
    plan: Plan = field(default_factory=Plan)
    """The routes from which each draft starts."""
    _loadings: dict[str, Span] = field(default_factory=dict)
    """By order: when it may be loaded while no choice is made."""

    def choose_vans(self, near: Sequence[str], orders_ahead: int) -> None:
        """While enough vans stand idle, those that are out are left out, which makes each move quicker."""
        view, shelved = self.view, set(self.orders)
        holders = dict.fromkeys(filter(None, (view.jobs[key].courier for key in self.orders)))
        wanted = FEWEST_SPARE_VANS + (len(self.orders) + orders_ahead) // ORDERS_PER_SPARE_VAN
        on_shift = view.fleet.available(view.now, self.keep_until)
        idle = [key for key in on_shift if not (view.couriers[key].route or view.couriers[key].leg)]
        spare = list(dict.fromkeys([key for key in near if key in idle] + idle))[:wanted]
        is_ample = len(spare) == wanted and all(view.jobs[key].request.pickup is None for key in view.jobs)
        if is_ample and all(view.jobs[key].may_go_to(view.couriers[spare[0]].shift) for key in self.orders):
            out = [key for key in holders if view.couriers[key].leg and not _is_locked(view, key)]
            self.plan = Plan({key: _without(view.route(key), shelved) for key in out})
            self.keys = [key for key in holders if key not in out] + spare
        else:
            self.keys = list(dict.fromkeys([*holders, *near, *spare]))

    def draft(self, choices: Choices, future: Sequence[Request] = ()) -> Draft:
        waiting = [*self.view.waiting, *self.orders]
        draft = Draft(self.view, self.keys, waiting, future, self.plan.routes, self.plan.via, trips=True)
        rank_samples_last(draft)
        loadings = draft.problem.nodes[[pickup_node(job) for job in draft.indices(self.orders)]]
        self._loadings = dict(zip(self.orders, loadings[["opens", "closes"]].tolist(), strict=True))
        self.impose(draft, choices)
        return draft

    def impose(self, draft: Draft, choices: Choices) -> None:
        """Move the orders whose trips contradict these choices. Drop a choice that no van can follow."""
        holder, moved = draft.routes.holder, list[int]()
        for trip in list(trips_of(draft)):
            own = {job: choices.get(draft.jobs[job].id) for job in trip.jobs}
            can_wait, can_go = trip.latest_at >= self.keep_until, trip.earliest_at < self.keep_until
            votes = [is_sent for is_sent in own.values() if is_sent is not None]
            goes = can_go and (not can_wait or 2 * sum(votes) > len(votes))
            moved += (job for job, is_sent in own.items() if is_sent is not None and is_sent != goes)
        for job in moved:
            draft.remove(job)
        for key, is_sent in choices.items():
            self.limit_loading(draft, key, is_sent)
        draft.reprice()
        for job in draft.indices(self.orders) if draft.cost >= INFEASIBLE else ():
            if holder[job] != NOBODY and draft.routes.tours["cost"][holder[job]] >= INFEASIBLE:
                draft.remove(job)
        for job in draft.insert_waiting().unserved():
            if (key := draft.jobs[job].id) in choices:
                self.limit_loading(draft, key, None)
        draft.insert_waiting().insert_waiting(range(draft.real_jobs, len(draft.jobs)))

    def limit_loading(self, draft: Draft, key: str, is_sent: bool | None) -> None:
        """None allows either choice. If the order is on a route, reprice the draft afterwards."""
        opens, closes = self._loadings[key]
        loading = draft.problem.nodes[pickup_node(draft.job_index[key])]
        loading["opens"] = max(opens, self.keep_until) if is_sent is False else opens
        loading["closes"] = min(closes, self.keep_until - 1) if is_sent else closes


def ignore_reassignments(draft: Draft) -> None:
    """For drafts that only inform a choice: today's reassignments say little about the cost of the day."""
    draft.problem.affinity[draft.problem.affinity <= draft.prices.reassignment] = 0
    draft.reprice()


def trips_of(draft: Draft) -> Iterator[PlannedTrip]:
    in_trip = draft.problem.jobs["in_trip"]
    for vehicle, length in enumerate(draft.routes.tours["length"].tolist()):
        row = draft.routes.visits[vehicle, : length + 1]
        for position in np.flatnonzero(is_depot_call(row["node"])).tolist():
            jobs = job_of(row["node"][position + 1 : row["last_order"][position] + 1])
            if len(jobs := jobs[in_trip[jobs] > 0]):
                yield PlannedTrip(
                    vehicle,
                    jobs.tolist(),
                    int(row["start"][position]),
                    int(row["latest_free_arrival"][position]),
                )


def _is_locked(view: View, key: str) -> bool:
    return any(view.is_committed(view.jobs[request_id]) for request_id, _ in view.route(key))


def _without(route: Route, request_ids: Collection[str]) -> Route:
    return tuple(stop for stop in route if stop.request_id not in request_ids)
