"""Cuts a large operation into districts that are planned one by one. The papers' fleets are never cut."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dayrunner_core.model import Place
from dayrunner_routing import Draft, View
from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.insertion import ANY_COST, best_insertion
from dayrunner_routing.strategies.multiday.calendar import Calendar, Span
from dayrunner_routing.strategies.papers import without_planned_depots

MOST_COURIERS, MOST_REQUESTS = 64, 600
"""A larger district is halved, since each move prices every pair of a job and a vehicle."""
FEWEST_COURIERS = 8
"""A district with fewer is not cut, however busy it is. Couriers are counted for one day."""

Roster = Mapping[int, Sequence[str]]  # Courier keys by day.


class District:
    """A draft in which each job can only go to the vehicles of its service days."""

    def __init__(self, view: View, calendar: Calendar, couriers: Roster, waiting: Sequence[str]) -> None:
        day_of = {key: day for day, keys in couriers.items() for key in without_planned_depots(view, keys)}
        draft = Draft(view, day_of, waiting)
        if draft.cost >= INFEASIBLE:  # A route that is broken already cannot be compared with another.
            sound = draft.routes.tours["cost"] < INFEASIBLE
            draft = Draft(view, [key for key, keep in zip(draft.keys, sound, strict=True) if keep], waiting)
        self.draft = draft
        self.day = np.array([day_of[key] for key in draft.keys], np.int64)
        """By vehicle. Those of one day are next to each other."""
        aboard, holder = draft.problem.jobs["aboard"], draft.routes.holder
        spans = [Span(0, 0) if aboard[index] else calendar.span(job) for index, job in enumerate(draft.jobs)]
        self.first, self.last = np.array(spans, np.int64).reshape(-1, 2).T
        promised = [job.pinned_to is not None or view.is_committed(job) for job in draft.jobs]
        self.required = (aboard > 0) | (np.array(promised, bool) & (holder != NOBODY))
        """By job: whether it must never be left without a vehicle."""
        outside = (self.day < self.first[:, None]) | (self.day > self.last[:, None])
        draft.problem.affinity[outside & (holder[:, None] != np.arange(len(self.day)))] = INFEASIBLE

    def vehicles(self, day: int) -> range:
        return range(int(np.searchsorted(self.day, day)), int(np.searchsorted(self.day, day, "right")))

    def insert(self, job: int, vehicles: range) -> None:
        """Insert the job at its best place on one of these vehicles, or failing that on any."""
        draft, first, stop = self.draft, vehicles.start, vehicles.stop
        found = best_insertion(draft.problem, draft.routes, job, first, stop, ANY_COST, draft.rng, 0.0)
        draft.insert(job, None if found[1] == NOBODY else Placement(*found[:4]))

    def postponable_left(self) -> list[str]:
        """The requests without a vehicle that have a later day to go to."""
        return [self.draft.jobs[job].id for job in self.draft.unserved() if self.last[job] > 0]


def districts(view: View, calendar: Calendar, days: range, waiting: Sequence[str]) -> Iterator[District]:
    """Partition `waiting`, and the couriers of these days who have or may get work."""
    couriers = {day: calendar.days[day].keys for day in days if day < len(calendar.days)}
    for part, requests in _cut(view, couriers, waiting):
        yield District(view, calendar, part, requests)


def _cut(view: View, couriers: Roster, waiting: Sequence[str]) -> Iterator[tuple[Roster, Sequence[str]]]:
    """Halve each day's couriers across the longer side, and give the requests to the half they lie in."""
    keys, size = [key for group in couriers.values() for key in group], max(map(len, couriers.values()))
    stops = sum(len(view.route(key)) for key in keys)
    if not waiting and not stops:
        return
    if size < FEWEST_COURIERS or (size <= MOST_COURIERS and len(waiting) + stops // 2 <= MOST_REQUESTS):
        yield couriers, waiting
        return
    positions = {key: _next_place(view, key) for key in keys}
    sites = {request_id: view.jobs[request_id].request.first_place for request_id in waiting}
    # Vehicles that all stand at one depot cannot define a border, so the requests do.
    by_couriers = len(set(positions.values())) > 1 or not sites
    points = np.array(list(positions.values() if by_couriers else sites.values()))
    axis = int(np.ptp(points, axis=0).argmax())
    border = np.median(points[:, axis])
    ordered = {day: sorted(group, key=lambda key: positions[key][axis]) for day, group in couriers.items()}
    on_border = [request_id for request_id in waiting if sites[request_id][axis] == border]
    low = {request_id for request_id in waiting if sites[request_id][axis] < border} | set(on_border[::2])
    lower = {day: group[: len(group) // 2] for day, group in ordered.items()}
    upper = {day: group[len(group) // 2 :] for day, group in ordered.items()}
    yield from _cut(view, lower, [request_id for request_id in waiting if request_id in low])
    yield from _cut(view, upper, [request_id for request_id in waiting if request_id not in low])


def _next_place(view: View, key: str) -> Place:
    courier = view.couriers[key]
    return view.jobs[courier.route[0].request_id].request.first_place if courier.route else courier.place
