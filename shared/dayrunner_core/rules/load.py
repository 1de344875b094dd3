"""How a vehicle's load changes along a route, and when it is too much."""

from collections.abc import Mapping
from typing import NamedTuple

from dayrunner_core.model import Quantities, Request, Route, StopKind, Via, Visit, add_load
from dayrunner_core.rules.depots import depot_on_the_way
from dayrunner_core.state import Courier, Job


class Cargo(NamedTuple):
    """What a vehicle holds; see the fields of the same names on `Courier`."""

    load: Quantities
    collected: Mapping[str, Quantities]

    @staticmethod
    def of(courier: Courier) -> "Cargo":
        return Cargo(courier.load, courier.collected)

    def after_stop(self, request: Request, kind: StopKind) -> "Cargo":
        load = add_load(self.load, request.load, 1 if kind == "pickup" else -1)
        if (taken := request.collected(kind)) is None:
            return Cargo(load, self.collected)
        for_depot = add_load(self.collected.get(request.depot, {}), taken)
        load = load if kind == "pickup" else add_load(load, taken)
        return Cargo(load, {**self.collected, request.depot: for_depot})

    def after_depot(self, depot_id: str | None) -> "Cargo":
        """Any visit to a depot unloads the collections that are for it, or for any depot."""
        if not self.unloads_at(depot_id):
            return self
        load, collected = self.load, dict(self.collected)
        for name in ("", depot_id or ""):
            load = add_load(load, collected.pop(name, {}), -1)
        return Cargo(load, collected)

    def after_visit(self, visit: Visit, jobs: Mapping[str, Job]) -> "Cargo":
        cargo, stop = self.after_depot(visit.depot), visit.stop
        return cargo if stop is None else cargo.after_stop(jobs[stop.request_id].request, stop.kind)

    def unloads_at(self, depot_id: str | None) -> bool:
        return depot_id is not None and ("" in self.collected or depot_id in self.collected)


def plans_to_unload(courier: Courier, jobs: Mapping[str, Job]) -> bool:
    """False for an itinerary in format version 1, whose loadings name no depot and so unload nothing."""
    stops = (visit.stop for visit in courier.itinerary if visit.depot is None)
    return not any(stop and stop[0] in jobs and jobs[stop[0]].request.is_loading(stop[1]) for stop in stops)


def first_overload(
    courier: Courier, cargo: Cargo, route: Route, via: Via, jobs: Mapping[str, Job], unloads: bool = True
) -> int | None:
    """The index of the first stop that takes something on, and exceeds a capacity which that uses."""
    for index, stop in enumerate(route if courier.shift.capacity else ()):
        request, kind = jobs[stop[0]].request, stop[1]
        depot_id = depot_on_the_way(courier, stop, request, via) if unloads else None
        cargo = cargo.after_depot(depot_id).after_stop(request, kind)
        taken = request.load if kind == "pickup" else request.collect_load
        if taken and not courier.shift.can_hold({name: cargo.load[name] for name in taken if taken[name]}):
            return index
    return None
