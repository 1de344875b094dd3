"""The search's moves against lists, and its results against trying everything."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from dayrunner_routing.engine.arrays import NOBODY
from dayrunner_routing.engine.ruin import finish_move, new_move, reinsert, remove_strings, sort_removed
from dayrunner_routing.search import Effort, search
from tests.routing.engine.twins import moments, optimum, whole
from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of


def tiny_draft(seed, **rules):
    random = Random(seed)

    def place():
        return random.randrange(20), random.randrange(20)

    live = LiveOperation(**rules)
    live.send(*(shift(f"v{number}", place(), capacity=2) for number in range(2)))
    live.send(
        *(request(f"r{n}", place(), place(), due_at=random.randrange(50, 90), load=1) for n in range(3))
    )
    return whole(view_of(live))


def routes_of(draft):
    return [draft.nodes(vehicle) for vehicle in range(len(draft.keys))]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("per_vehicle", [0, 10_000])
def test_the_search_finds_the_optimum_of_a_tiny_case(seed, per_vehicle):
    draft = tiny_draft(seed, deadlines=("soft", "hard")[seed % 2], costs={"per_vehicle": per_vehicle})
    for job in range(3):
        draft.insert(job, draft.best_insertion(job, job % 2))
    search(draft, Effort(2_000, first_temperature=2))
    assert draft.score == (0, optimum(draft, draft.jobs, [(), ()]))


@pytest.mark.parametrize("seed", range(9))
def test_a_move_takes_whole_jobs_and_can_be_undone(seed):
    removed = 0
    for draft in (whole(view).insert_waiting() for view in moments(seed)):
        before, score, move = routes_of(draft), draft.score, new_move(draft.routes)
        count = remove_strings(draft.problem, draft.routes, move, 0, 3, 4, draft.rng)
        taken = set(move.removed[:count].tolist())
        assert routes_of(draft) == [[node for node in route if node // 2 not in taken] for route in before]
        assert all(draft.routes.holder[job] == NOBODY for job in taken)

        sort_removed(draft.problem, move, count, draft.rng)
        aboard = draft.problem.jobs["aboard"][move.removed[:count]].tolist()
        assert (set(move.removed[:count].tolist()), aboard) == (taken, sorted(aboard, reverse=True))

        for job in move.removed[:count].tolist():
            reinsert(draft.problem, draft.routes, move, job, 2**59, draft.rng)
        finish_move(draft.problem, draft.routes, move, False)
        assert (routes_of(draft), draft.score) == (before, score)
        removed += count
    assert removed


@pytest.mark.parametrize("seed", range(9))
def test_the_search_never_ends_worse_and_keeps_parcels_aboard(seed):
    for draft in (whole(view).insert_waiting() for view in moments(seed)):
        aboard = np.flatnonzero(draft.problem.jobs["aboard"])
        score, holders = draft.score, draft.routes.holder[aboard]
        search(draft, Effort(100))
        assert draft.score <= score
        assert draft.routes.holder[aboard].tolist() == holders.tolist()


def test_a_search_that_is_out_of_time_changes_nothing():
    draft = tiny_draft(0)
    for job in range(3):
        draft.insert(job, draft.best_insertion(job, job % 2))
    before, draft.view = routes_of(draft), replace(draft.view, out_of_time=lambda: True)
    search(draft, Effort(10**9))
    assert routes_of(draft) == before


@pytest.mark.parametrize("seed", range(6))
def test_the_search_serves_a_job_only_if_skipping_it_costs_more(seed):
    draft = tiny_draft(seed, deadlines="soft").insert_waiting()
    skipped = seed % 3
    draft.problem.jobs["worth"], draft.problem.jobs["skip_cost"] = 0, 10**12
    draft.problem.jobs["skip_cost"][skipped] = 1
    draft.remove((skipped + 1) % 3)
    search(draft, Effort(2_000, first_temperature=2))
    least = 1 + optimum(draft, [job for job in draft.jobs if job is not draft.jobs[skipped]], [(), ()])
    assert draft.unserved() == [skipped]
    assert draft.score == (0, least)
