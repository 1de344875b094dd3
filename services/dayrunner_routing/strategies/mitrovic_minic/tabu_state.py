"""The working arrays of the tabu search."""

from typing import NamedTuple

import numpy as np

from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers, Problem, Routes
from dayrunner_routing.engine.rng import Rng

NO_FIT = INFEASIBLE // 4
"""The cost of an infeasible step. It is small enough that a few can be added without overflow."""


class ChainSearch(NamedTuple):
    problem: Problem
    routes: Routes
    rng: Rng
    tenures: tuple[int, int]  # The shortest and the longest.
    movable: Integers  # The jobs that may change vehicle.
    distance: Integers  # By job and vehicle, as are the next two: the `route_distance`.
    price: Integers  # The cost of the best insertion.
    tabu_until: Integers
    stale: Integers  # By vehicle: 1 if its route has changed since `distance` and `price` were computed.
    current: Integers  # The routes as `Draft.save` has them, before the chain that is being tried.
    best: Integers
    excess: Integers  # One number: how much more `current` costs than `best`.
    in_chain: Integers  # By vehicle: 1 if the chain being tried has changed its route.
    seeds: Integers  # Rows of a distance, a job and a vehicle.
    chain: Integers  # Rows of a job and the vehicle that it goes to.
    chosen: Integers  # The best chain of this iteration.


def new_search(
    draft: Draft, movable: list[int], seeds: int, longest_chain: int, tenures: tuple[int, int]
) -> ChainSearch:
    jobs, vehicles = draft.problem.affinity.shape
    return ChainSearch(
        problem=draft.problem,
        routes=draft.routes,
        rng=draft.rng,
        tenures=tenures,
        movable=np.array(movable, np.int64),
        distance=np.empty((jobs, vehicles), np.int64),
        price=np.empty((jobs, vehicles), np.int64),
        tabu_until=np.zeros((jobs, vehicles), np.int64),
        stale=np.ones(vehicles, np.int64),
        current=draft.save(),
        best=draft.save(),
        excess=np.zeros(1, np.int64),
        in_chain=np.zeros(vehicles, np.int64),
        seeds=np.empty((seeds, 3), np.int64),
        chain=np.empty((longest_chain, 2), np.int64),
        chosen=np.empty((longest_chain, 2), np.int64),
    )
