"""Caches what each route would cost with one job more or less.

Both papers search whole neighbourhoods for the best move. A move changes two routes at most, so results
are kept, and computed again only when they are read after their route has changed.
"""

from typing import Any, NamedTuple

import numpy as np

from dayrunner_core.travel.base import UNREACHABLE
from dayrunner_routing import Draft
from dayrunner_routing.engine import arrays
from dayrunner_routing.engine.arrays import AT_DEPOT, INFEASIBLE, NOBODY, Integers, Problem, Records, Routes
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.insertion import ANY_COST, best_insertion
from dayrunner_routing.engine.load import overload
from dayrunner_routing.engine.nodes import delivery_node, is_pickup, job_of, pickup_node
from dayrunner_routing.engine.rng import Rng
from dayrunner_routing.engine.routes import add_job, insert, remove
from dayrunner_routing.engine.schedule import schedule
from dayrunner_routing.engine.timing import place_of
from dayrunner_routing.engine.trials import copy_to_trial

PRICED_ROUTE = arrays.record(
    "version",  # Of the route that it was computed from. No two vehicles ever have the same.
    *("cost", "drive_s", "overload", "overtime_s"),  # Of the whole route.
    *("pickup_after", "delivery_after"),  # The job's positions, counted in the route without it.
)


class MoveCache(NamedTuple):
    problem: Problem
    routes: Routes
    rng: Rng
    current: Records  # By vehicle: the route as it is.
    added: Records  # By job and vehicle: the route with the job inserted, or moved, at its best positions.
    removed: Records  # By job: its route without it, and the positions that it leaves.
    gaps: Integers  # By job: the places before and after its pickup, then its delivery, once it is removed.
    bounds: Integers  # By job and vehicle: a version, and a lower bound on the cost of the detour.
    room: Integers  # With `home_by`, the true limits. `problem` may relax them; the excess is then measured.
    home_by: Integers


def new_move_cache(draft: Draft) -> MoveCache:
    """`invalidate_all` before use, and after any change not made by `remove_job` or `insert_job`."""
    jobs, vehicles = draft.problem.affinity.shape
    current = np.zeros(vehicles, PRICED_ROUTE)
    current["version"] = np.arange(vehicles)
    return MoveCache(
        problem=draft.problem,
        routes=draft.routes,
        rng=draft.rng,
        current=current,
        added=np.zeros((jobs, vehicles), PRICED_ROUTE),
        removed=np.zeros(jobs, PRICED_ROUTE),
        gaps=np.zeros((jobs, 4), np.int64),
        bounds=np.zeros((jobs, vehicles, 2), np.int64),
        room=draft.problem.room,
        home_by=draft.problem.vehicles["home_by"].copy(),
    )


@kernel
def price_route(cache: MoveCache, vehicle: int, removed: int, added: int, entry: Any) -> None:
    """Fill in an entry for the route without one job, and with another at the entry's positions.

    Either job may be NOBODY. Leaves the timed route in `routes.trial`.
    """
    problem, routes, trial = cache.problem, cache.routes, cache.routes.trial
    first, last = entry["pickup_after"], entry["delivery_after"]
    length = copy_to_trial(routes, vehicle, removed)
    if added != NOBODY:
        length = add_job(problem, trial, length, added, first, last, NOBODY)
    entry["cost"] = schedule(problem, vehicle, trial, length)
    entry["overtime_s"] = max(trial[length + 1]["start"] - cache.home_by[vehicle], 0)
    entry["drive_s"] = 0
    for position in range(1, length + 2):
        entry["drive_s"] += trial[position]["drive_s"]
    entry["overload"] = overload(problem, vehicle, trial, length, cache.room[vehicle], routes.carried[-1])
    if entry["overload"] and overload(
        problem, vehicle, trial, length, problem.room[vehicle], routes.carried[-1]
    ):
        entry["cost"] = INFEASIBLE


@inline_kernel
def _invalidate(cache: MoveCache, vehicle: int) -> None:
    cache.current[vehicle]["version"] += len(cache.current)
    price_route(cache, vehicle, NOBODY, NOBODY, cache.current[vehicle])


@kernel
def invalidate_all(cache: MoveCache) -> None:
    """Price every route as it is now, and mark the cached moves as stale."""
    for vehicle in range(len(cache.current)):
        _invalidate(cache, vehicle)


@inline_kernel
def without_job(cache: MoveCache, job: int) -> Any:
    """`cache.removed[job]`, brought up to date."""
    routes, vehicle, entry = cache.routes, cache.routes.holder[job], cache.removed[job]
    if entry["version"] != cache.current[vehicle]["version"]:
        entry["version"], entry["pickup_after"], others = cache.current[vehicle]["version"], 0, 0
        for position in range(1, routes.tours[vehicle]["length"] + 1):
            node = routes.visits[vehicle, position]["node"]
            if job_of(node) != job:
                others += 1
                continue
            entry["delivery_after"] = others
            if is_pickup(node):
                entry["pickup_after"] = others
        price_route(cache, vehicle, job, NOBODY, entry)
        for side in range(2):
            cache.gaps[job, side] = routes.trial[entry["pickup_after"] + side]["place"]
            cache.gaps[job, 2 + side] = routes.trial[entry["delivery_after"] + side]["place"]
    return entry


@inline_kernel
def with_job(cache: MoveCache, job: int, vehicle: int) -> Any:
    """`cache.added[job, vehicle]`, brought up to date. For its own vehicle, ask `without_job` first."""
    if cache.added[job, vehicle]["version"] != cache.current[vehicle]["version"]:
        _price_insertion(cache, job, vehicle)
    return cache.added[job, vehicle]


@inline_kernel
def insertion_bound(cache: MoveCache, job: int, index: int) -> int:
    """A lower bound from the detours alone. It spares most calls of `with_job`, which takes far longer."""
    problem, routes, bound = cache.problem, cache.routes, cache.bounds[job, index]
    if bound[0] != cache.current[index]["version"]:
        vehicle, row = problem.vehicles[index], routes.visits[index]
        metres, longest = problem.metres[vehicle["profile"]], 0
        # A job with two places of its own can move within its route while one of its stops stays.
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
        bound[0], bound[1] = cache.current[index]["version"], longest * vehicle["metre_cost"]
    return int(bound[1] + (0 if problem.jobs[job]["aboard"] else problem.affinity[job, index]))


@kernel
def _price_insertion(cache: MoveCache, job: int, vehicle: int) -> None:
    """If the vehicle holds the job, its route without the job must be feasible."""
    problem, routes = cache.problem, cache.routes
    entry, holds = cache.added[job, vehicle], routes.holder[job] == vehicle
    entry["version"], entry["cost"] = cache.current[vehicle]["version"], INFEASIBLE
    if holds:
        remove(problem, routes, job)
    best = best_insertion(problem, routes, job, vehicle, vehicle + 1, ANY_COST, cache.rng, 0.0)
    _, found, first, last, _ = best
    last_depot_call = first
    if problem.nodes[pickup_node(job)]["place"] == AT_DEPOT:
        for position in range(first + 1, last + 1):
            if routes.visits[vehicle, position]["place"] == problem.vehicles[vehicle]["depot"]:
                last_depot_call = position
    if holds:
        gap = cache.removed[job]
        insert(problem, routes, job, vehicle, gap["pickup_after"], gap["delivery_after"], NOBODY)
    if found == NOBODY:
        return
    entry["pickup_after"], entry["delivery_after"] = first, last
    removed = job if holds else NOBODY
    price_route(cache, vehicle, removed, job, entry)
    if entry["overload"] and last_depot_call > first:  # Loading later is no farther, and may overload less.
        entry["pickup_after"] = last_depot_call
        price_route(cache, vehicle, removed, job, entry)


@kernel
def remove_job(cache: MoveCache, job: int) -> bool:
    """Take a job off its route, unless the rest of the route would then break a rule."""
    vehicle = cache.routes.holder[job]
    if without_job(cache, job)["cost"] >= INFEASIBLE:
        return False
    remove(cache.problem, cache.routes, job)
    _invalidate(cache, vehicle)
    return True


@kernel
def insert_job(cache: MoveCache, job: int, vehicle: int, entry: Any) -> None:
    """Insert a job that has no vehicle at the entry's positions."""
    insert(cache.problem, cache.routes, job, vehicle, entry["pickup_after"], entry["delivery_after"], NOBODY)
    _invalidate(cache, vehicle)
