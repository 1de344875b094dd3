"""Puts part of a view into the engine's arrays."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dayrunner_core.model import NEVER, Place
from dayrunner_core.rules.calls import last_pickup_at
from dayrunner_core.rules.costs import cost, incurred_lateness_s, is_in_use
from dayrunner_core.rules.position import Origin, has_set_out
from dayrunner_core.settings import Costs
from dayrunner_core.state import Courier, Job
from dayrunner_routing.engine import arrays
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers, JobRow, NodeRow, Problem, VehicleRow
from dayrunner_routing.view import View

COST_UNITS = 600_000
"""A multiple of 1,000 and of 60, so that round prices give a metre and a second whole costs."""
LOAD_UNITS = 1_000_000
PRIORITY_STEP = 2**8
"""A request outweighs this many of the next lower priority."""
PRIORITY_LEVELS = 5
"""With more priorities than this the step shrinks, so that sums of worth cannot overflow."""
PROMISED = 4
"""A request that has a courier outweighs this many new ones of its own priority."""
COMMITTED = 2**44
"""The worth of a request inside the commitment horizon, which no priority may displace."""

_Carrier = tuple[Courier, Origin] | None  # Who has the parcel aboard when the plan begins.


class Prices(NamedTuple):
    """The scenario's costs as integers. The greater price, of a km or of a late minute, is `COST_UNITS`."""

    metre: int
    late_second: int
    vehicle: int
    reassignment: int

    @staticmethod
    def of(costs: Costs) -> "Prices":
        """A metre always costs something, so that no plan drives for nothing. The caps prevent overflow."""
        unit = Prices.unit(costs)
        return Prices(
            metre=max(round(unit * cost(costs, metres=1)), 1),
            late_second=round(unit * cost(costs, late_s=1)),
            vehicle=min(round(unit * cost(costs, shifts=1)), 2**44),
            reassignment=min(round(unit * cost(costs, reassignments=1)), 2**40),
        )

    @staticmethod
    def unit(costs: Costs) -> float:
        """How many of the engine's units make one unit of the scenario's money."""
        return COST_UNITS / (max(costs.per_km, costs.per_late_minute) or 1)


class _Places(dict[Place, int]):
    """Gives each new place the next number, starting after ANYWHERE."""

    def __missing__(self, place: Place) -> int:
        self[place] = len(self) + 1
        return self[place]


def build_problem(
    view: View, keys: Sequence[str], origins: Sequence[Origin], jobs: Sequence[Job]
) -> tuple[Problem, list[Place]]:
    """Also returns the places; the one at `i` has the number `i + 1`."""
    places, prices = _Places(), Prices.of(view.settings.costs)
    couriers, traffic = [view.couriers[key] for key in keys], view.timekeeper.traffic
    carriers = {key: pair for pair in zip(couriers, origins, strict=True) for key in pair[1].aboard}
    nodes = [node for job in jobs for node in _nodes(view, job, carriers.get(job.id), places, prices)]
    worth = _worth_by_priority(jobs)
    job_rows = [_job(view, job, carriers.get(job.id), worth[job.request.priority]) for job in jobs]
    profiles = sorted({courier.shift.profile for courier in couriers}) or [""]
    load, room = _loads(couriers, origins, jobs)
    affinity = _affinity(view, couriers, origins, jobs, prices)
    vehicles = []
    twins: dict[object, int] = {}
    for index, (courier, origin) in enumerate(zip(couriers, origins, strict=True)):
        row = _vehicle(view, courier, origin, places, profiles.index(courier.shift.profile), prices)
        signature = index if origin.route else (row, room[index].tobytes(), affinity[:, index].tobytes())
        vehicles.append(row._replace(twin=twins[signature]) if signature in twins else row)
        twins[signature] = index
    metres, effort = _tables(view, list(places), profiles)
    problem = Problem(
        nodes=np.array(nodes, arrays.NODE),
        jobs=np.array(job_rows, arrays.JOB),
        vehicles=np.array(vehicles, arrays.VEHICLE),
        load=load,
        room=room,
        affinity=affinity,
        metres=metres,
        effort=effort,
        traffic=np.array(list(zip(traffic.ends_s, traffic.speeds, strict=True)), np.int64).reshape(-1, 2),
    )
    if traffic.speeds or any(row.max_ride_s < NEVER for row in job_rows):
        problem.vehicles["needs_full_timing"] = True
    return problem, list(places)


def _nodes(view: View, job: Job, carrier: _Carrier, places: _Places, prices: Prices) -> Iterator[NodeRow]:
    request, hard = job.request, view.settings.rules.deadlines == "hard"
    source = arrays.AT_DEPOT if request.pickup is None or carrier else places[request.pickup]
    target = arrays.ANYWHERE if request.delivery is None else places[request.delivery]
    ride_ends_at = (carrier[1].aboard[job.id] if carrier else NEVER) + request.max_ride_s
    for place, closes, window in (
        (source, NEVER, request.window("pickup")),
        (target, ride_ends_at, request.window("delivery")),
    ):
        yield NodeRow(
            place=place,
            opens=window.opens_at,
            due=window.due_at,
            late_cost=prices.late_second,
            closes=min(closes, window.due_at) if hard else closes,
            service_s=window.service_s,
            known_at=0 if job.id in view.jobs else request.created_at,
        )


def _worth_by_priority(jobs: Sequence[Job]) -> dict[int, int]:
    priorities = sorted({job.request.priority for job in jobs})
    step = PRIORITY_STEP ** ((PRIORITY_LEVELS - 1) / (max(len(priorities), PRIORITY_LEVELS) - 1))
    return {priority: int(step**rank) + rank for rank, priority in enumerate(priorities)}


def _job(view: View, job: Job, carrier: _Carrier, worth: int) -> JobRow:
    return JobRow(
        aboard=carrier is not None,
        has_delivery=job.request.delivery is not None,
        max_ride_s=job.request.max_ride_s if job.request.delivery and not carrier else NEVER,
        worth=COMMITTED if view.is_committed(job) else worth * (PROMISED if view.is_promised(job) else 1),
        late_s=incurred_lateness_s(job, *carrier) if carrier else job.late_s,
    )


def _vehicle(
    view: View, courier: Courier, origin: Origin, places: _Places, profile: int, prices: Prices
) -> VehicleRow:
    shift = courier.shift
    rest = shift.rest if origin.owes_break else None
    return VehicleRow(
        origin=places[origin.place],
        free_at=origin.free_at,
        depot=places[shift.start],
        end=arrays.ANYWHERE if shift.end is None else places[shift.end],
        home_by=NEVER if shift.end is None else courier.ends_at,
        last_pickup_at=last_pickup_at(shift),
        finish_by=courier.finish_by,
        profile=profile,
        pace=view.travel.pace(shift),
        metre_cost=prices.metre,
        fixed_cost=0 if is_in_use(courier) else prices.vehicle,
        has_set_out=has_set_out(courier, origin),
        break_after=rest.after if rest else 0,
        break_by=rest.by if rest else 0,
        break_s=rest.duration_s if rest else 0,
        needs_full_timing=rest is not None,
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
    carriers = {request_id: index for index, origin in enumerate(origins) for request_id in origin.aboard}
    affinity = np.zeros((len(jobs), len(couriers)), np.int64)
    for row, job in zip(affinity, jobs, strict=True):
        locked_to = carriers.get(job.id, index_of.get(job.courier or "") if view.is_committed(job) else None)
        if locked_to is not None:
            row[:] = INFEASIBLE
            row[locked_to] = 0
            continue
        if job.told in index_of:
            row[:] = prices.reassignment
            row[index_of[job.told]] = 0
        if job.request.skills or job.pinned_to or job.refused_by:
            row[[not job.may_go_to(courier.shift) for courier in couriers]] = INFEASIBLE
    for index, courier in enumerate(couriers):
        if courier.duty != "on":
            affinity[[carriers.get(job.id) != index for job in jobs], index] = INFEASIBLE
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
