"""Inserts a lone request while drafting only the few couriers who could be the cheapest for it."""

from collections.abc import Sequence

import numpy as np

from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.fleet import has_paths
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

SHORTLIST = 3
"""Couriers in the first draft. In most cases the cheapest of them beats every other courier's bound."""
ROUNDING = 0.002
"""Allows, as a share of the cost, for the engine's whole metres and seconds."""


def insert_alone(view: View, request_ids: Sequence[str], most: int) -> Plan | None:
    """The cheapest insertion in the whole fleet, or None if finding it takes more than `most` couriers."""
    if len(request_ids) != 1 or not has_paths(view.settings):
        return None
    job = view.jobs[request_ids[0]]
    if not job.request.is_paired:
        return None
    bounds, count = view.fleet.least_costs(job.request, view.now), SHORTLIST
    if np.count_nonzero(bounds == 0) > count:
        return None
    able = np.flatnonzero(bounds < np.inf)
    ranked = able[bounds[able].argsort(kind="stable")]
    while count <= most:
        keys = [key for slot in ranked[:count].tolist() if view.may_take(key := view.fleet.keys[slot], job)]
        draft = Draft(view, keys, request_ids, trips=True)
        if (offer := draft.best_insertion(number := draft.job_index[job.id])) is None:
            return None
        rivals = int(
            np.count_nonzero(bounds < offer.cost / Prices.unit(view.settings.costs) * (1 - ROUNDING))
        )
        if rivals <= count:
            return draft.plan() if draft.insert(number, offer) else None
        count = rivals
    return None
