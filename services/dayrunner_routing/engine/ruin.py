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
"""The chance of skipping an insertion position, so that greedy repair varies. It is the paper's rate."""
MAX_METRES_PER_SECOND = 8.0
"""Stops are related by distance plus time apart. Each move draws the weight of time, up to this."""
NOISE_M = 64  # Enough to break ties between routes that share a place.
RANDOM_ORDER, LONGEST_FIRST = 0.5, 0.25
"""How often jobs are reinserted in these orders; otherwise by deadline. Random order diversifies, while
the other two place the hardest jobs while there is still room."""


class Move(NamedTuple):
    """Working space for a move."""

    removed: Integers  # The jobs to reinsert.
    sort_keys: Integers
    touched: Integers  # By vehicle: 1 if its route has changed, and is saved in `before`.
    before: Integers
    nearest: Integers  # By vehicle: the distance from the seed to its nearest stop, and that position.


def new_move(routes: Routes) -> Move:
    jobs, vehicles = len(routes.holder), len(routes.tours)
    return Move(
        removed=np.empty(jobs, np.int64),
        sort_keys=np.empty(jobs, np.int64),
        touched=np.zeros(vehicles, np.int64),
        before=np.empty(routes.visits.shape, np.int64),
        nearest=np.empty((vehicles, 2), np.int64),
    )


@kernel
def remove_strings(
    problem: Problem, routes: Routes, move: Move, seed: int, most_routes: int, longest: int, rng: Rng
) -> int:
    """Remove a string of stops from each route near the job `seed`. Returns the number of jobs removed."""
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
        _save_for_undo(routes, move, vehicle)
        length = routes.tours[vehicle]["length"]
        size = 1 + below(rng, min(length, longest))
        first = min(max(move.nearest[vehicle, 1] - below(rng, size), 1), length - size + 1)
        for position in range(first, first + size):
            job = job_of(routes.visits[vehicle, position]["node"])
            if routes.holder[job] != NOBODY:
                routes.holder[job], move.removed[count] = NOBODY, job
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
        weight = MAX_METRES_PER_SECOND * uniform(rng) ** 2
        for position in range(1, routes.tours[holder]["length"] + 1):
            if routes.visits[holder, position]["node"] == node:
                at = routes.visits[holder, position]["start"]
    for vehicle in range(len(routes.tours)):
        least, where = INFEASIBLE, 0
        for position in range(1, routes.tours[vehicle]["length"] + 1):
            visit = routes.visits[vehicle, position]
            distance = metres[visit["place"]] + int(weight * abs(visit["start"] - at))
            if distance < least:
                least, where = distance, position
        move.nearest[vehicle, 0] = least + (below(rng, NOISE_M) if where else 0)
        move.nearest[vehicle, 1] = where


@kernel
def sort_removed(problem: Problem, move: Move, count: int, rng: Rng) -> None:
    """Sort by a rule drawn at random. Parcels aboard come first, since only one vehicle can take them."""
    rule = uniform(rng)
    for index in range(count):
        job = move.removed[index]
        pickup, delivery = problem.nodes[pickup_node(job)], problem.nodes[delivery_node(job)]
        if problem.jobs[job]["aboard"]:
            key = below(rng, 1024) - INFEASIBLE
        elif rule < RANDOM_ORDER:
            key = below(rng, 1024)
        elif rule < RANDOM_ORDER + LONGEST_FIRST:
            key = -int(problem.metres[0, max(pickup["place"], 0), delivery["place"]])
        else:
            key = min(pickup["due"], delivery["due"])
        slot = index
        while slot > 0 and move.sort_keys[slot - 1] > key:
            move.sort_keys[slot], move.removed[slot] = move.sort_keys[slot - 1], move.removed[slot - 1]
            slot -= 1
        move.sort_keys[slot], move.removed[slot] = key, job


@kernel
def reinsert(problem: Problem, routes: Routes, move: Move, job: int, bound: int, rng: Rng) -> int:
    """Put a job in its best place below `bound`. Returns the cost added, or INFEASIBLE if there is none."""
    vehicles = len(routes.tours)  # Times 0 below, since a literal would compile `best_insertion` again.
    _, vehicle, first, last = best_insertion(problem, routes, job, vehicles * 0, vehicles, bound, rng, BLINK)
    if vehicle == NOBODY:
        return INFEASIBLE
    _save_for_undo(routes, move, vehicle)
    before = routes.tours[vehicle]["cost"]
    return int(insert(problem, routes, job, vehicle, first, last) - before)


@inline_kernel
def _save_for_undo(routes: Routes, move: Move, vehicle: int) -> None:
    """Call before changing a route, so that `finish_move` can undo it."""
    if not move.touched[vehicle]:
        move.touched[vehicle] = 1
        save(routes, vehicle, move.before)


@kernel
def finish_move(problem: Problem, routes: Routes, move: Move, keep: bool) -> None:
    """End the move: keep it, or put every route back."""
    for vehicle in range(len(routes.tours)):
        if move.touched[vehicle] and not keep:
            restore(problem, routes, vehicle, move.before)
        move.touched[vehicle] = 0
