"""One move of string removal and reinsertion (Christiaens and Vanden Berghe, 2020), and its undoing."""

from typing import NamedTuple

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.nodes import delivery_node, job_of, pickup_node
from dayrunner_routing.engine.rng import Rng, below, uniform
from dayrunner_routing.engine.routes import close_gaps, insert, restore, save

BLINK = 0.01
METRES_PER_SECOND_APART = 8.0
"""At most; each move draws how much it minds that nearby stops are served at other times."""


class Move(NamedTuple):
    """Working space for a move."""

    loose: Integers
    """The jobs to insert."""
    sort_keys: Integers
    touched: Integers
    """By vehicle: 1 if its route has changed, and is in `before`."""
    before: Integers
    nearest: Integers
    """By vehicle: how near its nearest stop is to the seed, and that stop's position."""


def new_move(routes: Routes) -> Move:
    jobs, vehicles = len(routes.holder), len(routes.tours)
    return Move(
        loose=np.empty(jobs, np.int64),
        sort_keys=np.empty(jobs, np.int64),
        touched=np.zeros(vehicles, np.int64),
        before=np.empty(routes.visits.shape, np.int64),
        nearest=np.empty((vehicles, 2), np.int64),
    )


@kernel
def remove_strings(
    problem: Problem, routes: Routes, move: Move, seed: int, most_routes: int, longest: int, rng: Rng
) -> int:
    """Cut a run of stops from each route near the job `seed`. Returns the count of loose jobs."""
    _find_nearest(problem, routes, move, seed, rng)
    count = 0
    for _ in range(1 + below(rng, most_routes)):
        vehicle = 0
        for other in range(len(routes.tours)):
            if move.nearest[other, 0] < move.nearest[vehicle, 0]:
                vehicle = other
        if move.nearest[vehicle, 0] >= INFEASIBLE:
            break
        move.nearest[vehicle, 0] = INFEASIBLE
        touch(routes, move, vehicle)
        length = routes.tours[vehicle]["length"]
        size = 1 + below(rng, min(length, longest))
        first = min(max(move.nearest[vehicle, 1] - below(rng, size), 1), length - size + 1)
        for position in range(first, first + size):
            job = job_of(routes.visits[vehicle, position]["node"])
            if routes.holder[job] != NOBODY:
                routes.holder[job], move.loose[count] = NOBODY, job
                count += 1
        close_gaps(problem, routes, vehicle)
    return count


@inline_kernel
def _find_nearest(problem: Problem, routes: Routes, move: Move, seed: int, rng: Rng) -> None:
    job = problem.jobs[seed]
    node = delivery_node(seed) if job["has_delivery"] else pickup_node(seed)
    if not job["aboard"] and problem.nodes[pickup_node(seed)]["place"] >= 0 and uniform(rng) < 0.5:
        node = pickup_node(seed)
    metres = problem.metres[0, problem.nodes[node]["place"]]
    holder, at, weight = routes.holder[seed], 0, 0.0
    if holder != NOBODY:
        weight = METRES_PER_SECOND_APART * uniform(rng) ** 2
        for position in range(1, routes.tours[holder]["length"] + 1):
            if routes.visits[holder, position]["node"] == node:
                at = routes.visits[holder, position]["start"]
    for vehicle in range(len(routes.tours)):
        least, where = INFEASIBLE, 0
        for position in range(1, routes.tours[vehicle]["length"] + 1):
            visit = routes.visits[vehicle, position]
            apart = metres[visit["place"]] + int(weight * abs(visit["start"] - at))
            if apart < least:
                least, where = apart, position
        # Noise breaks the ties of routes that share a place.
        move.nearest[vehicle, 0], move.nearest[vehicle, 1] = least + (below(rng, 64) if where else 0), where


@kernel
def shuffle_loose(problem: Problem, move: Move, count: int, rng: Rng) -> None:
    """Order by a rule drawn at random. Parcels aboard come first, since they have only one vehicle."""
    rule = uniform(rng)
    for index in range(count):
        job = move.loose[index]
        pickup, delivery = problem.nodes[pickup_node(job)], problem.nodes[delivery_node(job)]
        if problem.jobs[job]["aboard"]:
            key = below(rng, 1024) - INFEASIBLE
        elif rule < 0.5:
            key = below(rng, 1024)
        elif rule < 0.75:
            key = -int(problem.metres[0, max(pickup["place"], 0), delivery["place"]])
        else:
            key = min(pickup["due"], delivery["due"])
        slot = index
        while slot > 0 and move.sort_keys[slot - 1] > key:
            move.sort_keys[slot], move.loose[slot] = move.sort_keys[slot - 1], move.loose[slot - 1]
            slot -= 1
        move.sort_keys[slot], move.loose[slot] = key, job


@kernel
def reinsert(problem: Problem, routes: Routes, move: Move, job: int, bound: int, rng: Rng) -> int:
    """Put a job in its best place below `bound`. Returns the cost added, or INFEASIBLE if there is none."""
    vehicles = len(routes.tours)
    _, vehicle, first, last = best_insertion(problem, routes, job, vehicles * 0, vehicles, bound, rng, BLINK)
    if vehicle == NOBODY:
        return INFEASIBLE
    touch(routes, move, vehicle)
    before = routes.tours[vehicle]["cost"]
    return int(insert(problem, routes, job, vehicle, first, last) - before)


@inline_kernel
def touch(routes: Routes, move: Move, vehicle: int) -> None:
    """Call before changing a route, so that `settle` can undo it."""
    if not move.touched[vehicle]:
        move.touched[vehicle] = 1
        save(routes, vehicle, move.before)


@kernel
def settle(problem: Problem, routes: Routes, move: Move, keep: bool) -> None:
    """End the move: keep it, or put every route back."""
    for vehicle in range(len(routes.tours)):
        if move.touched[vehicle] and not keep:
            restore(problem, routes, vehicle, move.before)
        move.touched[vehicle] = 0
