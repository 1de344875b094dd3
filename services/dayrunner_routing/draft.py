"""A working copy of some couriers' routes on the engine. Strategies change it, then ask for its plan."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from dayrunner_core.model import Request, Route, Stop, StopKind
from dayrunner_routing.engine import routes as moves
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, empty_routes
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.problem import Prices, build_problem
from dayrunner_routing.engine.rng import new_rng
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View, imagine

_KINDS: tuple[StopKind, StopKind] = ("pickup", "delivery")


class Placement(NamedTuple):
    cost: int
    vehicle: int
    pickup_after: int
    delivery_after: int


class Draft:
    """Vehicle `v` of the engine is `keys[v]`, and job `j` is `jobs[j]`.

    It holds the requests on the given couriers' routes, those of `waiting`, and any `imagined` ones, which
    never reach a plan. `routes` replaces the routes that the view has. To plan by other prices, write to
    `problem`'s arrays and call `reprice`.
    """

    def __init__(
        self,
        view: View,
        couriers: Iterable[str],
        waiting: Iterable[str] = (),
        imagined: Sequence[Request] = (),
        routes: Mapping[str, Route] | None = None,
    ) -> None:
        self.view = view
        self.keys = list(couriers)
        self.prices = Prices.of(view.settings.costs)
        self.origins = [view.origin(key) for key in self.keys]
        self._given = dict(routes or {})
        starts = [self._given.get(key, at.route) for key, at in zip(self.keys, self.origins, strict=True)]
        ids = dict.fromkeys([stop.request_id for route in starts for stop in route]) | dict.fromkeys(waiting)
        self.real_jobs = len(ids)
        self.jobs = [*(view.jobs[request_id] for request_id in ids), *map(imagine, imagined)]
        self.job_index = {request_id: index for index, request_id in enumerate(ids)}
        origins = [at._replace(route=start) for at, start in zip(self.origins, starts, strict=True)]
        self.problem, self.places = build_problem(
            view, [view.couriers[k] for k in self.keys], origins, self.jobs
        )
        self.routes = empty_routes(self.problem)
        self.rng = new_rng(view.random)
        orders = np.empty(self.routes.visits.shape, np.int64)
        for vehicle, route in enumerate(starts):
            orders[vehicle, : len(route) + 1] = [len(route), *map(self.node_of, route)]
        moves.adopt_committed(self.problem, self.routes, orders)

    @classmethod
    def near(cls, view: View, request_ids: Iterable[str], busy: int = 24, idle: int = 12) -> Self:
        """The couriers near these requests and near the waiting ones, with all that is waiting."""
        return cls(
            view, view.couriers_near(dict.fromkeys([*request_ids, *view.waiting]), busy, idle), view.waiting
        )

    @property
    def cost(self) -> int:
        return moves.total_cost(self.routes)

    @property
    def score(self) -> tuple[int, int]:
        """The worth left unserved, then the cost. Less is better."""
        return moves.missed_worth(self.problem, self.routes), self.cost

    def indices(self, request_ids: Iterable[str]) -> list[int]:
        """Of those among these requests that the draft holds."""
        return [self.job_index[request_id] for request_id in request_ids if request_id in self.job_index]

    def node_of(self, stop: Stop) -> int:
        return 2 * self.job_index[stop.request_id] + (stop.kind == "delivery")

    def stop_of(self, node: int) -> Stop:
        return Stop(self.jobs[node // 2].id, _KINDS[node % 2])

    def nodes(self, vehicle: int) -> list[int]:
        length = self.routes.tours["length"][vehicle]
        nodes: list[int] = self.routes.visits["node"][vehicle, 1 : length + 1].tolist()
        return nodes

    def unserved(self) -> list[int]:
        """The real jobs without a vehicle: the most worthy first, then the oldest."""
        left: list[int] = np.flatnonzero(self.routes.holder[: self.real_jobs] == NOBODY).tolist()
        return sorted(left, key=lambda job: -self.problem.jobs["worth"][job])

    def best_insertion(self, job: int, vehicle: int | None = None) -> Placement | None:
        """On one vehicle, or on any."""
        first, stop = (0, len(self.keys)) if vehicle is None else (vehicle, vehicle + 1)
        found = best_insertion(self.problem, self.routes, job, first, stop, INFEASIBLE // 2, self.rng, 0.0)
        return None if found[1] == NOBODY else Placement(*found)

    def insert(self, job: int, where: Placement | None = None) -> bool:
        """At the best place unless told where. Returns whether there was one."""
        where = where or self.best_insertion(job)
        if where is not None and moves.insert(self.problem, self.routes, job, *where[1:]) >= INFEASIBLE:
            self.remove(job)  # It needs a road that does not exist.
            return False
        return where is not None

    def insert_waiting(self) -> Self:
        for job in self.unserved():
            self.insert(job)
        return self

    def remove(self, job: int) -> None:
        moves.remove(self.problem, self.routes, job)

    def save(self) -> Integers:
        """By vehicle: the route's length, then its nodes."""
        orders = np.empty(self.routes.visits.shape, np.int64)
        moves.save_all(self.routes, orders)
        return orders

    def restore(self, orders: Integers) -> None:
        moves.restore_all(self.problem, self.routes, orders)

    def reprice(self) -> None:
        self.restore(self.save())

    def fork(self) -> Self:
        """A copy with its own routes and dice, on the same problem."""
        twin = copy.copy(self)
        twin.routes, twin.rng = empty_routes(self.problem), new_rng(self.view.random)
        twin.restore(self.save())
        return twin

    def route(self, vehicle: int) -> Route:
        return tuple(self.stop_of(node) for node in self.nodes(vehicle) if node < 2 * self.real_jobs)

    def plan(self) -> Plan:
        """The routes that differ from the view's."""
        stops = [Stop(job.id, kind) for job in self.jobs[: self.real_jobs] for kind in _KINDS]
        lengths = self.routes.tours["length"].tolist()
        rows = self.routes.visits["node"][:, 1 : max(lengths, default=0) + 1].tolist()
        routes = self._given | {
            key: tuple(stops[node] for node in row[:length] if node < len(stops))
            for key, row, length in zip(self.keys, rows, lengths, strict=True)
        }
        return Plan({key: route for key, route in routes.items() if route != self.view.route(key)})
