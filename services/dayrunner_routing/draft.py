"""A working copy of some couriers' routes on the engine. Strategies change it, then ask for its plan."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import NamedTuple, Self

import numpy as np

from dayrunner_core.model import Request, Route, Stop, Via
from dayrunner_routing.engine import routes as moves
from dayrunner_routing.engine.arrays import NOBODY, Integers, empty_routes, longest_route
from dayrunner_routing.engine.insertion import ANY_COST, best_insertion, insert_at, insert_in_turn
from dayrunner_routing.engine.nodes import delivery_node, depot_node, depot_of, is_pickup, job_of, pickup_node
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.engine.problem import build_problem
from dayrunner_routing.engine.rng import new_rng
from dayrunner_routing.engine.trips import Waypoint, fits_a_trip, read_routes, to_route
from dayrunner_routing.engine.validation import index_of, require_valid
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View, imagine

NEAR_BUSY, NEAR_IDLE = 24, 12
"""Couriers tried for an insertion. More may find a cheaper one, but travel tables grow quadratically."""


class Placement(NamedTuple):
    """Where a job would go, and the cost that it adds. Positions count visits; 0 is the origin."""

    cost: int
    vehicle: int
    pickup_after: int
    delivery_after: int


class Draft:
    """Vehicle `v` of the engine is `keys[v]`, and job `j` is `jobs[j]`.

    It holds the requests on the given couriers' routes, those of `waiting`, and any `imagined` (sampled)
    ones, which never reach a plan. `routes` and `via` replace the view's. To plan by other prices, write to
    `problem`'s arrays and call `reprice`. A call that would corrupt it raises ValueError or IndexError.

    With `trips`, a depot order is one stop, and insertion may add depot calls to load or unload.
    """

    def __init__(
        self,
        view: View,
        couriers: Iterable[str],
        waiting: Iterable[str] = (),
        imagined: Sequence[Request] = (),
        routes: Mapping[str, Route] | None = None,
        via: Mapping[str, Via] | None = None,
        trips: bool = False,
    ) -> None:
        self.view = view
        self.keys = list(couriers)
        self.prices = Prices.of(view.settings.costs)
        self.origins = [view.origin(key) for key in self.keys]
        self._given = given = Plan(dict(routes or {}), via=dict(via or {}))
        origins = [
            at._replace(route=given.routes.get(key, at.route))
            for key, at in zip(self.keys, self.origins, strict=True)
        ]
        ids = dict.fromkeys([stop.request_id for at in origins for stop in at.route]) | dict.fromkeys(waiting)
        self.real_jobs = len(ids)
        self.jobs = [*(view.jobs[request_id] for request_id in ids), *map(imagine, imagined)]
        self.job_index = {request_id: index for index, request_id in enumerate(ids)}
        self._depot_ids = list(view.depots) or [""]
        waypoints, self._loaded_at = read_routes(view, self.keys, origins, given, trips)
        as_stops = {
            stop[0] for own in waypoints for stop in own if not isinstance(stop, str) and stop[1] == "pickup"
        }
        as_stops.update(request_id for at in origins for request_id in at.aboard)
        self._orders = {
            job.id: job.request
            for job in self.jobs
            if trips and fits_a_trip(job.request) and job.id not in as_stops
        }
        self.problem, self.places = build_problem(
            view, self.keys, origins, self.jobs, self._orders, self._loaded_at
        )
        vehicles = self.problem.vehicles
        vehicles["adds_depot_calls"] = trips
        vehicles["mixes_stops"] = trips & (vehicles["may_collect"] | (0 < len(self._orders) < len(self.jobs)))
        self.routes, self.rng, self._lock = empty_routes(self.problem), new_rng(view.random), RLock()
        self._initial = {vehicle: [*map(self._node_at, own)] for vehicle, own in enumerate(waypoints)}
        moves.adopt_committed(self.problem, self.routes, self._as_array(self._initial))

    @classmethod
    def near(
        cls,
        view: View,
        request_ids: Iterable[str],
        busy: int = NEAR_BUSY,
        idle: int = NEAR_IDLE,
        trips: bool = False,
    ) -> Self:
        """A draft of the waiting requests, and of the couriers near them or near `request_ids`."""
        keys = view.couriers_near(dict.fromkeys([*request_ids, *view.waiting]), busy, idle)
        # A subclass written for the first release takes no `trips`.
        return cls(view, keys, view.waiting, trips=True) if trips else cls(view, keys, view.waiting)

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
        left_out = self.problem.jobs[self.routes.holder == NOBODY]
        return int(left_out["worth"].sum()), self.cost + int(left_out["skip_cost"].sum())

    def indices(self, request_ids: Iterable[str]) -> list[int]:
        """The job numbers of those among these requests that the draft holds."""
        return [self.job_index[request_id] for request_id in request_ids if request_id in self.job_index]

    def node_of(self, stop: Stop) -> int:
        job = self.job_index[stop.request_id]
        return int(delivery_node(job) if stop.kind == "delivery" else pickup_node(job))

    def stop_of(self, node: int) -> Stop:
        return Stop(self.jobs[job_of(node)].id, "pickup" if is_pickup(node) else "delivery")

    def nodes(self, vehicle: int) -> list[int]:
        """The stops of a vehicle's route, without its depot calls."""
        return [node for node in self._row(vehicle) if node >= 0]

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
            found = best_insertion(self.problem, self.routes, job, first, stop, ANY_COST, self.rng, 0.0)
        return None if found[1] == NOBODY else Placement(*found[:4])

    def insert(self, job: int, where: Placement | None = None) -> bool:
        """Insert a job that has no vehicle, at the best place unless told where. Returns whether it fits."""
        with self.checked():
            job = index_of("job", job, len(self.problem.jobs))
            if self.routes.holder[job] != NOBODY:
                raise ValueError(f"request {self.jobs[job].id!r} is already on a route; remove it first")
            if where is None:
                insert_in_turn(self.problem, self.routes, np.array([job]), self.rng)
                return bool(self.routes.holder[job] != NOBODY)
            vehicle = index_of("vehicle", where[1], len(self.routes.tours))
            last = index_of("delivery_after", where[3], self.routes.tours["length"][vehicle] + 1)
            limit = last if self.problem.jobs["has_delivery"][job] else self.routes.tours["length"][vehicle]
            first = index_of("pickup_after", where[2], limit + 1)
            return insert_at(self.problem, self.routes, job, vehicle, first, last)

    def insert_waiting(self, jobs: Iterable[int] | None = None) -> Self:
        """Insert, in turn, those of these jobs that have no vehicle. By default they are `unserved()`."""
        numbers = [
            index_of("job", job, len(self.problem.jobs))
            for job in (self.unserved() if jobs is None else jobs)
        ]
        with self.checked():
            insert_in_turn(self.problem, self.routes, np.array(numbers, np.int64), self.rng)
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
            moves.restore_all(self.problem, self.routes, self._as_array(nodes))

    def reprice(self) -> None:
        self.restore(self.save())

    def fork(self) -> Self:
        """A copy with its own routes and random state, on the same problem."""
        twin, orders = copy.copy(self), self.save()
        twin.routes, twin.rng, twin._lock = empty_routes(self.problem), new_rng(self.view.random), RLock()
        moves.restore_all(twin.problem, twin.routes, orders)
        return twin

    def route(self, vehicle: int) -> Route:
        return self._route_and_via(vehicle)[0]

    def plan(self) -> Plan:
        """The routes that differ from the view's."""
        view, given = self.view, self._given
        routes, via = dict(given.routes), {key: via_of(view, given, key) for key in given.routes}
        for vehicle, key in enumerate(self.keys):
            if self._row(vehicle) != self._initial[vehicle]:
                routes[key], via[key] = self._route_and_via(vehicle)
        changed = [key for key in routes if routes[key] != view.route(key) or via[key] != view.via(key)]
        return Plan(
            {key: routes[key] for key in changed},
            via={key: via[key] for key in changed if via[key] or view.via(key)},
        )

    def _row(self, vehicle: int) -> list[int]:
        length = self.routes.tours["length"][vehicle]
        nodes: list[int] = self.routes.visits["node"][vehicle, 1 : length + 1].tolist()
        return nodes

    def _route_and_via(self, vehicle: int) -> tuple[Route, Via]:
        nodes = (node for node in self._row(vehicle) if job_of(node) < self.real_jobs)
        waypoints = [self.stop_of(node) if node >= 0 else self._depot_ids[depot_of(node)] for node in nodes]
        return to_route(
            waypoints, self._orders, self._loaded_at, self.view.couriers[self.keys[vehicle]].depot
        )

    def _node_at(self, waypoint: Waypoint) -> int:
        if isinstance(waypoint, str):
            return int(depot_node(self._depot_ids.index(waypoint)))
        return self.node_of(waypoint)

    def _as_array(self, nodes: Mapping[int, Sequence[int]]) -> Integers:
        orders, holders = np.empty(self.routes.visits.shape, np.int64), dict[int, int]()
        orders[:, 0], depot_calls = 0, range(depot_node(len(self._depot_ids) - 1), depot_node(0) + 1)
        for vehicle, route in nodes.items():
            stops = [node for node in route if node not in depot_calls]
            for node in stops:
                job = job_of(index_of("node", node, len(self.problem.nodes)))
                if holders.setdefault(job, vehicle) != vehicle:
                    raise ValueError(f"request {self.jobs[job].id!r} is on two routes")
            if len(set(stops)) < len(stops):
                raise ValueError(f"the route of courier {self.keys[vehicle]!r} has a stop twice")
            length = index_of(
                "the length of a route", len(route), longest_route(self.problem, self.routes) + 1
            )
            orders[index_of("vehicle", vehicle, len(orders)), : length + 1] = [length, *route]
        return orders
