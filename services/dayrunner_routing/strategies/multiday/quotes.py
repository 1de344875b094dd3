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
from dayrunner_routing.engine.dice import Dice
from dayrunner_routing.engine.insertion import best_insertion
from dayrunner_routing.engine.routes import insert, remove
from dayrunner_routing.engine.schedule import place_of, schedule

Flags = NDArray[np.bool_]

UNCHOSEN = cast(int, np.int64(NOBODY))
"""NOBODY for a value that reaches a kernel: numba would compile that kernel again for a literal."""

QUOTE = record(
    "stamp",  # Of the route that it was made for.
    "cost",  # This and the next three are of the whole route.
    "drive_s",
    "overload",
    "overtime_s",
    "pickup_after",  # The job's place, counted in the route without it.
    "delivery_after",
)


class Quotes(NamedTuple):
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


def new_quotes(problem: Problem) -> Quotes:
    """`note_all` the routes before use, and after any change that is not made by `lift` or `place`."""
    jobs, vehicles = problem.affinity.shape
    standing = np.zeros(vehicles, QUOTE)
    standing["stamp"] = np.arange(vehicles)
    return Quotes(
        standing=standing,
        added=np.zeros((jobs, vehicles), QUOTE),
        removed=np.zeros(jobs, QUOTE),
        gaps=np.zeros((jobs, 4), np.int64),
        floors=np.zeros((jobs, vehicles, 2), np.int64),
        room=problem.room,
        home_by=problem.vehicles["home_by"].copy(),
    )


@kernel
def price(
    problem: Problem, routes: Routes, quotes: Quotes, vehicle: int, leaver: int, joiner: int, quote: Any
) -> None:
    """Fill in a quote for the route without `leaver`, and with `joiner` at the place that the quote names.

    Either may be UNCHOSEN. Leaves the timed route in `routes.trial`.
    """
    row, trial = routes.visits[vehicle], routes.trial
    collects = joiner != NOBODY and not problem.jobs[joiner]["aboard"]
    delivers = joiner != NOBODY and problem.jobs[joiner]["has_delivery"] > 0
    length = kept = 0
    for position in range(routes.tours[vehicle]["length"] + 1):
        if position > 0:
            if row[position]["node"] // 2 == leaver:
                continue
            kept, length = kept + 1, length + 1
            trial[length]["node"] = row[position]["node"]
        if collects and kept == quote["pickup_after"]:
            length += 1
            trial[length]["node"] = 2 * joiner
        if delivers and kept == quote["delivery_after"]:
            length += 1
            trial[length]["node"] = 2 * joiner + 1
    quote["cost"] = schedule(problem, vehicle, trial, length)
    quote["overtime_s"] = max(trial[length + 1]["start"] - quotes.home_by[vehicle], 0)
    quote["drive_s"] = quote["overload"] = 0
    for position in range(1, length + 2):
        quote["drive_s"] += trial[position]["drive_s"]
    for dimension in range(problem.load.shape[1]):
        load = routes.carried[vehicle, 0, dimension]
        if leaver != joiner and leaver != NOBODY and problem.jobs[leaver]["aboard"]:
            load -= problem.load[leaver, dimension]
        for position in range(1, length + 1):
            node = trial[position]["node"]
            amount = problem.load[node // 2, dimension]
            load += -amount if node % 2 else amount
            if node % 2 == 0 and amount > 0 and load > quotes.room[vehicle, dimension]:
                quote["overload"] += min(amount, load - quotes.room[vehicle, dimension])
                if load > problem.room[vehicle, dimension]:
                    quote["cost"] = INFEASIBLE


@inline_kernel
def note(problem: Problem, routes: Routes, quotes: Quotes, vehicle: int) -> None:
    """The route has changed. Stamps of different vehicles never meet."""
    quotes.standing[vehicle]["stamp"] += len(quotes.standing)
    price(problem, routes, quotes, vehicle, UNCHOSEN, UNCHOSEN, quotes.standing[vehicle])


@kernel
def note_all(problem: Problem, routes: Routes, quotes: Quotes) -> None:
    for vehicle in range(len(routes.tours)):
        note(problem, routes, quotes, vehicle)


@inline_kernel
def removal(problem: Problem, routes: Routes, quotes: Quotes, job: int) -> Any:
    """The quote for a job's route without it."""
    vehicle, quote = routes.holder[job], quotes.removed[job]
    if quote["stamp"] != quotes.standing[vehicle]["stamp"]:
        quote["stamp"], quote["pickup_after"], others = quotes.standing[vehicle]["stamp"], 0, 0
        for position in range(1, routes.tours[vehicle]["length"] + 1):
            node = routes.visits[vehicle, position]["node"]
            if node // 2 != job:
                others += 1
                continue
            quote["delivery_after"] = others
            if node % 2 == 0:
                quote["pickup_after"] = others
        price(problem, routes, quotes, vehicle, job, UNCHOSEN, quote)
        for side in range(2):
            quotes.gaps[job, side] = routes.trial[quote["pickup_after"] + side]["place"]
            quotes.gaps[job, 2 + side] = routes.trial[quote["delivery_after"] + side]["place"]
    return quote


@inline_kernel
def is_worth_asking(problem: Problem, routes: Routes, job: int, vehicle: int) -> bool:
    """Whether the vehicle may take the job, and is not an idle one just like an earlier idle one."""
    if problem.affinity[job, vehicle] >= INFEASIBLE:
        return False
    twin = problem.vehicles[vehicle]["twin"]
    return bool(twin == NOBODY or routes.tours[vehicle]["length"] > 0 or routes.tours[twin]["length"] > 0)


@inline_kernel
def least_added(problem: Problem, routes: Routes, quotes: Quotes, job: int, index: int) -> int:
    """A bound from the detours alone. It spares most of the quotes, which take far longer."""
    floor = quotes.floors[job, index]
    if floor[0] != quotes.standing[index]["stamp"]:
        vehicle, row = problem.vehicles[index], routes.visits[index]
        metres, longest = problem.metres[vehicle["profile"]], 0
        # A job with two places of its own can be moved within its route by either of them.
        stays = problem.jobs[job]["has_delivery"] and problem.nodes[2 * job]["place"] != AT_DEPOT
        first_node, last_node = (
            2 * job + problem.jobs[job]["aboard"],
            2 * job + problem.jobs[job]["has_delivery"],
        )
        for node in range(first_node, last_node + 1):
            stop, shortest = place_of(problem.nodes[node], vehicle), UNREACHABLE
            if problem.nodes[node]["place"] == AT_DEPOT:
                continue
            for position in range(routes.tours[index]["length"] + 1):
                here, there = row[position], row[position + 1]
                if stays or (here["node"] != node and there["node"] != node):
                    detour = metres[here["place"], stop] + metres[stop, there["place"]] - there["metres"]
                    shortest = min(shortest, detour)
            longest = max(longest, shortest)
        floor[0], floor[1] = quotes.standing[index]["stamp"], longest * vehicle["metre_cost"]
    return int(floor[1] + (0 if problem.jobs[job]["aboard"] else problem.affinity[job, index]))


@inline_kernel
def is_stale(quotes: Quotes, job: int, vehicle: int) -> bool:
    return bool(quotes.added[job, vehicle]["stamp"] != quotes.standing[vehicle]["stamp"])


@kernel
def quote_addition(
    problem: Problem, routes: Routes, quotes: Quotes, job: int, vehicle: int, dice: Dice
) -> None:
    """Renew `quotes.added[job, vehicle]`. If the vehicle holds the job, its `removal` must be feasible."""
    quote, holds = quotes.added[job, vehicle], routes.holder[job] == vehicle
    quote["stamp"], quote["cost"] = quotes.standing[vehicle]["stamp"], INFEASIBLE
    if holds:
        remove(problem, routes, job)
    _, found, first, last = best_insertion(
        problem, routes, job, vehicle, vehicle + 1, INFEASIBLE // 2, dice, 0.0
    )
    last_depot_call = first
    if problem.nodes[2 * job]["place"] == AT_DEPOT:
        for position in range(first + 1, last + 1):
            if routes.visits[vehicle, position]["place"] == problem.vehicles[vehicle]["depot"]:
                last_depot_call = position
    if holds:
        gap = quotes.removed[job]
        insert(problem, routes, job, vehicle, gap["pickup_after"], gap["delivery_after"])
    if found == NOBODY:
        return
    quote["pickup_after"], quote["delivery_after"] = first, last
    leaver = job if holds else UNCHOSEN
    price(problem, routes, quotes, vehicle, leaver, job, quote)
    if quote["overload"] and last_depot_call > first:  # Loading later is no farther, and may overload less.
        quote["pickup_after"] = last_depot_call
        price(problem, routes, quotes, vehicle, leaver, job, quote)


@kernel
def lift(problem: Problem, routes: Routes, quotes: Quotes, job: int) -> bool:
    """Take a job off its route, unless the rest of the route would then break a rule."""
    vehicle = routes.holder[job]
    if removal(problem, routes, quotes, job)["cost"] >= INFEASIBLE:
        return False
    remove(problem, routes, job)
    note(problem, routes, quotes, vehicle)
    return True


@kernel
def place(problem: Problem, routes: Routes, quotes: Quotes, job: int, vehicle: int, quote: Any) -> None:
    """Put a job that has no vehicle where a quote says."""
    insert(problem, routes, job, vehicle, quote["pickup_after"], quote["delivery_after"])
    note(problem, routes, quotes, vehicle)
