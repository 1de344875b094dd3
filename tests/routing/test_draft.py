"""Whatever a plug-in does to a draft, it gets an exception at worst. A crash would end the test run."""

import threading
from contextlib import suppress
from random import Random

import numpy as np
import pytest

from dayrunner_core.model import Stop
from dayrunner_routing import Draft
from dayrunner_routing.draft import Placement
from dayrunner_routing.search import Effort, Lookahead, search
from dayrunner_routing.service.warmup import warmup_view
from tests.routing.engine.twins import moments, whole

ODD_NUMBERS = (-(2**62), -(10**6), -2, -1, 0, 1, 2, 3, 7, 10**6, 2**31, 2**62)


@pytest.fixture
def draft():
    return Draft.near(warmup_view(), ())


def test_a_job_cannot_be_inserted_twice(draft):
    assert draft.insert(0)
    saved = draft.save()[:, :3].tolist()
    with pytest.raises(ValueError, match=r"request '-4\.0' is already on a route"):
        draft.insert(0)
    assert draft.nodes(0) == saved[0][1:] == [0, 1]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda draft: draft.insert(3), "job is 3, but must be at least 0 and below 3"),
        (lambda draft: draft.remove(-1), "job is -1"),
        (lambda draft: draft.best_insertion(0, 9), "vehicle is 9"),
        (lambda draft: draft.insert(0, Placement(0, 0, 0, 5)), "delivery_after is 5"),
        (lambda draft: draft.assign({0: [0, 1], 1: [0, 1]}), "on two routes"),
        (lambda draft: draft.assign({0: [0, 0, 1]}), "has a stop twice"),
        (lambda draft: draft.restore(np.full((2, 8), 99)), "length is 99"),
        (
            lambda draft: Draft(draft.view, draft.keys, routes={draft.keys[0]: (Stop("1.0", "pickup"),) * 9}),
            "twice",
        ),
        (lambda draft: search(draft, Effort(10), focus=[10**9]), "focus is 1000000000"),
        (lambda draft: search(draft, Effort(10, chains=10**6)), "at most 1024"),
        (lambda draft: draft.problem.nodes["place"].fill(10**9) or draft.insert(0), "problem.nodes"),
        (lambda draft: draft.problem.jobs["has_delivery"].fill(500) or draft.insert(0), "problem.jobs"),
        (lambda draft: draft.problem.vehicles["profile"].fill(4) or draft.reprice(), "problem.vehicles"),
    ],
)
def test_misuse_is_refused_by_name(draft, misuse, message):
    with pytest.raises((ValueError, IndexError), match=message):
        misuse(draft)


def test_threads_that_share_a_draft_leave_it_sound(draft):
    def churn():
        for _ in range(300):
            with suppress(ValueError, IndexError):
                draft.insert(0)
                draft.remove(0)

    threads = [threading.Thread(target=churn) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    draft.remove(0)
    assert draft.routes.tours["length"].tolist() == [0, 0]


def scribble(random, draft):
    array = random.choice([*draft.problem, draft.routes.holder, draft.routes.tours, draft.routes.visits])
    cells = array[random.choice(array.dtype.names)] if array.dtype.names else array
    if cells.size:
        cells[tuple(map(random.randrange, cells.shape))] = random.choice(ODD_NUMBERS)


def shorten(random, draft):
    name = random.choice(draft.problem._fields)
    draft.problem = draft.problem._replace(**{name: getattr(draft.problem, name)[:-1]})


def misuse_at_random(seed):
    """Returns how many calls were refused."""
    random, refused = Random(seed), 0
    draft = whole(random.choice(moments(seed % 6)))

    def number():
        return random.choice(ODD_NUMBERS) if random.random() < 0.2 else random.randrange(3)

    calls = [
        lambda: draft.insert(number()),
        lambda: draft.insert(number(), Placement(0, number(), number(), number())),
        lambda: draft.remove(number()),
        lambda: draft.best_insertion(number(), number()),
        lambda: draft.assign({number(): [number() for _ in range(random.randrange(4))]}),
        lambda: search(draft, Effort(20, 1.0, 0.1, number(), number()), [number()]),
        lambda: search(
            draft, Effort(20), foreseen=Lookahead(ceilings=np.ones(random.randrange(9), np.int64))
        ),
        lambda: (draft.reprice(), draft.fork(), draft.plan(), draft.score),
        lambda: scribble(random, draft),
    ]
    for call in [*random.choices(calls, k=25), lambda: shorten(random, draft), *random.choices(calls, k=5)]:
        try:
            call()
        except (ValueError, IndexError, OverflowError):
            refused += 1
    return refused


def test_random_misuse_never_crashes():
    assert 0 < sum(map(misuse_at_random, range(150))) < 150 * 25
