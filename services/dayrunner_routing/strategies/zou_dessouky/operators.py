"""The seven moves. Each reads routes as rows of `Draft.save`, and writes the changed ones to `trial`."""

from typing import NamedTuple

from dayrunner_routing.engine.arrays import AT_DEPOT, Integers, Problem
from dayrunner_routing.engine.compiled import inline_kernel, kernel
from dayrunner_routing.engine.nodes import is_pickup, job_of, pickup_node
from dayrunner_routing.engine.rng import Rng, below

CROSSOVER, RELOCATE, RELOCATE_2, REINSERT, OR_OPT_2, OR_OPT_3, TWO_OPT = OPERATORS = range(7)
"""The first three change two routes."""


class _Segment(NamedTuple):
    route: Integers
    first: int
    end: int  # The position after its last.


@kernel
def propose(
    problem: Problem, orders: Integers, trial: Integers, operator: int, one: int, other: int, rng: Rng
) -> bool:
    """Apply an operator at random positions. Returns whether that gave other routes, with pairs in order."""
    source, target = orders[one], orders[other]
    if operator == CROSSOVER:
        first, after = 1 + below(rng, source[0]), below(rng, target[0] + 1)
        tail, other_tail = _Segment(source, first, source[0] + 1), _Segment(target, after + 1, target[0] + 1)
        _exchange(problem, trial[one], tail, other_tail, first - 1)
        _exchange(problem, trial[other], other_tail, tail, after)
        return True
    if operator == TWO_OPT:
        return _reverse(trial[one], source, 1 + below(rng, source[0]), 1 + below(rng, source[0]))
    count = operator - (CROSSOVER if operator < REINSERT else RELOCATE_2)
    if count > source[0]:
        return False
    first = 1 + below(rng, source[0] - count + 1)
    if operator >= REINSERT:
        return _shift(trial[one], source, first, count, 1 + below(rng, source[0] - count + 1))
    moved, nothing = _Segment(source, first, first + count), _Segment(target, first, first)
    _exchange(problem, trial[one], moved, nothing, first - 1)
    _exchange(problem, trial[other], nothing, moved, below(rng, target[0] + 1))
    return True


@kernel
def _exchange(problem: Problem, out: Integers, lost: _Segment, gained: _Segment, after: int) -> None:
    """Write the route of `lost` without it, and with `gained`. A pickup and its delivery move together."""
    host, donor = lost.route, gained.route
    out[0] = 0
    for position in range(host[0] + 1):
        if position and not _belongs(problem, lost, position):
            _append(out, host[position])
        if position == 0 or position == after:
            for given in range(1, donor[0] + 1 if gained.first < gained.end else 0):
                goes_after = 0 if problem.nodes[donor[given]]["place"] == AT_DEPOT else after
                if position == goes_after and _belongs(problem, gained, given):
                    _append(out, donor[given])


@inline_kernel
def _belongs(problem: Problem, segment: _Segment, position: int) -> bool:
    """Whether this stop of the segment's route, or the other stop of its job, is in the segment."""
    route, first, end = segment
    job, found = job_of(route[position]), first <= position < end
    if problem.jobs[job]["has_delivery"]:
        for other in range(first, end):
            found = found or job_of(route[other]) == job
    return found


@inline_kernel
def _append(route: Integers, node: int) -> None:
    route[0] += 1
    route[route[0]] = node


@inline_kernel
def _shift(out: Integers, route: Integers, first: int, count: int, to: int) -> bool:
    out[0] = route[0]
    for position in range(1, route[0] + 1):
        if to <= position < to + count:
            out[position] = route[first + position - to]
        else:
            among_rest = position if position < to else position - count
            out[position] = route[among_rest if among_rest < first else among_rest + count]
    return to != first and _keeps_pairs_in_order(out)


@inline_kernel
def _reverse(out: Integers, route: Integers, one_end: int, other_end: int) -> bool:
    for position in range(route[0] + 1):
        inside = min(one_end, other_end) <= position <= max(one_end, other_end)
        out[position] = route[one_end + other_end - position if inside else position]
    return one_end != other_end and _keeps_pairs_in_order(out)


@inline_kernel
def _keeps_pairs_in_order(route: Integers) -> bool:
    for position in range(1, route[0]):
        for later in range(position + 1, 0 if is_pickup(route[position]) else route[0] + 1):
            if route[later] == pickup_node(job_of(route[position])):
                return False
    return True
