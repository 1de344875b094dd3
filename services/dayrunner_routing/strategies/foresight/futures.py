"""Samples whole futures: every request of the next hours, each at its own time."""

from dataclasses import replace
from typing import NamedTuple

from dayrunner_core.demand import made_between
from dayrunner_core.forecast import moved_to
from dayrunner_core.model import Request, by_creation
from dayrunner_routing import Draft, View

FUTURE_ORDERS = 40
"""A future reaches this many orders ahead. With more, the same moves give a poorer plan and vote."""
FEWEST_NEW, NEW_SHARE = 3, 0.1
"""A choice is worth making again once this many orders have come, and this share of a future's."""
SOONEST_REVIEW_S = 600
REPEATED_S = 3_600
"""Without history, at least this much of today's past is taken to repeat."""


class Outlook(NamedTuple):
    review_at: int
    """When enough new orders are expected to choose again."""
    ends_at: int
    goes_on: bool
    """Whether more orders are expected after `ends_at`."""


def outlook(view: View) -> Outlook | None:
    """None if no order is expected."""
    times = [request.created_at for request in draw_future(view, view.demand.until)]
    if not times:
        return None
    near = times[:FUTURE_ORDERS]
    enough = min(max(FEWEST_NEW, round(NEW_SHARE * len(near))), len(near))
    review_at = max(near[enough - 1], view.now + SOONEST_REVIEW_S)
    ends_at = max(near[-1], review_at) if len(times) > len(near) else view.demand.until
    return Outlook(review_at, ends_at, times[-1] > ends_at)


def draw_future(view: View, until: int) -> list[Request]:
    """In order of time."""
    if view.demand.follows_history:
        drawn = view.forecast.sample_on_the_clock(view.random, view.now, until)
    else:
        drawn = _today_repeated(view, until)
    return [replace(request, id=f"\0{number}", priority=0) for number, request in enumerate(drawn)]


def rank_samples_last(draft: Draft) -> None:
    """Make one real request worth more than all the sampled ones."""
    worth = draft.problem.jobs["worth"]
    worth[: draft.real_jobs] *= len(draft.jobs) - draft.real_jobs + 1
    worth[draft.real_jobs :] = 1


def _today_repeated(view: View, until: int) -> list[Request]:
    """The times and terms of the latest orders again, each with the places of any order of today."""
    times, drawn = view.demand.arrivals, list[Request]()
    if len(times) < 2:
        return drawn
    since = max((at for at in times if at <= times[-1] - REPEATED_S), default=times[0])
    recent, period_s = made_between(view.today, since + 1, times[-1] + 1), times[-1] - since
    for later_s in range(period_s, until - since, period_s):
        for terms, places in view.random.random((len(recent), 2)).tolist():
            request, other = recent[int(terms * len(recent))], view.today[int(places * len(view.today))]
            if view.now < (at := request.created_at + later_s) <= until:
                alike = request.pickup is None and other.pickup is None and request.depot == other.depot
                drawn.append(moved_to(replace(request, delivery=other.delivery) if alike else request, at))
    return sorted(drawn, key=by_creation)
