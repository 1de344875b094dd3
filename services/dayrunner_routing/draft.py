"""A working copy of some couriers' routes on the engine. Strategies change it, then ask for its plan."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import NamedTuple, Self

import numpy as np

from dayrunner_core.model import Request, Route, Stop
from dayrunner_routing.engine import routes as moves
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, empty_routes
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.nodes import delivery_node, is_pickup, job_of, pickup_node
from dayrunner_routing.engine.problem import Prices, build_problem
from dayrunner_routing.engine.rng import new_rng
from dayrunner_routing.engine.validation import index_of, require_valid
from dayrunner_routing.strategy import Plan, changed_routes
from dayrunner_routing.view import View, imagine

NEAR_BUSY, NEAR_IDLE = 24, 12
"""Couriers tried for an insertion. More may find a cheaper one, but travel tables grow quadratically."""


class Placement(NamedTuple):
    """Where a job would go, and the cost that it adds. Positions count stops; 0 is the courier's origin."""

    cost: int
    vehicle: int
    pickup_after: int
    delivery_after: int


class Draft:
    """Vehicle `v` of the engine is `keys[v]`, and job `j` is `jobs[j]`.

    It holds the requests on the given couriers' routes, those of `waiting`, and any `imagined` (sampled)
    ones, which never reach a plan. `routes` replaces the view's routes. To plan by other prices, write to
    `problem`'s arrays and call `reprice`. A call that would corrupt it raises ValueError or IndexError.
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
        self.problem, self.places = build_problem(view, self.keys, origins, self.jobs)
        self.routes, self.rng, self._lock = empty_routes(self.problem), new_rng(view.random), RLock()
        nodes = {vehicle: [*map(self.node_of, route)] for vehicle, route in enumerate(starts)}
        moves.adopt_committed(self.problem, self.routes, self._orders(nodes))

    @classmethod
    def near(
        cls, view: View, request_ids: Iterable[str], busy: int = NEAR_BUSY, idle: int = NEAR_IDLE
    ) -> Self:
        """A draft of the waiting requests, and of the couriers near them or near `request_ids`."""
        keys = view.couriers_near(dict.fromkeys([*request_ids, *view.waiting]), busy, idle)
        return cls(view, keys, view.waiting)

    @contextmanager
    def checked(self) -> Iterator[None]:
        """Validate the arrays and lock out other threads, so that kernels can safely run in the block."""
        with self._lock:
            require_valid(self.problem, self.routes, self.rng, np.zeros(len(self.problem.nodes), np.int64))
            yield

    @property
    def cost(self) -> int:
        return moves.total_cost(self.routes)

    @property
    def score(self) -> tuple[int, int]:
        """The objective: the penalty (`worth`) of unserved jobs, then the cost. Less is better."""
        return int(self.problem.jobs["worth"][self.routes.holder == NOBODY].sum()), self.cost

    def indices(self, request_ids: Iterable[str]) -> list[int]:
        """The job numbers of those among these requests that the draft holds."""
        return [self.job_index[request_id] for request_id in request_ids if request_id in self.job_index]

    def node_of(self, stop: Stop) -> int:
        job = self.job_index[stop.request_id]
        return int(delivery_node(job) if stop.kind == "delivery" else pickup_node(job))

    def stop_of(self, node: int) -> Stop:
        return Stop(self.jobs[job_of(node)].id, "pickup" if is_pickup(node) else "delivery")

    def nodes(self, vehicle: int) -> list[int]:
        length = self.routes.tours["length"][vehicle]
        nodes: list[int] = self.routes.visits["node"][vehicle, 1 : length + 1].tolist()
        return nodes

    def unserved(self) -> list[int]:
        """The real jobs without a vehicle: the highest worth first, then the oldest."""
        left: list[int] = np.flatnonzero(self.routes.holder[: self.real_jobs] == NOBODY).tolist()
        return sorted(left, key=lambda job: -self.problem.jobs["worth"][job])

    def best_insertion(self, job: int, vehicle: int | None = None) -> Placement | None:
        """The cheapest place that keeps every hard rule, on one vehicle or on any."""
        with self.checked():
            job, first, stop = index_of("job", job, len(self.problem.jobs)), 0, len(self.routes.tours)
            if vehicle is not None:
                stop = (first := index_of("vehicle", vehicle, stop)) + 1
            found = best_insertion(
                self.problem, self.routes, job, first, stop, INFEASIBLE // 2, self.rng, 0.0
            )
        return None if found[1] == NOBODY else Placement(*found)

    def insert(self, job: int, where: Placement | None = None) -> bool:
        """Insert a job that has no vehicle, at the best place unless told where. Returns whether it fits."""
        if (where := where or self.best_insertion(job)) is None:
            return False
        with self.checked():
            job = index_of("job", job, len(self.problem.jobs))
            if self.routes.holder[job] != NOBODY:
                raise ValueError(f"request {self.jobs[job].id!r} is already on a route; remove it first")
            vehicle = index_of("vehicle", where[1], len(self.routes.tours))
            last = index_of("delivery_after", where[3], self.routes.tours["length"][vehicle] + 1)
            limit = last if self.problem.jobs["has_delivery"][job] else self.routes.tours["length"][vehicle]
            first = index_of("pickup_after", where[2], limit + 1)
            fits = moves.insert(self.problem, self.routes, job, vehicle, first, last) < INFEASIBLE
            if not fits:
                moves.remove(self.problem, self.routes, job)
        return fits

    def insert_waiting(self) -> Self:
        for job in self.unserved():
            self.insert(job)
        return self

    def remove(self, job: int) -> None:
        with self.checked():
            if self.routes.holder[job := index_of("job", job, len(self.problem.jobs))] != NOBODY:
                moves.remove(self.problem, self.routes, job)

    def save(self) -> Integers:
        """A copy of the routes, with a row for each vehicle: the route's length, then its nodes."""
        orders = np.empty(self.routes.visits.shape, np.int64)
        with self.checked():
            moves.save_all(self.routes, orders)
        return orders

    def restore(self, orders: Integers) -> None:
        """Give the vehicles the routes that `save` returned."""
        with self.checked():
            rows = np.asarray(orders, np.int64)
            lengths = [index_of("length", rows[v, 0], rows.shape[1]) for v in range(len(self.routes.tours))]
            self.assign({v: rows[v, 1 : length + 1].tolist() for v, length in enumerate(lengths)})

    def assign(self, nodes: Mapping[int, Sequence[int]]) -> None:
        """Give each vehicle these nodes in order. A vehicle that is left out gets an empty route."""
        with self.checked():
            moves.restore_all(self.problem, self.routes, self._orders(nodes))

    def reprice(self) -> None:
        self.restore(self.save())

    def fork(self) -> Self:
        """A copy with its own routes and random state, on the same problem."""
        twin, orders = copy.copy(self), self.save()
        twin.routes, twin.rng, twin._lock = empty_routes(self.problem), new_rng(self.view.random), RLock()
        moves.restore_all(twin.problem, twin.routes, orders)
        return twin

    def route(self, vehicle: int) -> Route:
        return tuple(self.stop_of(node) for node in self.nodes(vehicle) if job_of(node) < self.real_jobs)

    def plan(self) -> Plan:
        """The routes that differ from the view's."""
        routes = self._given | {key: self.route(vehicle) for vehicle, key in enumerate(self.keys)}
        return Plan(changed_routes(self.view, routes))

    def _orders(self, nodes: Mapping[int, Sequence[int]]) -> Integers:
        orders, holders = np.zeros(self.routes.visits.shape, np.int64), dict[int, int]()
        for vehicle, route in nodes.items():
            for node in route:
                job = job_of(index_of("node", node, len(self.problem.nodes)))
                if holders.setdefault(job, vehicle) != vehicle:
                    raise ValueError(f"request {self.jobs[job].id!r} is on two routes")
            if len(set(route)) < len(route):
                raise ValueError(f"the route of courier {self.keys[vehicle]!r} has a stop twice")
            orders[index_of("vehicle", vehicle, len(orders)), : len(route) + 1] = [len(route), *route]
        return orders
