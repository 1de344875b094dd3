"""Searches a large plan a district at a time. A move's cost then depends on the district, not on the plan.

One cooling runs over many rounds. Each round cuts new districts, and searches them side by side.
"""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from typing import NamedTuple

import numpy as np

from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers
from dayrunner_routing.nearby import centres, jobs_on, points
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

DISTRICT_JOBS = 200
"""Fewer leave too few routes to exchange stops between. More make each move slower."""
DISTRICT_IDLE = 8
MOVES_PER_JOB = 50
"""In one round. It takes about a tenth as long to build a district's draft as to make these moves."""
PATIENCE_ROUNDS = 3
"""The search stops once this many rounds in a row have begun and ended at its best score."""

Drafter = Callable[[list[str], list[str], Plan], Draft]
"""Makes the draft of some couriers and waiting requests, with the routes that the plan gives them."""


class _Cut(NamedTuple):
    keys: list[str]
    waiting: list[str]
    changes: list[str]


def search_districts(
    view: View, keys: Sequence[str], changes: Collection[str], effort: Effort, drafter: Drafter
) -> Plan:
    """`effort` is for all `changes` together. Each of its chains is a thread that searches districts."""
    plan = best = Plan()
    changes, waiting = set(changes), list(view.waiting)
    moves = effort.iterations * effort.chains
    searched = min(sum(len(jobs_on(view, plan, key)) for key in keys), len(changes) * DISTRICT_JOBS)
    rounds, cooled = ceil(moves / (MOVES_PER_JOB * max(searched, 1))), 0
    unchanged = 0
    score = best_score = np.zeros(2, object)
    with ThreadPoolExecutor(effort.chains) as pool:
        while cooled < rounds and unchanged < PATIENCE_ROUNDS and not view.out_of_time():
            earlier = tuple(score)
            stage = _stage(effort, cooled / rounds, (cooled + 1) / rounds)
            cuts, searches = _cut(view, plan, keys, waiting, changes, effort.chains), []
            for cut in cuts:
                draft = drafter(cut.keys, cut.waiting, _part_of(plan, cut.keys))
                own = stage._replace(iterations=ceil(moves / rounds * len(cut.changes) / len(changes)))
                searches.append(
                    (cut, draft, draft.score, pool.submit(search, draft, own, draft.indices(cut.changes)))
                )
            for cut, draft, before, running in searches:
                running.result()
                if before[1] < INFEASIBLE:
                    plan, score = _with_part(plan, cut.keys, draft.plan()), score + draft.score - before
                    left = [draft.jobs[job].id for job in draft.unserved()]
                    waiting = [key for key in waiting if key not in draft.job_index] + left
            if tuple(score) < tuple(best_score):
                best, best_score = plan, score
            unchanged = unchanged + 1 if tuple(score) == earlier == tuple(best_score) else 0
            # A live search that falls behind skips rounds, but not the last and coldest.
            cooled = max(cooled + 1, min(ceil(view.time_used() * rounds), rounds - 1))
            view.report_progress(cooled / rounds)
    return best


def _stage(effort: Effort, first: float, last: float) -> Effort:
    """The part of the cooling between these shares of it."""
    ratio = effort.last_temperature / effort.first_temperature
    return effort._replace(
        first_temperature=effort.first_temperature * ratio**first,
        last_temperature=effort.first_temperature * ratio**last,
        chains=1,
        frees_vehicles=effort.frees_vehicles and last < 0.5,
        keeps_best=last == 1,
        span=(first, first),
    )


def _cut(
    view: View, plan: Plan, keys: Sequence[str], waiting: list[str], changes: set[str], threads: int
) -> list[_Cut]:
    """The districts that hold changes. Each is a random route with the nearest ones that are still free."""
    jobs = {key: jobs_on(view, plan, key) for key in keys}
    busy, idle = [key for key in keys if jobs[key]], [key for key in keys if not jobs[key]]
    sites, sizes = centres(view, plan, busy), np.array([len(jobs[key]) for key in busy])
    count = threads * max(round(sizes.sum() / DISTRICT_JOBS / threads), 1)
    free, groups = np.ones(len(busy), bool), list[Integers]()
    seeds = sorted(
        view.random.permutation(len(busy)), key=lambda route: changes.isdisjoint(jobs[busy[route]])
    )
    for seed in seeds:
        if free[seed]:
            near = np.flatnonzero(free)
            near = near[np.linalg.norm(sites[near] - sites[seed], axis=1).argsort(kind="stable")]
            wanted = sizes[free].sum() / max(count - len(groups), 1)
            groups.append(
                near[: max(int(np.searchsorted(np.cumsum(sizes[near]) - sizes[near] / 2, wanted)), 2)]
            )
            free[groups[-1]] = False
    middles = np.array([sites[group].mean(axis=0) for group in groups])
    nearest = [int(np.linalg.norm(middles - point, axis=1).argmin()) for point in points(view, waiting)]
    idle, cuts = [idle[index] for index in view.random.permutation(len(idle))], []
    for number, group in enumerate(groups):
        own = [key for key, district in zip(waiting, nearest, strict=True) if district == number]
        own = [own[index] for index in view.random.permutation(len(own))[:DISTRICT_JOBS]]
        couriers = [busy[route] for route in group] + idle[number :: len(groups)][:DISTRICT_IDLE]
        changed = [
            key for key in (*own, *(key for route in group for key in jobs[busy[route]])) if key in changes
        ]
        cuts += [_Cut(couriers, own, changed)] if changed else []
    return cuts


def _part_of(plan: Plan, keys: Collection[str]) -> Plan:
    routes = {key: plan.routes[key] for key in keys if key in plan.routes}
    return Plan(routes, via={key: plan.via[key] for key in routes if key in plan.via})


def _with_part(plan: Plan, keys: Collection[str], part: Plan) -> Plan:
    rest = _part_of(plan, [key for key in plan.routes if key not in keys])
    return Plan({**rest.routes, **part.routes}, via={**rest.via, **part.via})
