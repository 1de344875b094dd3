"""PyVRP's iterated local search, started from the current routes."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from pydantic import Field

from dayrunner_routing import View
from dayrunner_routing.strategies.peers.instance import Instance, PeerOrder, PeerVehicle, Tours
from dayrunner_routing.strategies.peers.peer import Peer, missing_extra

try:
    import pyvrp
    from pyvrp.stop import MaxIterations, MaxRuntime
except ModuleNotFoundError as error:
    raise missing_extra("pyvrp") from error

BARRED_LOAD = 1_000_000
"""A load so large that no saving in distance outweighs the penalty for it on a barred vehicle."""


class PyVrp(Peer):
    """Calls PyVRP again at each request, with a warm start."""

    iterations: int = Field(default=100, ge=0, le=10_000_000)
    """Iterations of PyVRP's search for each new request, unless `milliseconds` is set."""

    def solve(self, instance: Instance, view: View, news: int) -> Iterator[Tours]:
        model = Model(instance)
        start = model.solution(instance.tours)

        def search(seed: int) -> Tours:
            budget_spent = (
                MaxIterations(self.iterations * news)
                if self.milliseconds is None
                else MaxRuntime(self.milliseconds * news / 1000)
            )
            result = pyvrp.solve(
                model.data,
                stop=lambda best_cost: budget_spent(best_cost) or view.out_of_time(),
                seed=seed,
                collect_stats=False,
                initial_solution=start,
            )
            return model.tours(result.best)

        with ThreadPoolExecutor(self.threads) as pool:
            yield from pool.map(search, view.random.integers(2**31, size=self.threads).tolist())


class Model:
    """An order with both ends is a shipment, and one with a single end a client.

    PyVRP has no skills, so further dimensions of load stand in. Each set of vehicles from which some pickup
    is barred gets a dimension in which they have no room. Two more tie all parcels aboard to their couriers;
    a dimension for each courier would do too, but slows the search by half.
    """

    def __init__(self, instance: Instance) -> None:
        orders = instance.orders
        self._barred_sets = list(
            dict.fromkeys(order.barred for order in orders if order.barred and order.pickup)
        )
        self._vehicles = len(instance.vehicles)
        aboard = Counter(order.holder for order in orders if not order.pickup)
        longest_m = max(int(network.metres.max()) for network in instance.networks)
        self._prize = 4 * longest_m + max(vehicle.fixed_metres for vehicle in instance.vehicles) + 1
        self._activities: dict[int, pyvrp.Activity] = {}
        self._clients: list[pyvrp.Client] = []
        self._shipments: list[pyvrp.Shipment] = []
        for order in orders:
            self._add(order)
        self._nodes = {(each.type, each.idx): node for node, each in self._activities.items()}
        self._fleet: dict[PeerVehicle, list[int]] = {}
        for index, vehicle in enumerate(instance.vehicles):
            room = [0 if index in barred else BARRED_LOAD * len(orders) for barred in self._barred_sets]
            room += self._binding_load(index, aboard[index])
            kind = vehicle._replace(capacity=(*vehicle.capacity, *room))
            self._fleet.setdefault(kind, []).append(index)
        places = list(dict.fromkeys(place for kind in self._fleet for place in (kind.start, kind.end)))
        metres, seconds = zip(*instance.networks, strict=True)
        self.data = pyvrp.ProblemData(
            locations=[pyvrp.Location(0, 0)] * len(metres[0]),
            clients=self._clients,
            shipments=self._shipments,
            depots=[pyvrp.Depot(place) for place in places],
            vehicle_types=[
                pyvrp.VehicleType(
                    num_available=len(alike),
                    capacity=list(kind.capacity),
                    start_depot=places.index(kind.start),
                    end_depot=places.index(kind.end),
                    fixed_cost=kind.fixed_metres,
                    tw_early=kind.free_at,
                    tw_late=kind.done_by,
                    profile=kind.network,
                )
                for kind, alike in self._fleet.items()
            ],
            distance_matrices=list(metres),
            duration_matrices=list(seconds),
        )

    def solution(self, tours: Tours) -> pyvrp.Solution:
        routes = [
            pyvrp.Route(self.data, [self._activities[node] for node in tours[vehicle]], kind)
            for kind, alike in enumerate(self._fleet.values())
            for vehicle in alike
            if vehicle in tours
        ]
        return pyvrp.Solution(self.data, routes)

    def tours(self, solution: pyvrp.Solution) -> Tours:
        free = [iter(alike) for alike in self._fleet.values()]
        return {
            next(free[route.vehicle_type()]): [
                self._nodes[each.type, each.idx] for each in route if not each.is_depot()
            ]
            for route in solution.routes()
        }

    def _binding_load(self, vehicle: int, parcels: int) -> list[int]:
        """Two load dimensions that bind parcels aboard to their vehicle.

        Each vehicle's parcels load them in a ratio of their own, and its capacity is exactly their sum. So
        every vehicle must be full: the first only with its own parcels, then the second, and so on.
        """
        return [parcels * BARRED_LOAD * share for share in (vehicle, self._vehicles - vehicle)]

    def _add(self, order: PeerOrder) -> None:
        load = [*order.load, *(BARRED_LOAD * (barred == order.barred) for barred in self._barred_sets)]
        load += self._binding_load(order.holder, parcels=0 if order.pickup else 1)
        prize, required = self._prize * order.rank, not order.rank
        pickup, delivery = order.pickup, order.delivery
        if pickup and delivery:
            index = len(self._shipments)
            self._activities[pickup.node] = pyvrp.Activity(pyvrp.ActivityType.PICKUP, index)
            self._activities[delivery.node] = pyvrp.Activity(pyvrp.ActivityType.DELIVERY, index)
            self._shipments.append(
                pyvrp.Shipment(
                    pickup.place,
                    delivery.place,
                    *(pickup.opens, pickup.closes, pickup.service_s),
                    *(delivery.opens, delivery.closes, delivery.service_s),
                    amount=load,
                    prize=prize,
                    required=required,
                )
            )
        elif stop := pickup or delivery:
            nothing = [0] * len(load)
            self._activities[stop.node] = pyvrp.Activity(pyvrp.ActivityType.CLIENT, len(self._clients))
            self._clients.append(
                pyvrp.Client(
                    stop.place,
                    delivery=load if delivery else nothing,
                    pickup=load if pickup else nothing,
                    service_duration=stop.service_s,
                    tw_early=stop.opens,
                    tw_late=stop.closes,
                    prize=prize,
                    required=required,
                )
            )
