"""What each route would be with one job more or less.

Both papers search whole neighbourhoods for the best move. A move changes two routes at most, so quotes
are kept, and worked out again only when they are asked for after their route has changed.
"""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.travel.base import UNREACHABLE
from dayrunner_routing.engine.arrays import (
    AT_DEPOT,
    INFEASIBLE,
    NOBODY,
    Integers,
    Problem,
    Records,
    Routes,
    record,
)
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import best_insertion, write_trial
from dayrunner_routing.engine.load import overload
from dayrunner_routing.engine.nodes import delivery_node, is_pickup, job_of, pickup_node
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.routes import insert, remove
from dayrunner_routing.engine.schedule import schedule
from dayrunner_routing.engine.timing import place_of

Flags = NDArray[np.bool_]

UNCHOSEN = cast(int, np.int64(NOBODY))
"""NOBODY for a value that reaches a kernel: numba would compile that kernel again for a literal."""

PRICED_ROUTE = record(
    "stamp",  # Of the route that it was made for.
    "cost",  # This and the next three are of the whole route.
    "drive_s",
    "overload",
    "overtime_s",
    "pickup_after",  # The job's place, counted in the route without it.
    "delivery_after",
)


class MoveCache(NamedTuple):
    standing: Records
    """By vehicle: the route as it is."""
    added: Records
    """By job and vehicle: the route with the job in its best place. For its holder, a new place."""
    removed: Records
    """By job: its route without it, and the place that it leaves."""
    gaps: Integers
    """By job: the places before and after its pickup, then its delivery, in its route without it."""
    floors: Integers
    """By job and vehicle: a stamp, and the least that the job could add to the route."""
    room: Integers
    home_by: Integers
    """The true limits. A problem with looser ones is quoted how far each route goes past these."""


def new_move_cache(problem: Problem) -> MoveCache:
    """`note_all` the routes before use, and after any change that is not made by `lift` or `place`."""
    jobs, vehicles = problem.affinity.shape
    standing = np.zeros(vehicles, PRICED_ROUTE)
    standing["stamp"] = np.arange(vehicles)
    return MoveCache(
        standing=standing,
        added=np.zeros((jobs, vehicles), PRICED_ROUTE),
        removed=np.zeros(jobs, PRICED_ROUTE),
        gaps=np.zeros((jobs, 4), np.int64),
        floors=np.zeros((jobs, vehicles, 2), np.int64),
        room=problem.room,
        home_by=problem.vehicles["home_by"].copy(),
    )


@kernel
def price(
    problem: Problem, routes: Routes, cache: MoveCache, vehicle: int, leaver: int, joiner: int, priced: Any
) -> None:
    """Fill in a quote for the route without `leaver`, and with `joiner` at the place that the quote names.

    Either may be UNCHOSEN. Leaves the timed route in `routes.trial`.
    """
    trial, first, last = routes.trial, priced["pickup_after"], priced["delivery_after"]
    length = write_trial(problem, routes, vehicle, leaver, joiner, first, last)
    priced["cost"] = schedule(problem, vehicle, trial, length)
    priced["overtime_s"] = max(trial[length + 1]["start"] - cache.home_by[vehicle], 0)
    priced["drive_s"] = 0
    for position in range(1, length + 2):
        priced["drive_s"] += trial[position]["drive_s"]
    priced["overload"] = overload(problem, trial, length, cache.room[vehicle], routes.carried[-1])
    if priced["overload"] and overload(problem, trial, length, problem.room[vehicle], routes.carried[-1]):
        priced["cost"] = INFEASIBLE


@inline_kernel
def note(problem: Problem, routes: Routes, cache: MoveCache, vehicle: int) -> None:
    """The route has changed. Stamps of different vehicles never meet."""
    cache.standing[vehicle]["stamp"] += len(cache.standing)
    price(problem, routes, cache, vehicle, UNCHOSEN, UNCHOSEN, cache.standing[vehicle])


@kernel
def note_all(problem: Problem, routes: Routes, cache: MoveCache) -> None:
    for vehicle in range(len(routes.tours)):
        note(problem, routes, cache, vehicle)


@inline_kernel
def removal(problem: Problem, routes: Routes, cache: MoveCache, job: int) -> Any:
    """The quote for a job's route without it."""
    vehicle, priced = routes.holder[job], cache.removed[job]
    if priced["stamp"] != cache.standing[vehicle]["stamp"]:
        priced["stamp"], priced["pickup_after"], others = cache.standing[vehicle]["stamp"], 0, 0
        for position in range(1, routes.tours[vehicle]["length"] + 1):
            node = routes.visits[vehicle, position]["node"]
            if job_of(node) != job:
                others += 1
                continue
            priced["delivery_after"] = others
            if is_pickup(node):
                priced["pickup_after"] = others
        price(problem, routes, cache, vehicle, job, UNCHOSEN, priced)
        for side in range(2):
            cache.gaps[job, side] = routes.trial[priced["pickup_after"] + side]["place"]
            cache.gaps[job, 2 + side] = routes.trial[priced["delivery_after"] + side]["place"]
    return priced


@inline_kernel
def is_worth_asking(problem: Problem, routes: Routes, job: int, vehicle: int) -> bool:
    """Whether the vehicle may take the job, and is not an idle one just like an earlier idle one."""
    if problem.affinity[job, vehicle] >= INFEASIBLE:
        return False
    twin = problem.vehicles[vehicle]["twin"]
    return bool(twin == NOBODY or routes.tours[vehicle]["length"] > 0 or routes.tours[twin]["length"] > 0)


@inline_kernel
def least_added(problem: Problem, routes: Routes, cache: MoveCache, job: int, index: int) -> int:
    """A bound from the detours alone. It spares most of the quotes, which take far longer."""
    floor = cache.floors[job, index]
    if floor[0] != cache.standing[index]["stamp"]:
        vehicle, row = problem.vehicles[index], routes.visits[index]
        metres, longest = problem.metres[vehicle["profile"]], 0
        # A job with two places of its own can be moved within its route by either of them.
        stays = problem.jobs[job]["has_delivery"] and problem.nodes[pickup_node(job)]["place"] != AT_DEPOT
        first_node = pickup_node(job) + problem.jobs[job]["aboard"]
        for node in range(first_node, delivery_node(job) + problem.jobs[job]["has_delivery"]):
            stop, shortest = place_of(problem.nodes[node], vehicle), UNREACHABLE
            if problem.nodes[node]["place"] == AT_DEPOT:
                continue
            for position in range(routes.tours[index]["length"] + 1):
                here, there = row[position], row[position + 1]
                if stays or (here["node"] != node and there["node"] != node):
                    detour = metres[here["place"], stop] + metres[stop, there["place"]] - there["metres"]
                    shortest = min(shortest, detour)
            longest = max(longest, shortest)
        floor[0], floor[1] = cache.standing[index]["stamp"], longest * vehicle["metre_cost"]
    return int(floor[1] + (0 if problem.jobs[job]["aboard"] else problem.affinity[job, index]))


@inline_kernel
def is_stale(cache: MoveCache, job: int, vehicle: int) -> bool:
    return bool(cache.added[job, vehicle]["stamp"] != cache.standing[vehicle]["stamp"])


@kernel
def price_addition(
    problem: Problem, routes: Routes, cache: MoveCache, job: int, vehicle: int, rng: Rng
) -> None:
    """Renew `cache.added[job, vehicle]`. If the vehicle holds the job, its `removal` must be feasible."""
    priced, holds = cache.added[job, vehicle], routes.holder[job] == vehicle
    priced["stamp"], priced["cost"] = cache.standing[vehicle]["stamp"], INFEASIBLE
    if holds:
        remove(problem, routes, job)
    _, found, first, last = best_insertion(
        problem, routes, job, vehicle, vehicle + 1, INFEASIBLE // 2, rng, 0.0
    )
    last_depot_call = first
    if problem.nodes[pickup_node(job)]["place"] == AT_DEPOT:
        for position in range(first + 1, last + 1):
            if routes.visits[vehicle, position]["place"] == problem.vehicles[vehicle]["depot"]:
                last_depot_call = position
    if holds:
        gap = cache.removed[job]
        insert(problem, routes, job, vehicle, gap["pickup_after"], gap["delivery_after"])
    if found == NOBODY:
        return
    priced["pickup_after"], priced["delivery_after"] = first, last
    leaver = job if holds else UNCHOSEN
    price(problem, routes, cache, vehicle, leaver, job, priced)
    if priced["overload"] and last_depot_call > first:  # Loading later is no farther, and may overload less.
        priced["pickup_after"] = last_depot_call
        price(problem, routes, cache, vehicle, leaver, job, priced)


@kernel
def lift(problem: Problem, routes: Routes, cache: MoveCache, job: int) -> bool:
    """Take a job off its route, unless the rest of the route would then break a rule."""
    vehicle = routes.holder[job]
    if removal(problem, routes, cache, job)["cost"] >= INFEASIBLE:
        return False
    remove(problem, routes, job)
    note(problem, routes, cache, vehicle)
    return True


@kernel
def place(problem: Problem, routes: Routes, cache: MoveCache, job: int, vehicle: int, priced: Any) -> None:
    """Put a job that has no vehicle where a quote says."""
    insert(problem, routes, job, vehicle, priced["pickup_after"], priced["delivery_after"])
    note(problem, routes, cache, vehicle)
