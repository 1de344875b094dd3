"""What a dispatcher does by hand."""

from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import INFEASIBLE
from dayrunner_routing.engine.insertion import insertion_cost
from dayrunner_routing.service.warmup import WarmsByPlanning


class Nearest(WarmsByPlanning):
    """Adds each request to the end of the route of the courier who can then get to it soonest."""

    def plan(self, view: View) -> Plan:
        draft = Draft.near(view, (), busy=48, idle=24)
        for job in draft.unserved():
            offers = [offer for vehicle in range(len(draft.keys)) if (offer := _offer(draft, job, vehicle))]
            if offers:
                draft.insert(job, min(offers)[1])
        return draft.plan()


def _offer(draft: Draft, job: int, vehicle: int) -> tuple[int, Placement] | None:
    """When the vehicle could start on the job, after all that it already has."""
    last = int(draft.routes.tours["length"][vehicle])
    cost = insertion_cost(draft.problem, draft.routes, job, vehicle, last, last)
    if cost >= INFEASIBLE:
        return None
    return int(draft.routes.trial["start"][last + 1]), Placement(cost, vehicle, last, last)
