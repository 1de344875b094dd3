"""The first plan of phase II (Wen et al. 2009, section 3.2)."""

import math

import numpy as np

from dayrunner_routing.engine.arrays import NOBODY, Integers
from dayrunner_routing.strategies.multiday.districts import District
from dayrunner_routing.strategies.multiday.move_cache import Flags


def sweep(district: District, jobs: Flags, days: Integers) -> None:
    """Go round the depot, filling each day's vehicles one after the other."""
    draft = district.draft
    problem, holder = draft.problem, draft.routes.holder
    x, y = draft.origins[0].place
    bearings = [
        math.atan2(job.request.first_place[1] - y, job.request.first_place[0] - x) for job in draft.jobs
    ]
    filling: dict[int, int] = {}
    for job in np.argsort(bearings, kind="stable").tolist():
        if not jobs[job] or holder[job] != NOBODY:
            continue
        request, day, crew = draft.jobs[job].request, days[job], district.vehicles(days[job])
        # A trip between two places of its own has no bearing to go by.
        for vehicle in (
            () if request.pickup and request.delivery else range(filling.get(day, crew.start), crew.stop)
        ):
            load = problem.load[holder == vehicle].sum(axis=0) + problem.load[job]
            where = draft.best_insertion(job, vehicle) if (load <= problem.room[vehicle]).all() else None
            if where is not None and draft.insert(job, where):
                filling[day] = vehicle
                break
        else:
            district.insert(job, crew)
