"""Corrects a vote by what keeping each order would cost.

A vote counts futures, and ignores how much each gains. So it may keep an order that a leaving van passes.
"""

from collections.abc import Sequence

from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategies.foresight.shelf import Choices, Shelf, ignore_reassignments

MOVES_PER_ORDER = 300
VOTING_ENDS, PRICING_ENDS = 0.55, 0.7
"""As shares of a review's progress and, live, of its time. Routing gets the rest."""
FILLING = Effort(
    0, first_temperature=0.7, last_temperature=0.04, longest_string=12, span=(VOTING_ENDS, PRICING_ENDS)
)


def choose_by_price(
    shelf: Shelf, choices: Choices, open_to_choice: Sequence[str], futures: Sequence[Draft], threads: int
) -> dict[str, bool]:
    """Send each order that costs less on a trip that leaves now than it would cost to keep.

    The futures must follow `choices`. An order that one of them cannot keep stays as it was chosen.
    """
    view, costs = shelf.view, dict[str, list[int]]()
    for key in open_to_choice:
        if view.time_used() > PRICING_ENDS:
            return dict(choices)
        if not view.is_committed(view.jobs[key]):
            costs[key] = [_cost_to_keep(shelf, draft, key) for draft in futures]
    prices = {key: max(sum(own) // len(own), 1) for key, own in costs.items() if max(own) < INFEASIBLE}
    draft = shelf.draft(choices)
    for key, price in prices.items():
        job = draft.job_index[key]
        if not choices[key]:
            draft.remove(job)
            shelf.limit_loading(draft, key, is_sent=True)
        draft.problem.jobs["worth"][job], draft.problem.jobs["skip_cost"][job] = 0, price
    ignore_reassignments(draft)
    search(draft, FILLING._replace(iterations=MOVES_PER_ORDER * len(shelf.orders), chains=threads))
    return {**choices, **{key: bool(draft.routes.holder[draft.job_index[key]] != NOBODY) for key in prices}}


def _cost_to_keep(shelf: Shelf, future: Draft, key: str) -> int:
    """What the order adds to the later trips of a future, or INFEASIBLE."""
    job = future.job_index[key]
    loading = future.problem.nodes[pickup_node(job)].copy()
    future.remove(job)
    shelf.limit_loading(future, key, is_sent=False)
    place = future.best_insertion(job)
    future.problem.nodes[pickup_node(job)] = loading
    future.insert(job)  # At its best place, so the plan is no worse than it was.
    return place.cost if place else INFEASIBLE
