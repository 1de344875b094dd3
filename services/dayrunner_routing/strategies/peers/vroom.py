"""VROOM's heuristics and local search."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from pydantic import Field

from dayrunner_routing import View
from dayrunner_routing.engine.arrays import ANYWHERE
from dayrunner_routing.strategies.peers.instance import Instance, PeerOrder, PeerStop, Tours
from dayrunner_routing.strategies.peers.peer import Peer, missing_extra

try:
    import vroom
except ModuleNotFoundError as error:
    raise missing_extra("vroom") from error

TOP_PRIORITY = 100  # VROOM's highest, kept for orders that have to stay served.
ALL_SEARCHES = 32
"""With fewer threads, VROOM's searches queue on a semaphore that can fail to wake them (GCC bug 104928)."""


class Vroom(Peer):
    """Calls VROOM again at each request, with a warm start."""

    exploration: int = Field(default=5, ge=0, le=5)
    """VROOM's exploration level: how many searches it runs, and how deep."""
    rebuild_up_to: int = Field(default=40, ge=0, le=1_000_000)
    """With no more open requests than this for each new one, VROOM also solves from scratch."""

    def solve(self, instance: Instance, view: View, news: int) -> Iterator[Tours]:
        # From scratch it escapes the last plan's local optimum, but on a large problem that is far slower.
        starts = (True, False) if len(instance.orders) <= self.rebuild_up_to * news else (True,)
        timeout, threads = None, max(self.threads, ALL_SEARCHES)
        if self.milliseconds is not None:
            timeout, threads = timedelta(milliseconds=self.milliseconds * news / len(starts)), self.threads
        for warm in starts:
            if not view.out_of_time():
                yield _tours(_model(instance, warm).solve(self.exploration, threads, timeout))


def _tours(solution: Any) -> Tours:
    steps = solution.routes
    tours: Tours = {}
    if len(steps):
        for vehicle, kind, node in zip(steps["vehicle_id"], steps["type"], steps["id"], strict=True):
            if kind not in ("start", "end"):
                tours.setdefault(int(vehicle), []).append(int(node))
    return tours


def _model(instance: Instance, warm_start: bool) -> vroom.Input:
    """Each set of vehicles from which some order is barred becomes a skill that only the others have."""
    model = vroom.Input()
    for profile, network in enumerate(instance.networks):
        model.set_durations_matrix(str(profile), network.seconds)
        model.set_costs_matrix(str(profile), network.metres)
    barred_sets = list(dict.fromkeys(order.barred for order in instance.orders))
    steps: dict[int, vroom.VehicleStep] = {}
    for order in instance.orders:
        steps |= _add(model, order, {barred_sets.index(order.barred)})
    for index, vehicle in enumerate(instance.vehicles):
        model.add_vehicle(
            vroom.Vehicle(
                index,
                start=vehicle.start,
                end=None if vehicle.end == ANYWHERE else vehicle.end,
                profile=str(vehicle.network),
                capacity=list(vehicle.capacity),
                skills={skill for skill, barred in enumerate(barred_sets) if index not in barred},
                time_window=vroom.TimeWindow(vehicle.free_at, vehicle.done_by),
                costs=vroom.VehicleCosts(fixed=vehicle.fixed_metres),
                steps=[steps[node] for node in instance.tours.get(index, ())] if warm_start else [],
            )
        )
    return model


def _add(model: vroom.Input, order: PeerOrder, skills: set[int]) -> dict[int, vroom.VehicleStep]:
    """Returns the order's steps, by node."""
    common = {"skills": skills, "priority": min(order.rank, TOP_PRIORITY - 1) or TOP_PRIORITY}
    pickup, delivery, load = order.pickup, order.delivery, vroom.Amount(order.load)
    if pickup and delivery:
        ends = (vroom.ShipmentStep(**_step_fields(stop)) for stop in (pickup, delivery))
        model.add_shipment(*ends, amount=load, **common)
        return {
            pickup.node: vroom.VehicleStepPickup(pickup.node),
            delivery.node: vroom.VehicleStepDelivery(delivery.node),
        }
    stop = pickup or delivery
    assert stop is not None
    model.add_job(vroom.Job(**_step_fields(stop), **{"pickup" if pickup else "delivery": load}, **common))
    return {stop.node: vroom.VehicleStepSingle(stop.node)}


def _step_fields(stop: PeerStop) -> dict[str, object]:
    return {
        "id": stop.node,
        "location": stop.place,
        "default_service": stop.service_s,
        "time_windows": [vroom.TimeWindow(stop.opens, stop.closes)],
    }
