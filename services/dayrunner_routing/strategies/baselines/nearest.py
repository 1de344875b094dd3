"""A baseline that assigns requests as a human dispatcher would."""

from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.trials import insertion_cost
from dayrunner_routing.service.warmup import WarmsByPlanning

BUSY, IDLE = 48, 24
"""Couriers tried. Only one position is priced for each, so this affords more than best insertion does."""


class Nearest(WarmsByPlanning):
    """Adds each request to the end of the route of the courier who can then get to it soonest."""

    def plan(self, view: View) -> Plan:
        draft = Draft.near(view, (), BUSY, IDLE)
        for job in draft.unserved():
            offers = [offer for vehicle in range(len(draft.keys)) if (offer := _offer(draft, job, vehicle))]
            if offers:
                draft.insert(job, min(offers)[2])
        return draft.plan()


def _offer(draft: Draft, job: int, vehicle: int) -> tuple[bool, int, Placement] | None:
    """Whether the courier is silent, when the job would start at the end of their route, and where."""
    last = int(draft.routes.tours["length"][vehicle])
    cost = insertion_cost(draft.problem, draft.routes, job, vehicle, last, last, NOBODY)
    if cost >= INFEASIBLE:
        return None
    is_silent = draft.view.couriers[draft.keys[vehicle]].silent
    return is_silent, int(draft.routes.trial["start"][last + 1]), Placement(cost, vehicle, last, last)
