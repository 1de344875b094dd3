"""Makes a request without a deadline go on the first day possible, even if a later one needs fewer km."""

from collections.abc import Sequence

import numpy as np

from dayrunner_core.clock import midnight
from dayrunner_core.model import DAY_S
from dayrunner_core.rules.workdays import servable_from
from dayrunner_core.state import Job
from dayrunner_routing.engine.arrays import INFEASIBLE, Problem
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.engine.prices import COST_UNITS
from dayrunner_routing.view import View

SECOND_COST = COST_UNITS // 60
"""A minute on a later day costs as much as the dearest km or minute, so a day outweighs any detour."""


def price_later_days(view: View, jobs: Sequence[Job], problem: Problem) -> None:
    """Charges for a shift of a later day, and for a place behind a later day's stop in a shift of days."""
    numbers = [number for number, job in enumerate(jobs) if job.request.lacks_deadline]
    vehicles, nodes, zone = problem.vehicles, problem.nodes, view.settings.zone
    if not (numbers and len(vehicles)):
        return
    soonest, latest_opening = int(vehicles["free_at"].min()), int(nodes["opens"].max())
    if max(latest_opening, vehicles["free_at"].max()) < midnight(soonest, zone, 1):
        return
    for number in numbers:
        request, affinity = jobs[number].request, problem.affinity[number]
        day_ends_at = midnight(max(servable_from(request), soonest), zone, 1)
        days_later = np.maximum((vehicles["free_at"] - day_ends_at) // DAY_S + 1, 0)
        if not problem.jobs["aboard"][number]:
            affinity += np.where(affinity < INFEASIBLE, days_later * DAY_S * SECOND_COST, 0)
        if latest_opening >= day_ends_at and (vehicles["ends_at"][days_later == 0] > day_ends_at).any():
            last = nodes[pickup_node(number) + (request.delivery is not None)]
            last["wait_from"], last["wait_cost"] = day_ends_at, SECOND_COST
