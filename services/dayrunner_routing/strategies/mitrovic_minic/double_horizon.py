"""Minimises distance in the short term and keeps slack in the long term (sections 6.3 and 6.4)."""

from typing import Literal

import numpy as np
from pydantic import Field

from dayrunner_core.settings import Minutes
from dayrunner_routing import Draft
from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import NOBODY
from dayrunner_routing.engine.nodes import is_pickup, job_of
from dayrunner_routing.strategies.mitrovic_minic.batches import BatchMinutes
from dayrunner_routing.strategies.mitrovic_minic.tabu import TabuBase
from dayrunner_routing.strategies.mitrovic_minic.utility import Horizon, best_by_utility


class DoubleHorizon(TabuBase):
    """Keeps slack in the distant part of routes, and shortens the near part by tabu search."""

    batch_minutes: BatchMinutes = 10
    """Collect requests and place them this often; 0 places each at once."""
    short_term_minutes: Minutes = 120
    """The search moves the requests that can be collected within this time."""
    weighting: Literal["to-end", "steady", "step"] = "to-end"
    """Slack's weight reaches 1 at the shift's end, after `period_hours`, or at once after the short term."""
    period_hours: float = Field(default=10, ge=0.1, le=8_784)
    """The length of the service period. No shift is taken to last longer from now."""
    slack_km_per_hour: float = Field(default=60, ge=0, le=1_000)
    """The distance that an hour of slack is worth."""

    def place(self, draft: Draft, jobs: list[int]) -> None:
        horizon, placed = self.horizon(draft), False
        for job in jobs:
            where = Placement(*best_by_utility(draft.problem, draft.routes, job, horizon))
            placed |= where.vehicle != NOBODY and draft.insert(job, where)
        if placed:
            self.search(draft, self._collected_soon(draft))

    def horizon(self, draft: Draft) -> Horizon:
        now, period_s = draft.view.now, round(3600 * self.period_hours)
        shift_ends = np.array([draft.view.couriers[key].shift.ends_at for key in draft.keys], np.int64)
        rises_at, rise_s = now, np.clip(shift_ends - now, 1, period_s)
        if self.weighting == "steady":
            rise_s[:] = period_s
        elif self.weighting == "step":
            rises_at, rise_s[:] = now + round(60 * self.short_term_minutes), 1
        return Horizon(rises_at, rise_s, self.slack_km_per_hour / 3.6)

    def _collected_soon(self, draft: Draft) -> list[int]:
        until = draft.view.now + 60 * self.short_term_minutes
        soon: list[int] = []
        for row, length in zip(draft.routes.visits, draft.routes.tours["length"], strict=True):
            stops = row[1 : length + 1]
            soon += job_of(stops["node"][is_pickup(stops["node"]) & (stops["start"] <= until)]).tolist()
        return soon
