"""Chooses which depot orders to send now, by planning sampled futures (Lan et al. 2024, arXiv 2308.14476).

Each future is planned together with the waiting orders, and votes for those that leave before the next
review. Clear votes are fixed, and the others are held again under those choices.
"""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import NOBODY
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategies.foresight.futures import Horizon, draw_future
from dayrunner_routing.strategies.foresight.shelf import Choices, Shelf, trips_of


def X(n, d):
    return float(os.environ.get(n, d))


ROUNDS = int(X("ROUNDS", 3))
SEND_SHARE, KEEP_SHARE = X("SEND", 0.5), X("KEEP", 0.2)
"""An order is sent if over the first share of futures send it, and kept if at most the second do."""
MOVES_PER_ORDER, FEWEST_FUTURES = X("MPO", 40), 4
FUTURE_SEARCH = Effort(
    0,
    first_temperature=X("T0", 1),
    last_temperature=X("T1", 0.05),
    most_routes=int(X("MR", 3)),
    longest_string=int(X("LS", 6)),
)
VOTING_SHARE = 0.8
"""Of a review's progress and, live, its time. The rest is for the routes that result."""
BUSY_FLEET = 0.7
"""If the rest of the day needs this share of the vans' time, no trip is kept without company in sight."""


def vote(shelf: Shelf, fixed: Choices, ahead: Horizon, moves: int, threads: int) -> dict[str, bool]:
    view, choices = shelf.view, dict(fixed)
    with ThreadPoolExecutor(threads) as pool:
        for number in range(ROUNDS):
            if not (open_orders := [key for key in shelf.orders if key not in choices]):
                break
            base = shelf.draft(choices)
            search(base, FUTURE_SEARCH._replace(iterations=int(X("BASE", 50)) * base.real_jobs, span=(0, 0)))
            shelf.plan, may_idle = base.plan(), ahead.later_orders > 0 and not _is_busy(base, ahead)
            sent, futures, moves_left = Counter[str](), 0, moves / ROUNDS
            ends = VOTING_SHARE * (number + 1) / ROUNDS
            running = []
            while futures < FEWEST_FUTURES or (moves_left > 0 and view.time_used() < ends):
                draft = shelf.draft(choices, draw_future(view, ahead.ends_at))
                effort = FUTURE_SEARCH._replace(
                    iterations=int(MOVES_PER_ORDER * len(draft.jobs)), span=(0, 0)
                )
                running.append(pool.submit(_sent_in, draft, effort, shelf.keep_until, may_idle))
                futures, moves_left = futures + 1, moves_left - effort.iterations
                if len(running) > threads:
                    sent.update(running.pop(0).result())
                view.report_progress(ends - VOTING_SHARE * max(moves_left, 0) / max(moves, 1))
            for each in running:
                sent.update(each.result())
            for key in open_orders:
                if sent[key] > SEND_SHARE * futures or sent[key] <= KEEP_SHARE * futures:
                    choices[key] = sent[key] > SEND_SHARE * futures
    return dict.fromkeys(shelf.orders, False) | choices


def _sent_in(draft: Draft, effort: Effort, keep_until: int, may_idle: bool) -> list[str]:
    """Plans one future. With `may_idle`, a trip that can wait does so for orders beyond the horizon."""
    problem = draft.problem
    if (draft.routes.tours["length"] == 0).any():
        # Even an idle van could not take these samples, and trying again would slow every move.
        problem.jobs["worth"][draft.real_jobs :][draft.routes.holder[draft.real_jobs :] == NOBODY] = 0
    # Reassignments now say little about the cost of the day.
    problem.affinity[problem.affinity <= draft.prices.reassignment] = 0
    draft.reprice()
    search(draft, effort)

    def leaving() -> Iterator[int]:
        for trip in trips_of(draft):
            if max(trip.jobs) < draft.real_jobs and not (may_idle and trip.latest_at >= keep_until):
                yield from trip.jobs

    return [draft.jobs[job].id for job in (*leaving(), *draft.unserved())]


def _is_busy(draft: Draft, ahead: Horizon) -> bool:
    view = draft.view
    order_s = draft.routes.tours["busy_s"].sum() / max(draft.real_jobs, 1)
    needed_s = order_s * (draft.real_jobs + ahead.orders)
    couriers = (view.couriers[key] for key in view.fleet.available(view.now, view.demand.until))
    left_s = sum(each.ends_at - max(each.shift.starts_at, ahead.review_at) for each in couriers)
    return bool(needed_s > BUSY_FLEET * left_s)
