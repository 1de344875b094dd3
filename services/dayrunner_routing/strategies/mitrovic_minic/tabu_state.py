"""The working arrays of the tabu search."""

from typing import NamedTuple

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, Integers

NO_FIT = INFEASIBLE // 4
"""Small enough that a few can be added up."""


class ChainSettings(NamedTuple):
    seeds: int
    longest_chain: int
    shortest_tenure: int
    longest_tenure: int


class ChainSearch(NamedTuple):
    """What the search keeps between iterations."""

    movable: Integers
    """The jobs that may change vehicle."""
    apart: Integers
    """By job and vehicle, as are `price` and `tabu_until`."""
    price: Integers
    """Of the best insertion."""
    tabu_until: Integers
    stale: Integers
    """By vehicle: 1 if its route has changed since `apart` and `price` were worked out."""
    current: Integers
    """The routes as `save` has them, before the chain that is being tried."""
    best: Integers
    excess: Integers
    """One number: how much more `current` costs than `best`."""
    in_chain: Integers
    """By vehicle: 1 if the chain being tried has changed its route."""
    seeds: Integers
    """Rows of how far apart, job and vehicle."""
    chain: Integers
    """Rows of a job and the vehicle that it goes to."""
    chosen: Integers
    """The best chain of this iteration."""


def new_search(orders: Integers, jobs: int, movable: list[int], rules: ChainSettings) -> ChainSearch:
    pairs = (jobs, len(orders))
    return ChainSearch(
        movable=np.array(movable, np.int64),
        apart=np.empty(pairs, np.int64),
        price=np.empty(pairs, np.int64),
        tabu_until=np.zeros(pairs, np.int64),
        stale=np.ones(len(orders), np.int64),
        current=orders,
        best=orders.copy(),
        excess=np.zeros(1, np.int64),
        in_chain=np.zeros(len(orders), np.int64),
        seeds=np.empty((rules.seeds, 3), np.int64),
        chain=np.empty((rules.longest_chain, 2), np.int64),
        chosen=np.empty((rules.longest_chain, 2), np.int64),
    )
