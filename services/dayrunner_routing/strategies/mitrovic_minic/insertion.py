"""Best paired insertion (Mitrović-Minić 2001, chapter 4)."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Literal

from pydantic import Field

from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.inserting import insert_requests
from dayrunner_routing.service.warmup import warmup_view
from dayrunner_routing.shortlist import insert_from_shortlist
from dayrunner_routing.strategies.mitrovic_minic.batches import Batched
from dayrunner_routing.strategies.mitrovic_minic.screening import PASSED, route_distance, screen


class Insertion(Batched):
    """Puts each new request's two stops where they add least, and moves nothing else."""

    evaluation: Literal["all", "by-distance", "by-share"] = "all"
    """Price every courier, or take them in sets, nearest route first, until a set has room."""
    set_km: float = Field(default=10, ge=0.001, le=100_000)
    """With `by-distance`: how much farther each set reaches than the one before."""
    set_share: float = Field(default=0.1, gt=0, le=1)
    """With `by-share`: the share of the couriers at work in each set."""
    screening: bool = False
    """Rule couriers out by gradual feasibility tests before pricing them. It changes no plan."""

    def warm(self) -> None:
        draft = Draft.near(warmup_view(), ())
        draft.insert(0)
        self.place(draft, draft.unserved())

    def plan(self, view: View) -> Plan:
        at_once_in_order = not self.batch_minutes and self.order == "arrival"
        if at_once_in_order and self.evaluation == "all" and not self.screening:
            return insert_from_shortlist(view, self.couriers) or super().plan(view)
        return super().plan(view)

    def place_group(self, view: View, plan: Plan, request_ids: Sequence[str], keys: list[str]) -> Plan:
        return insert_requests(view, plan, request_ids, keys, self.place)

    def place(self, draft: Draft, jobs: list[int]) -> None:
        if self.evaluation == "all" and not self.screening:
            draft.insert_waiting(jobs)
            return
        for job in jobs:
            for vehicles in self.sets(draft, job):
                if self.screening:
                    vehicles = [v for v in vehicles if screen(draft.problem, draft.routes, job, v) == PASSED]
                offers = [offer for vehicle in vehicles if (offer := draft.best_insertion(job, vehicle))]
                if offers and draft.insert(job, min(offers)):
                    break

    def sets(self, draft: Draft, job: int) -> list[list[int]]:
        """The sets of vehicles in the order of evaluation. Those that have not set out are the last set."""
        vehicles = list(range(len(draft.keys)))
        if self.evaluation == "all":
            return [vehicles]
        at_work = (draft.routes.tours["length"] > 0) | (draft.problem.vehicles["has_set_out"] > 0)
        problem, routes = draft.problem, draft.routes
        ranked = sorted((route_distance(problem, routes, job, v), v) for v in vehicles if at_work[v])
        if self.evaluation == "by-distance":
            rings = groupby(ranked, key=lambda pair: pair[0] // (1000 * self.set_km))
            sets = [[vehicle for _, vehicle in ring] for _, ring in rings]
        else:
            size = max(math.ceil(self.set_share * len(ranked)), 1)
            sets = [[vehicle for _, vehicle in ranked[at : at + size]] for at in range(0, len(ranked), size)]
        return [*sets, [vehicle for vehicle in vehicles if not at_work[vehicle]]]
