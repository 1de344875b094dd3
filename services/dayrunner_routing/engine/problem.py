"""Puts part of a view into the engine's arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dayrunner_core.model import NEVER, Place, Request, StopKind
from dayrunner_core.rules.position import Origin
from dayrunner_core.rules.timetable import has_set_out, last_pickup_at, window
from dayrunner_core.settings import Costs
from dayrunner_core.state import Courier, Job
from dayrunner_routing.engine.arrays import (
    ANYWHERE,
    AT_DEPOT,
    INFEASIBLE,
    JOB,
    NOBODY,
    NODE,
    VEHICLE,
    Integers,
    Problem,
)
from dayrunner_routing.view import View

LOAD_UNITS = 1_000_000
PRIORITY_STEP = 2**8
"""A request outweighs this many of the next lower priority."""
PRIORITY_LEVELS = 5
PROMISED = 4
"""A request that has a courier outweighs this many new ones of its own priority."""
COMMITTED = 2**44
"""The worth of a request inside the commitment horizon, which no priority may displace."""


class Prices(NamedTuple):
    """The scenario's costs as integers. The dearer of a km and a late minute costs 600,000."""

    metre: int
    late_second: int
    vehicle: int
    reassignment: int

    @staticmethod
    def of(costs: Costs) -> "Prices":
        unit = 600_000 / (max(costs.per_km, costs.per_late_minute) or 1)
        return Prices(
            metre=max(round(unit * costs.per_km / 1000), 1),
            late_second=round(unit * costs.per_late_minute / 60),
            vehicle=min(round(unit * costs.per_vehicle), 2**44),
            reassignment=min(round(unit * costs.per_reassignment), 2**40),
        )


class _Places(dict[Place, int]):
    """Numbers places as they are met, after ANYWHERE."""

    def __missing__(self, place: Place) -> int:
        self[place] = len(self) + 1
        return self[place]


def build_problem(
    view: View, couriers: Sequence[Courier], origins: Sequence[Origin], jobs: Sequence[Job]
) -> tuple[Problem, list[Place]]:
    """Also returns the places; the one at `i` has the number `i + 1`."""
    places, prices = _Places(), Prices.of(view.settings.costs)
    rides = {request_id: at for origin in origins for request_id, at in origin.aboard.items()}
    traffic = view.timekeeper.traffic
    nodes, job_rows = _nodes(view, jobs, rides, places, prices), _jobs(view, jobs, rides)
    intricate = bool(traffic.speeds) or any(row[2] < NEVER for row in job_rows)
    profiles = sorted({courier.shift.profile for courier in couriers}) or [""]
    load, room = _loads(couriers, origins, jobs)
    affinity = _affinity(view, couriers, origins, jobs, prices)
    vehicles = []
    twins: dict[object, int] = {}
    for index, (courier, origin) in enumerate(zip(couriers, origins, strict=True)):
        row = _vehicle(view, courier, origin, places, profiles, prices, intricate)
        likeness = index if origin.route else (row, room[index].tobytes(), affinity[:, index].tobytes())
        vehicles.append((*row, twins.get(likeness, NOBODY)))
        twins[likeness] = index
    metres, effort = _tables(view, list(places), profiles)
    problem = Problem(
        nodes=np.array(nodes, NODE),
        jobs=np.array(job_rows, JOB),
        vehicles=np.array(vehicles, VEHICLE),
        load=load,
        room=room,
        affinity=affinity,
        metres=metres,
        effort=effort,
        traffic=np.array(list(zip(traffic.ends_s, traffic.speeds, strict=True)), np.int64).reshape(-1, 2),
    )
    return problem, list(places)


def _nodes(
    view: View, jobs: Sequence[Job], rides: dict[str, int], places: _Places, prices: Prices
) -> list[tuple[int, ...]]:
    hard = view.settings.rules.deadlines == "hard"

    def node(request: Request, kind: StopKind, place: int, closes: int = NEVER) -> tuple[int, ...]:
        opens, due, service_s = window(request, kind)
        closes = min(closes, due) if hard else closes
        known_at = 0 if request.id in view.jobs else request.created_at
        return place, opens, due, prices.late_second, closes, NOBODY, 0, service_s, known_at, NEVER, 0

    nodes = []
    for job in jobs:
        request = job.request
        source = AT_DEPOT if request.pickup is None or request.id in rides else places[request.pickup]
        target = ANYWHERE if request.delivery is None else places[request.delivery]
        nodes.append(node(request, "pickup", source))
        nodes.append(node(request, "delivery", target, rides.get(request.id, NEVER) + request.max_ride_s))
    return nodes


def _jobs(view: View, jobs: Sequence[Job], rides: dict[str, int]) -> list[tuple[int, ...]]:
    priorities = sorted({job.request.priority for job in jobs})
    step = (
        PRIORITY_STEP if len(priorities) <= PRIORITY_LEVELS else PRIORITY_STEP ** (4 / (len(priorities) - 1))
    )
    worth = {priority: int(step**rank) + rank for rank, priority in enumerate(priorities)}
    rows: list[tuple[int, ...]] = []
    for job in jobs:
        request = job.request
        aboard, delivers = request.id in rides, request.delivery is not None
        max_ride_s = request.max_ride_s if delivers and not aboard else NEVER
        promised = worth[request.priority] * (PROMISED if job.courier else 1)
        rows.append((aboard, delivers, max_ride_s, COMMITTED if view.is_committed(job) else promised))
    return rows


def _vehicle(
    view: View,
    courier: Courier,
    origin: Origin,
    places: _Places,
    profiles: list[str],
    prices: Prices,
    intricate: bool,
) -> tuple[int, ...]:
    shift = courier.shift
    rest = shift.rest if origin.owes_break else None
    return (
        places[origin.place],
        origin.free_at,
        places[shift.start],
        ANYWHERE if shift.end is None else places[shift.end],
        NEVER if shift.end is None else min(shift.ends_at, courier.finish_by),
        last_pickup_at(shift),
        courier.finish_by,
        profiles.index(shift.profile),
        view.travel.pace(shift),
        prices.metre,
        0 if courier.has_worked or (courier.leg and courier.leg.stop) else prices.vehicle,
        has_set_out(courier, origin),
        *((rest.after, rest.by, rest.duration_s) if rest else (0, 0, 0)),
        intricate or rest is not None,
    )


def _loads(
    couriers: Sequence[Courier], origins: Sequence[Origin], jobs: Sequence[Job]
) -> tuple[Integers, Integers]:
    names = sorted({name for courier in couriers for name in courier.shift.capacity})
    loads = {job.id: job.request.load for job in jobs}
    load = [[round(LOAD_UNITS * amounts.get(name, 0)) for name in names] for amounts in loads.values()]

    def room(courier: Courier, origin: Origin, name: str) -> int:
        if name not in courier.shift.capacity:
            return INFEASIBLE
        staying = origin.load.get(name, 0) - sum(loads[key].get(name, 0) for key in origin.aboard)
        return round(LOAD_UNITS * (courier.shift.capacity[name] - staying))

    rooms = [[room(*pair, name) for name in names] for pair in zip(couriers, origins, strict=True)]
    return (
        np.array(load, np.int64).reshape(len(jobs), len(names)),
        np.array(rooms, np.int64).reshape(len(couriers), len(names)),
    )


def _affinity(
    view: View, couriers: Sequence[Courier], origins: Sequence[Origin], jobs: Sequence[Job], prices: Prices
) -> Integers:
    index_of = {courier.key: index for index, courier in enumerate(couriers)}
    holders = {request_id: index for index, origin in enumerate(origins) for request_id in origin.aboard}
    affinity = np.zeros((len(jobs), len(couriers)), np.int64)
    for row, job in zip(affinity, jobs, strict=True):
        keeper = holders.get(job.id, index_of.get(job.courier or "") if view.is_committed(job) else None)
        if keeper is not None:
            row[:] = INFEASIBLE
            row[keeper] = 0
            continue
        if job.told in index_of:
            row[:] = prices.reassignment
            row[index_of[job.told]] = 0
        if job.request.skills or job.pinned_to or job.refused_by:
            row[[not job.may_go_to(courier.shift) for courier in couriers]] = INFEASIBLE
    for index, courier in enumerate(couriers):
        if courier.duty != "on":
            affinity[[holders.get(job.id) != index for job in jobs], index] = INFEASIBLE
    return affinity


def _tables(view: View, places: list[Place], profiles: list[str]) -> tuple[np.ndarray, np.ndarray]:
    shape = (len(profiles), len(places) + 1, len(places) + 1)
    metres = effort = np.zeros(shape, np.int32)
    for index, profile in enumerate(profiles):
        table = view.travel.table(places, profile)
        metres[index, 1:, 1:] = table.metres
        if table.effort is not table.metres and effort is metres:
            effort = metres.copy()
        if effort is not metres:
            effort[index, 1:, 1:] = table.effort
    return metres, effort
