"""The default strategy: `reoptimize`'s search, on plans valued also by what they leave possible."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from dayrunner_core.clock import midnight
from dayrunner_core.model import DAY_S, Request
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.engine.lookahead import LookaheadSettings
from dayrunner_routing.search import Effort, Lookahead, mean_leg_cost, search
from dayrunner_routing.strategies.baselines.reoptimize import Reoptimize, changed_requests
from dayrunner_routing.strategies.baselines.slack_penalty import more_to_come, typical_trip
from dayrunner_routing.strategies.foresight.regulars import lives_on_regulars, yet_to_call
from dayrunner_routing.strategies.foresight.repositioning import choose_waiting_places
from dayrunner_routing.strategies.foresight.sampled_requests import LONGEST_HORIZON_S, Demand

MOST_FOR_GUESSES = 100
"""With more open requests or couriers, someone is near any new request: search is worth more."""
CEILING_TRIPS = 6
"""What a guess that no route can take costs, in typical trips."""
TOLERANCE_LEGS = 0.4
EXTRA_STOPS = 10
"""Slack is of use once it holds a typical trip and about this many stops."""
URGENT_ENOUGH = 0.1
"""With this share of same-day requests, tomorrow's fleet will be out whatever is put off to it."""


class Foresight(Reoptimize):
    """Searches on two cores for the plan that is cheap now and leaves the next requests cheap too."""

    iterations: int = Field(default=1_200, ge=0, le=10_000_000)
    """Moves of the search for each new request, on each thread."""
    rounds: int = Field(default=8, ge=1, le=100)
    """How often the search is heated anew when many requests come together and no more are expected."""
    threads: int = Field(default=2, ge=1, le=64)
    """Searches run side by side. The result depends on this, but not on the number of cores."""
    later_discount: float = Field(default=0.08, ge=0, le=0.5)
    """The share of its cost let off a leg that can wait a long time, and so may yet be shared."""
    slack_discount: float = Field(default=0.12, ge=0, le=0.5)
    """The share of its cost let off a leg with time for a detour."""
    tomorrow_discount: float = Field(default=0.6, ge=0, le=0.99)
    """The share let off driving on a later day, whose routes will be driven for its own requests anyway."""
    guesses: int = Field(default=80, ge=0, le=1_000)
    """Sampled requests against which each plan is priced."""
    requests_ahead: float = Field(default=4, gt=0, le=100)
    """How many of the next requests the guesses stand for."""
    posts: bool = True
    """Whether idle couriers move towards likely requests, where that saves more lateness than it costs."""

    def improve(self, view: View) -> Plan:
        news = changed_requests(view)
        if not news or not more_to_come(view):
            return super().improve(view)
        demand = Demand.of(view)
        if demand.trust > 0.5 and lives_on_regulars(view.forecast):
            return self._plan_with(yet_to_call(view), view, news)
        horizon_s = int(min(self.requests_ahead / max(demand.per_s, 1e-9), LONGEST_HORIZON_S))
        fleet = view.fleet.available(view.now, view.now + horizon_s)
        worth_guessing = demand.per_s > 0 and max(len(view.jobs), len(fleet)) <= MOST_FOR_GUESSES
        guesses = demand.draw(self.guesses, horizon_s) if worth_guessing else []
        draft = self.draft(view, news, guesses, fleet if guesses else ())
        if not draft.keys:
            return Plan()
        self._cheapen_later_days(draft, demand)
        foreseen = self._foreseen(draft, demand, demand.per_s * horizon_s)
        search(draft, self.effort(draft, len(news)), draft.indices(news), foreseen)
        if self.posts and guesses and view.settings.rules.deadlines == "soft":
            return replace(draft.plan(), rest_at=choose_waiting_places(draft, demand.per_s))
        return draft.plan()

    @property
    def chains(self) -> int:
        return self.threads

    def _plan_with(self, expected: list[Request], view: View, news: list[str]) -> Plan:
        """Route the expected requests as if they were made. Left out again, they leave their room."""
        fleet = view.fleet.available(view.now, view.now + LONGEST_HORIZON_S)[:MOST_FOR_GUESSES]
        draft = Draft(view, dict.fromkeys([*self.neighbours(view, news), *fleet]), view.waiting, expected)
        draft.problem.jobs["worth"][draft.real_jobs :] = 1
        draft.problem.jobs["worth"][: draft.real_jobs] *= len(expected) + 1
        for job in range(draft.real_jobs, len(draft.jobs)):
            draft.insert(job)
        effort = Effort(self.iterations * len(news), 0.6, 0.03, longest_string=8, chains=self.threads)
        search(draft, effort, draft.indices(news))
        return draft.plan()

    def _cheapen_later_days(self, draft: Draft, demand: Demand) -> None:
        view = draft.view
        tomorrow = midnight(view.now, view.settings.zone, days_later=1)
        later = [view.couriers[key].shift.starts_at >= tomorrow for key in draft.keys]
        if any(later):
            discount = self.tomorrow_discount * min(demand.urgent_share() / URGENT_ENOUGH, 1)
            cheaper = max(round((1 - discount) * draft.prices.metre), 1)
            draft.problem.vehicles["metre_cost"][later] = cheaper
            draft.reprice()

    def _foreseen(self, draft: Draft, demand: Demand, expected: float) -> Lookahead:
        now, guesses = draft.view.now, len(draft.jobs) - draft.real_jobs
        draft.problem.jobs["worth"][draft.real_jobs :] = 0
        metres, trip_s = typical_trip(draft)
        trip_cost = metres * draft.prices.metre + trip_s * draft.prices.late_second / 2
        useful_s = trip_s + EXTRA_STOPS * float(draft.problem.nodes["service_s"].mean())
        settings = LookaheadSettings(
            now=now,
            until=demand.until(now + DAY_S),
            later_discount=float(self.later_discount),
            later_half_s=2 * useful_s,
            slack_discount=float(self.slack_discount),
            slack_half_s=useful_s,
            sample_weight=expected / max(guesses, 1),
            tolerance=max(int(TOLERANCE_LEGS * mean_leg_cost(draft)), 1),
        )
        return Lookahead(settings, np.full(guesses, int(CEILING_TRIPS * trip_cost), np.int64))
