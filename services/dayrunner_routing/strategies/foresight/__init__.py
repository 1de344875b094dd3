"""The default strategy: `reoptimize`'s search, on plans valued also by what they leave possible."""

import numpy as np
from pydantic import Field

from dayrunner_core.model import DAY_S
from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.outlook import Hopes
from dayrunner_routing.room import more_to_come, typical_trip
from dayrunner_routing.search import Foreseen, mean_leg_cost, search
from dayrunner_routing.strategies.foresight.guesses import LONGEST_HORIZON_S, Demand
from dayrunner_routing.strategies.reoptimize import Reoptimize, requests_in_the_news
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

MOST_JOBS_FOR_GUESSES = 100
"""With more open, some route passes near any new request, and the time is better spent on search."""
CEILING_TRIPS = 6
"""What a guess that no route can take costs, in typical trips."""
TOLERANCE_LEGS = 0.4


class Foresight(Reoptimize):
    """Searches on two cores for the plan that is cheap now and leaves the next requests cheap too."""

    iterations: int = Field(default=1_200, ge=0, le=10_000_000)
    """Moves of the search for each new request, on each thread."""
    threads: int = Field(default=2, ge=1, le=64)
    """Searches run side by side. The result depends on this, but not on the number of cores."""
    later_discount: float = Field(default=0.08, ge=0, le=0.5)
    """The share of its cost let off a leg that can wait a long time, and so may yet be shared."""
    slack_discount: float = Field(default=0.12, ge=0, le=0.5)
    """The share of its cost let off a leg with time for a detour."""
    guesses: int = Field(default=80, ge=0, le=1_000)
    """Sampled requests against which each plan is priced."""
    requests_ahead: float = Field(default=2, gt=0, le=100)
    """How many of the next requests the guesses stand for."""

    def improve(self, view: View) -> Plan:
        news = requests_in_the_news(view)
        if not news or not more_to_come(view):
            return super().improve(view)
        demand = Demand.of(view)
        horizon_s = int(min(self.requests_ahead / max(demand.per_s, 1e-9), LONGEST_HORIZON_S))
        worth_guessing = demand.per_s > 0 and len(view.jobs) <= MOST_JOBS_FOR_GUESSES
        guesses = demand.draw(self.guesses, horizon_s) if worth_guessing else []
        draft = self.draft(view, news, guesses)
        if draft.keys:
            foreseen = self._foreseen(draft, demand, demand.per_s * horizon_s)
            search(draft, self.effort(len(news)), draft.indices(news), foreseen)
        return draft.plan()

    @property
    def chains(self) -> int:
        return self.threads

    def _foreseen(self, draft: Draft, demand: Demand, expected: float) -> Foreseen:
        now, guesses = draft.view.now, len(draft.jobs) - draft.real_jobs
        draft.problem.jobs["worth"][draft.real_jobs :] = 0
        metres, trip_s = typical_trip(draft)
        trip_cost = metres * draft.prices.metre + trip_s * draft.prices.late_second / 2
        hopes = Hopes(
            now=now,
            until=demand.until(now + DAY_S),
            later_discount=float(self.later_discount),
            later_half_s=2.0 * trip_s,
            slack_discount=float(self.slack_discount),
            slack_half_s=1.0 * trip_s,
            guess_weight=expected / max(guesses, 1),
            tolerance=max(int(TOLERANCE_LEGS * mean_leg_cost(draft)), 1),
        )
        return Foreseen(hopes, np.full(guesses, int(CEILING_TRIPS * trip_cost), np.int64))
