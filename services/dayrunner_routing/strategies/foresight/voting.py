"""Chooses which depot orders to send now, by planning sampled futures (Lan et al. 2024, arXiv 2308.14476).

Each future is planned together with the waiting orders, and votes for those that leave before the next
review. Clear votes are fixed in every future, whose plans then adapt and vote again on the rest.
"""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import NOBODY
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategies.foresight.futures import Outlook, draw_future
from dayrunner_routing.strategies.foresight.pricing import VOTING_ENDS, choose_by_price
from dayrunner_routing.strategies.foresight.shelf import Choices, Shelf, ignore_reassignments, trips_of

ROUNDS = 4
SEND_SHARES, KEEP_SHARES = np.linspace(0.6, 0.4, ROUNDS), np.linspace(0.1, 0.4, ROUNDS)
"""By round: an order is sent if over the first share of futures send it, and kept up to the second."""
FIRST_MOVES, LATER_MOVES = 18, 6
"""For each order of a future, in the first round and in each later one."""
FEWEST_FUTURES, MOST_FUTURES = 4, 64
MOST_SAMPLED = 200
"""A larger wave is thinned, since travel tables grow with the square of their orders."""
FIRST_SEARCH = Effort(0, first_temperature=3, last_temperature=0.1, longest_string=8, span=(0, 0))
"""Hot, or every future would keep the structure of the plan that it starts from."""
LATER_SEARCH = FIRST_SEARCH._replace(first_temperature=1.5, focus_share=0.7)


def vote(shelf: Shelf, fixed: Choices, ahead: Outlook, moves: int, threads: int) -> dict[str, bool]:
    """Returns a choice for every order of the shelf."""
    view, choices, focus = shelf.view, dict(fixed), list[str]()
    if len(choices) == len(shelf.orders):
        return choices
    base = shelf.draft(choices)
    search(base, FIRST_SEARCH._replace(iterations=FIRST_MOVES * base.real_jobs))
    shelf.plan = base.plan()
    futures = _futures(shelf, choices, ahead, moves)
    with ThreadPoolExecutor(threads) as pool:
        for number in range(ROUNDS):
            searches = pool.map(partial(_plan_again, focus=focus, is_first=number == 0), futures)
            sent = Counter(key for draft in searches for key in _leaving(draft, shelf, ahead))
            is_last = number == ROUNDS - 1 or view.time_used() > VOTING_ENDS
            stage = -1 if is_last else number
            high, low = SEND_SHARES[stage], KEEP_SHARES[stage]
            shares = {key: sent[key] / len(futures) for key in shelf.orders if key not in choices}
            clear = {key: bool(share > high) for key, share in shares.items() if not low < share <= high}
            choices, focus = choices | clear, [key for key, share in shares.items() if 0 < share < 1]
            view.report_progress(VOTING_ENDS * (number + 1) / ROUNDS)
            for draft in futures:
                shelf.impose(draft, clear)
            if len(choices) == len(shelf.orders):
                break
    return choose_by_price(shelf, choices, [key for key in choices if key not in fixed], futures, threads)


def _futures(shelf: Shelf, choices: Choices, ahead: Outlook, moves: int) -> list[Draft]:
    """As many as the moves allow. Live, no more are drawn once a tenth of the time has gone."""
    view, drafts = shelf.view, list[Draft]()
    while len(drafts) < FEWEST_FUTURES or (
        moves > 0 and len(drafts) < MOST_FUTURES and view.time_used() < 0.1
    ):
        future = draw_future(view, ahead.ends_at)
        drafts.append(draft := shelf.draft(choices, future[:: len(future) // MOST_SAMPLED + 1]))
        moves -= (FIRST_MOVES + (ROUNDS - 1) * LATER_MOVES) * len(draft.jobs)
        problem, samples = draft.problem, slice(draft.real_jobs, None)
        if (draft.routes.tours["length"] == 0).any():
            # Even an idle van could not take these samples, and trying again would slow every move.
            problem.jobs["worth"][samples][draft.routes.holder[samples] == NOBODY] = 0
        ignore_reassignments(draft)
    return drafts


def _plan_again(draft: Draft, focus: list[str], is_first: bool) -> Draft:
    effort, moves = (FIRST_SEARCH, FIRST_MOVES) if is_first else (LATER_SEARCH, LATER_MOVES)
    search(draft, effort._replace(iterations=moves * len(draft.jobs)), draft.indices(focus))
    return draft


def _leaving(draft: Draft, shelf: Shelf, ahead: Outlook) -> list[str]:
    """Orders on trips without sampled company. If more will come, only on those that cannot wait."""
    jobs = draft.unserved()
    for trip in trips_of(draft):
        waits = (trip.latest_at if ahead.goes_on else trip.earliest_at) >= shelf.keep_until
        if max(trip.jobs) < draft.real_jobs and not waits:
            jobs += trip.jobs
    return [draft.jobs[job].id for job in jobs]
