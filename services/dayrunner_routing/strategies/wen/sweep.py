"""The first plan of phase II (Wen et al. 2009, section 3.2)."""

import math

import numpy as np

from dayrunner_routing.engine.arrays import NOBODY, Flags, Integers
from dayrunner_routing.strategies.multiday.districts import District


def sweep(district: District, jobs: Flags, days: Integers) -> None:
    """Go round the depot, filling each day's vehicles one after the other."""
    draft = district.draft
    problem, holder = draft.problem, draft.routes.holder
    x, y = draft.origins[0].place
    places = [job.request.first_place for job in draft.jobs]
    bearings = [math.atan2(place[1] - y, place[0] - x) for place in places]
    filling: dict[int, int] = {}
    for job in np.argsort(bearings, kind="stable").tolist():
        if not jobs[job] or holder[job] != NOBODY:
            continue
        request, day, vehicles = draft.jobs[job].request, days[job], district.vehicles(days[job])
        # A trip between two places of its own has no bearing to go by.
        paired = request.is_paired
        for vehicle in () if paired else range(filling.get(day, vehicles.start), vehicles.stop):
            load = problem.load[holder == vehicle].sum(axis=0) + problem.load[job]
            where = draft.best_insertion(job, vehicle) if (load <= problem.room[vehicle]).all() else None
            if where is not None and draft.insert(job, where):
                filling[day] = vehicle
                break
        else:
            district.insert(job, vehicles)
