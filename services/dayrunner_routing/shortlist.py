"""Inserts a few requests while drafting only the couriers who could be the cheapest for them."""

import numpy as np

from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.fleet import cheapest, has_paths
from dayrunner_routing.inserting import insertion_order
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

MOST_REQUESTS = 8
SHORTLIST = 3
"""Couriers for each request in the first draft. Mostly, the cheapest beats every other courier's bound."""
ROUNDING = 0.002
"""Allows, as a share of the cost, for the engine's whole metres and seconds."""


def insert_from_shortlist(view: View, most: int) -> Plan | None:
    """Each waiting request in turn at its cheapest place in the whole fleet.

    None if the bounds do not apply, or leave more than `most` couriers to price.
    """
    if not (0 < len(view.waiting) <= MOST_REQUESTS and has_paths(view.settings, view.pace)):
        return None
    jobs = [view.jobs[request_id] for request_id in insertion_order(view, view.waiting)]
    if not all(job.request.is_paired for job in jobs):
        return None
    bounds = [view.fleet.least_costs(job.request, view.now) for job in jobs]
    if np.count_nonzero(bounds[0] == 0) > SHORTLIST:
        return None
    slots = dict.fromkeys(slot for own in bounds for slot in cheapest(own, SHORTLIST))
    while len(slots) <= most:
        keys = (view.fleet.keys[slot] for slot in slots)
        able = [key for key in keys if any(view.may_take(key, job) for job in jobs)]
        draft = Draft(view, able, view.waiting, trips=True)
        drafted = len(slots)
        for job, own in zip(jobs, bounds, strict=True):
            if (offer := draft.best_insertion(number := draft.job_index[job.id])) is None:
                return None
            cost = offer.cost / Prices.unit(view.settings.costs) * (1 - ROUNDING)
            # It goes on after a miss, so that the next draft has the later requests' rivals too.
            slots |= dict.fromkeys(cheapest(own, most + 1, below=cost))
            draft.insert(number, offer)
        if len(slots) == drafted:
            return draft.plan()
    return None
