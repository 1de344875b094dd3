"""Plans depot orders while more are coming: some trips leave now, and the others wait for company.

A kept order has a van and a place on its route like any other. Only a hint holds the loading back.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import sqrt

from pydantic import BaseModel

from dayrunner_core.model import Stop
from dayrunner_core.pace import needs_reserve
from dayrunner_core.rules.asap import held_until
from dayrunner_core.rules.depots import find_depot
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategies.foresight.futures import FUTURE_ORDERS, outlook
from dayrunner_routing.strategies.foresight.pricing import PRICING_ENDS
from dayrunner_routing.strategies.foresight.shelf import Choices, Shelf, trips_of
from dayrunner_routing.strategies.foresight.voting import vote

REVIEW_TAKES_S = 60
"""Kept trips are held this much longer than the next review, so that none leaves while it is under way."""
DEVIATIONS = 3
"""A trip is kept only with this many standard deviations of a typical round trip to spare."""
FIRST_DEVIATIONS = 1
"""The same until any drive is measured. A full reserve on an assumption sends most first orders at once."""
ROUTING = Effort(
    0, first_temperature=1, last_temperature=0.04, longest_string=16, focus_share=0.8, span=(PRICING_ENDS, 1)
)
"""Most moves go to the trips that leave now. Long strings let trips with time windows exchange their ends."""
ROUTING_FACTOR = 2
"""Multiplies `iterations`, since a trip that leaves is never searched again."""


class Review(BaseModel):
    """The strategy's memory."""

    made_at: int = 0
    next_at: int = 0
    chosen: dict[str, bool] = {}
    """Empty if no more orders are expected. Otherwise an order that came since is kept too."""

    @staticmethod
    def of(view: View) -> "Review":
        return Review.model_validate_json(view.memory) if view.memory else Review()

    def attached_to(self, plan: Plan, now: int) -> Plan:
        """Each plan replaces the memory and the wake-up time of the one before."""
        if not self.next_at:
            return plan
        wake_at = self.next_at if self.next_at > now else None
        return replace(plan, memory=self.model_dump_json(), wake_at=wake_at)


def send_or_keep(
    view: View,
    orders: list[str],
    near: Sequence[str],
    vote_moves: int,
    threads: int,
    prepare: Callable[[Draft, int], Effort],
) -> Plan | None:
    """`vote_moves` is for each new order. `prepare` prices a draft, and sizes its search by the new orders.

    Returns None if there is no van, or if those chosen cannot serve all that the present plan does.
    """
    review, fresh, reserve_s = Review.of(view), set(view.fresh), _reserve_s(view, orders)
    shelf = Shelf(view, orders, review.next_at + REVIEW_TAKES_S + reserve_s)
    shelf.choose_vans(near, FUTURE_ORDERS)
    if not shelf.keys:
        return None
    is_urgent = any(not _can_wait(view, key, shelf.keep_until) for key in orders if key in fresh)
    focus = list(view.fresh)
    if view.now >= review.next_at or is_urgent or not view.demand.expects_more:
        review = _next_review(shelf, review, reserve_s, vote_moves, threads)
        focus = [key for key in orders if review.chosen.get(key, True)]
    choices = {key: review.chosen.get(key, False) for key in orders if review.chosen}
    draft = shelf.draft(choices)
    sized = prepare(draft, max(len(focus), 1))
    effort = ROUTING._replace(iterations=ROUTING_FACTOR * sized.iterations, chains=sized.chains)
    search(draft, effort, draft.indices(focus))
    if any(draft.jobs[job].courier for job in draft.unserved()):
        return None
    hints = _loading_hints(draft, choices, shelf.keep_until - reserve_s)
    return review.attached_to(replace(draft.plan(), departures=hints), view.now)


def _next_review(shelf: Shelf, last: Review, reserve_s: int, vote_moves: int, threads: int) -> Review:
    """Choose afresh. This also moves `shelf.keep_until` to the review after."""
    view = shelf.view
    if not (ahead := outlook(view)):
        return Review()
    shelf.keep_until = ahead.review_at + REVIEW_TAKES_S + reserve_s
    must_go = {key: True for key in shelf.orders if not _can_wait(view, key, shelf.keep_until)}
    new = min(sum(request.created_at > last.made_at for request in view.today), len(shelf.orders))
    chosen = vote(shelf, must_go, ahead, vote_moves * new, threads)
    return Review(made_at=view.now, next_at=ahead.review_at, chosen=chosen)


def _loading_hints(draft: Draft, choices: Choices, hold_until: int) -> dict[str, dict[Stop, int]]:
    """A trip is held only if all its orders are kept, and it is not planned to load sooner."""
    hints: dict[str, dict[Stop, int]] = {}
    for trip in trips_of(draft):
        ids = [draft.jobs[job].id for job in trip.jobs]
        goes = any(choices.get(key, True) for key in ids) or trip.earliest_at < hold_until
        at = draft.view.now if goes else hold_until
        hints.setdefault(draft.keys[trip.vehicle], {}).update({Stop(key, "pickup"): at for key in ids})
    return hints


def with_holds(view: View, plan: Plan) -> Plan:
    """A route that changes loses its hints, so a quick answer must repeat those that hold a trip back."""
    review, hints = Review.of(view), {key: dict(view.couriers[key].departures) for key in plan.routes}
    return review.attached_to(replace(plan, departures=hints), view.now) if review.next_at else plan


def _reserve_s(view: View, orders: Sequence[str]) -> int:
    """Without it, the waiting rule's own reserve would send kept trips off early."""
    is_measured = view.pace.drive_spread is not None
    deviations = (
        DEVIATIONS if needs_reserve(view.pace, view.settings) else 0 if is_measured else FIRST_DEVIATIONS
    )
    drives_s = [trip[1] for key in orders if (trip := _direct_trip(view, key))]
    return int(deviations * sqrt(2 * view.pace.variance_s2(sum(drives_s) // max(len(drives_s), 1), 1)))


def _can_wait(view: View, request_id: str, until: int) -> bool:
    """Whether a trip for this order alone could leave then and be on time."""
    job, trip = view.jobs[request_id], _direct_trip(view, request_id)
    request = job.request
    if (
        request.asap
        or held_until(request) < until
        or not trip
        or job.id in view.couriers[job.courier or ""].sent
    ):
        return False
    return until + sum(trip) <= request.due_at


def _direct_trip(view: View, request_id: str) -> tuple[int, int] | None:
    """The seconds of loading and of driving for this order alone. None while it has no courier."""
    job = view.jobs[request_id]
    if (courier := view.couriers.get(job.courier or "")) is None:
        return None
    depot = find_depot(view.depots, job.request.depot or courier.depot, courier.shift)
    drive_s = view.travel.hop(depot.place, job.request.first_place, courier.shift).seconds
    return depot.loading_s + job.request.pickup_s, drive_s
