"""One move of string removal and reinsertion (Christiaens and Vanden Berghe, 2020), and its undoing."""

from typing import NamedTuple

import numpy as np

from dayrunner_core.model import NEVER
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers, Problem, Records, Routes, record
from dayrunner_routing.engine.compiled import inline_kernel, inner_kernel, pasted_kernel
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.nodes import delivery_node, has_pickup, job_of, pickup_node
from dayrunner_routing.engine.rng import Rng, below, uniform
from dayrunner_routing.engine.routes import close_gaps, insert, restore, save
from dayrunner_routing.engine.timing import is_loading, place_of

BLINK = 0.01
"""The chance of skipping an insertion position, so that greedy repair varies. It is the paper's rate."""
MAX_METRES_PER_SECOND = 8.0
"""Stops are related by distance plus time apart. Each move draws the weight of time, up to this."""
NOISE_M = 64  # Enough to break ties between routes that share a place.
RANDOM_ORDER, LONGEST_FIRST = 0.5, 0.25
"""How often jobs are reinserted in these orders; otherwise by deadline. Random order diversifies, while
the other two place the hardest jobs while there is still room."""

NEAREST = record("distance", "position", "vehicle", "first", "end")
"""A trip's stop that is nearest to the seed, and the range of the trip's positions."""


class Move(NamedTuple):
    """Working space for a move."""

    removed: Integers  # The jobs to reinsert.
    sort_keys: Integers
    touched: Integers  # By vehicle: 1 if its route has changed, and is saved in `before`.
    before: Integers
    nearest: Records


def new_move(routes: Routes) -> Move:
    jobs, vehicles = len(routes.holder), len(routes.tours)
    return Move(
        removed=np.empty(jobs, np.int64),
        sort_keys=np.empty(jobs, np.int64),
        touched=np.zeros(vehicles, np.int64),
        before=np.empty(routes.visits.shape, np.int64),
        nearest=np.empty(2 * jobs, NEAREST),
    )


@pasted_kernel
def remove_strings(
    problem: Problem, routes: Routes, move: Move, seed: int, most_routes: int, longest: int, rng: Rng
) -> int:
    """Remove a string of stops from each trip near the job `seed`. Returns the number of jobs removed.

    A route without depot calls counts as one trip.
    """
    trips, count = _find_nearest(problem, routes, move, seed, rng), 0
    for _ in range(min(1 + below(rng, most_routes), trips)):
        chosen = 0
        for other in range(trips):
            if move.nearest[other]["distance"] < move.nearest[chosen]["distance"]:
                chosen = other
        trip = move.nearest[chosen]
        trip["distance"] = INFEASIBLE
        _save_for_undo(routes, move, trip["vehicle"])
        size = 1 + below(rng, min(trip["end"] - trip["first"], longest))
        first = min(max(trip["position"] - below(rng, size), trip["first"]), trip["end"] - size)
        for position in range(first, first + size):
            job = job_of(routes.visits[trip["vehicle"], position]["node"])
            if routes.holder[job] != NOBODY:
                routes.holder[job], move.removed[count] = NOBODY, job
                count += 1
    for vehicle in range(len(routes.tours)):
        if move.touched[vehicle]:
            close_gaps(problem, routes, vehicle)
    return count


@inline_kernel
def _find_nearest(problem: Problem, routes: Routes, move: Move, seed: int, rng: Rng) -> int:
    """Fill `move.nearest` with each trip's stop that is nearest to the seed. Returns the number of trips."""
    job = problem.jobs[seed]
    node = delivery_node(seed) if job["has_delivery"] else pickup_node(seed)
    if has_pickup(job) and not is_loading(problem.nodes[pickup_node(seed)]) and uniform(rng) < 0.5:
        node = pickup_node(seed)
    metres = problem.metres[0, problem.nodes[node]["place"]]
    holder, at, weight, trips = routes.holder[seed], 0, 0.0, 0
    if holder != NOBODY:
        weight = MAX_METRES_PER_SECOND * uniform(rng) ** 2 if _has_deadline(problem, seed) else 0.0
        for position in range(1, routes.tours[holder]["length"] + 1):
            if routes.visits[holder, position]["node"] == node:
                at = routes.visits[holder, position]["start"]
    for vehicle in range(len(routes.tours)):
        row, length, position = routes.visits[vehicle], routes.tours[vehicle]["length"], 1
        while position <= length:
            first, least, where = position, INFEASIBLE, 0
            while row[position]["node"] >= 0:
                distance = metres[row[position]["place"]] + int(weight * abs(row[position]["start"] - at))
                if distance < least:
                    least, where = distance, position
                position += 1
            if where:
                trip, trips = move.nearest[trips], trips + 1
                trip["distance"], trip["position"] = least + below(rng, NOISE_M), where
                trip["vehicle"], trip["first"], trip["end"] = vehicle, first, position
            position += 1
    return trips


@inline_kernel
def _has_deadline(problem: Problem, job: int) -> bool:
    return bool(min(problem.nodes[pickup_node(job)]["due"], problem.nodes[delivery_node(job)]["due"]) < NEVER)


@inner_kernel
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
            key = -int(problem.metres[0, place_of(pickup, problem.vehicles[0]), delivery["place"]])
        elif _has_deadline(problem, job) or problem.load.shape[1] == 0:
            key = min(pickup["due"], delivery["due"])
        else:
            key = NEVER - problem.load[job, 0]
        slot = index
        while slot > 0 and move.sort_keys[slot - 1] > key:
            move.sort_keys[slot], move.removed[slot] = move.sort_keys[slot - 1], move.removed[slot - 1]
            slot -= 1
        move.sort_keys[slot], move.removed[slot] = key, job


@pasted_kernel
def reinsert(problem: Problem, routes: Routes, move: Move, job: int, bound: int, rng: Rng) -> int:
    """Put a job in its best place below `bound`. Returns the cost added, or INFEASIBLE if there is none."""
    _, vehicle, first, last, depot = best_insertion(
        problem, routes, job, 0, len(routes.tours), bound, rng, BLINK
    )
    if vehicle == NOBODY:
        return INFEASIBLE
    _save_for_undo(routes, move, vehicle)
    before = routes.tours[vehicle]["cost"]
    return int(insert(problem, routes, job, vehicle, first, last, depot) - before)


@inline_kernel
def _save_for_undo(routes: Routes, move: Move, vehicle: int) -> None:
    """Call before changing a route, so that `finish_move` can undo it."""
    if not move.touched[vehicle]:
        move.touched[vehicle] = 1
        save(routes, vehicle, move.before)


@pasted_kernel
def finish_move(problem: Problem, routes: Routes, move: Move, keep: bool) -> None:
    """End the move: keep it, or put every route back."""
    for vehicle in range(len(routes.tours)):
        if move.touched[vehicle] and not keep:
            restore(problem, routes, vehicle, move.before)
        move.touched[vehicle] = 0
