"""A draft as a static problem, in the terms that both solvers share. Times are seconds from now."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dayrunner_core.travel.base import seconds_for
from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import AT_DEPOT, INFEASIBLE, NOBODY, Integers
from dayrunner_routing.engine.nodes import delivery_node, is_pickup, pickup_node

HORIZON_S = 2**30  # Stands for no limit. VROOM counts seconds in 32 bits.

Tours = dict[int, list[int]]  # By vehicle: the draft's nodes in order.


class PeerStop(NamedTuple):
    node: int
    place: int
    opens: int
    closes: int
    service_s: int


class PeerOrder(NamedTuple):
    """A parcel aboard has no pickup, and a collection no delivery."""

    pickup: PeerStop | None
    delivery: PeerStop | None
    load: list[int]
    barred: frozenset[int]  # The vehicles that may not take it.
    holder: int
    rank: int  # 0 if it has to stay served. Otherwise from 1 up, by priority.


class PeerVehicle(NamedTuple):
    start: int
    end: int  # ANYWHERE for an open route.
    free_at: int
    done_by: int
    capacity: tuple[int, ...]
    fixed_metres: int
    network: int  # An index into the instance's `networks`.


class TravelMatrices(NamedTuple):
    metres: Integers
    seconds: Integers


@dataclass(frozen=True)
class Instance:
    orders: list[PeerOrder]
    vehicles: list[PeerVehicle]
    networks: list[TravelMatrices]
    tours: Tours  # The current routes, which are a feasible solution.

    @classmethod
    def of(cls, draft: Draft) -> Self:
        problem = draft.problem
        # A common divisor turns millionths back into the user's own units, which the solvers' penalties suit.
        amounts = np.vstack([problem.load, np.where(problem.room < INFEASIBLE, problem.room, 0)])
        unit = np.maximum(np.gcd.reduce(amounts, axis=0), 1)
        load = problem.load // unit
        room = np.clip(problem.room // unit, 0, load.sum(axis=0))
        kinds = list(dict.fromkeys(problem.vehicles[["profile", "pace"]].tolist()))
        vehicles = [_vehicle(draft, index, room[index].tolist(), kinds) for index in range(len(draft.keys))]
        networks = [
            TravelMatrices(
                problem.metres[profile].astype(np.int64),
                np.minimum(seconds_for(problem.effort[profile].astype(np.int64), pace), HORIZON_S),
            )
            for profile, pace in kinds
        ]
        tours = {index: nodes for index in range(len(vehicles)) if (nodes := draft.nodes(index))}
        return cls(_orders(draft, load.tolist(), vehicles), vehicles, networks, tours)


def _from_now(draft: Draft, at: int) -> int:
    return min(max(int(at) - draft.view.now, 0), HORIZON_S)


def _vehicle(draft: Draft, index: int, capacity: list[int], kinds: list[tuple[int, int]]) -> PeerVehicle:
    row, length = draft.problem.vehicles[index], draft.routes.tours["length"][index]
    limit = min(row["home_by"], row["last_pickup_at"], row["finish_by"])
    ends_at = draft.routes.visits["start"][index, length + 1] if length else row["free_at"]
    return PeerVehicle(
        start=int(row["origin"]),
        end=int(row["end"]),
        free_at=_from_now(draft, row["free_at"]),
        done_by=_from_now(draft, max(limit, ends_at)),
        capacity=tuple(capacity),
        fixed_metres=min(int(row["fixed_cost"] // row["metre_cost"]), 2**27),
        network=kinds.index((row["profile"], row["pace"])),
    )


def _orders(draft: Draft, loads: list[list[int]], vehicles: list[PeerVehicle]) -> list[PeerOrder]:
    problem, holders = draft.problem, draft.routes.holder.tolist()
    nodes = problem.nodes[["place", "opens", "due", "closes", "service_s", "setup_s"]].tolist()
    planned_at: dict[int, int] = {}
    for row, length in zip(draft.routes.visits, draft.routes.tours["length"], strict=True):
        planned_at.update(row[["node", "start"]][1 : length + 1].tolist())
    # Neither solver can end a shift at its last pickup. So one that already runs over takes nothing new.
    last_pickups = [_from_now(draft, at) for at in problem.vehicles["last_pickup_at"]]
    overtime = {index for index, vehicle in enumerate(vehicles) if vehicle.done_by > last_pickups[index]}

    def stop(node: int, holder: int) -> PeerStop:
        place, opens, due, closes, service_s, setup_s = nodes[node]
        if place == AT_DEPOT:
            place = int(problem.vehicles["depot"][max(holder, 0)])
            closes = min(closes, int(problem.depots["closes"].max()))
        if holder in overtime and is_pickup(node):
            closes = min(closes, draft.view.now + last_pickups[holder])
        # Neither prices lateness. So a stop on time has to stay on time, and a late one may get no later.
        closes = max(min(due, closes), planned_at.get(node, opens))
        return PeerStop(node, place, _from_now(draft, opens), _from_now(draft, closes), service_s + setup_s)

    def order(job: int, rank: int) -> PeerOrder:
        holder, barred = holders[job], np.flatnonzero(problem.affinity[job] >= INFEASIBLE).tolist()
        return PeerOrder(
            pickup=None if problem.jobs["aboard"][job] else stop(pickup_node(job), holder),
            delivery=stop(delivery_node(job), holder) if problem.jobs["has_delivery"][job] else None,
            load=loads[job],
            barred=frozenset({*barred, *overtime} - {holder}),
            holder=holder,
            rank=rank,
        )

    return [order(job, rank) for job, rank in enumerate(_ranks(draft))]


def _ranks(draft: Draft) -> list[int]:
    """A request that has a courier may be left out only for one of a higher priority that has none."""
    priorities = [job.request.priority for job in draft.jobs]
    levels = sorted(set(priorities))
    highest_waiting = max((priorities[job] for job in draft.unserved()), default=levels[0])
    return [
        1 + levels.index(priority)
        if holder == NOBODY or (priority < highest_waiting and not (aboard or draft.view.is_committed(job)))
        else 0
        for job, priority, holder, aboard in zip(
            draft.jobs, priorities, draft.routes.holder, draft.problem.jobs["aboard"], strict=True
        )
    ]
