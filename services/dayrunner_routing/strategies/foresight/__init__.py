"""The default strategy: `reoptimize`'s search, with the expected cost of future requests in its objective."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from dayrunner_core.clock import midnight
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.engine.lookahead import LookaheadSettings
from dayrunner_routing.search import Effort, Lookahead, mean_leg_cost, search
from dayrunner_routing.strategies.baselines.reoptimize import MOST_DRAFTED, Reoptimize
from dayrunner_routing.strategies.baselines.slack_penalty import typical_trip
from dayrunner_routing.strategies.foresight.futures import rank_samples_last
from dayrunner_routing.strategies.foresight.keeping import send_or_keep, with_holds
from dayrunner_routing.strategies.foresight.regulars import expected_from_regulars, is_mostly_regulars
from dayrunner_routing.strategies.foresight.repositioning import choose_waiting_places
from dayrunner_routing.strategies.foresight.sampled_requests import LONGEST_HORIZON_S, TRUSTED, Sampler
from dayrunner_routing.strategies.foresight.shelf import on_the_shelf

MAX_SAMPLED_SIZE = 100
"""With more open requests or couriers, someone is near any new request, so sampling only slows the search."""
CEILING_TRIPS = 6
"""The cost of a sample that no route can take, in typical trips. Too high, and rare outliers shape plans."""
TOLERANCE_LEGS = 0.4
"""The lookahead's `tolerance`, in mean legs. More admits longer detours, but evaluates more moves."""
EXTRA_STOPS = 10
"""Slack earns half of its discount once it holds a typical trip and this many stops."""
SAME_DAY_SHARE = 0.1
"""From this share of same-day requests on, tomorrow's fleet drives anyway, and gets the full discount."""
REGULARS_SEARCH = Effort(0, first_temperature=0.6, last_temperature=0.03, longest_string=8)
"""Hotter than the default, since the expected requests were only just inserted, and greedily."""


class Foresight(Reoptimize):
    """Searches on two cores for the least cost of the plan plus the expected cost of the next requests."""

    iterations: int = Field(default=1_200, ge=0, le=10_000_000)
    """Moves of the search for each new request, on each thread."""
    rounds: int = Field(default=8, ge=1, le=100)
    """Restarts of the annealing when many requests come together and no more are expected."""
    threads: int = Field(default=2, ge=1, le=64)
    """Searches run side by side. A replay depends on this, but not on the number of cores."""
    later_discount: float = Field(default=0.08, ge=0, le=0.5)
    """The greatest discount on a leg that can start much later, since a new request may then share it."""
    slack_discount: float = Field(default=0.12, ge=0, le=0.5)
    """The greatest discount on a leg that has slack for a detour."""
    tomorrow_discount: float = Field(default=0.6, ge=0, le=0.99)
    """The discount on driving on a later day, when the fleet will be out for that day's requests anyway."""
    guesses: int = Field(default=80, ge=0, le=1_000)
    """How many future requests are sampled to estimate a plan's expected cost."""
    requests_ahead: float = Field(default=4, gt=0, le=100)
    """How many of the next requests the samples stand for."""
    posts: bool = True
    """Whether to reposition idle couriers towards likely requests, if the time saved pays for it."""
    vote_iterations: int = Field(default=4_000, ge=0, le=10_000_000)
    """Moves for each new depot order, spent on sampled futures that vote on sending it. 0 turns that off."""

    def plan(self, view: View) -> Plan:
        return with_holds(view, super().plan(view))

    def improve(self, view: View) -> Plan:
        is_keeping = view.memory or (view.demand.expects_more and view.demand.is_mostly_depot_orders)
        if self.vote_iterations and is_keeping and 0 < len(orders := on_the_shelf(view)) <= MOST_DRAFTED:
            near = self.neighbours(view, [*view.fresh, *orders[:1]])
            near += (key for key in view.disturbed if view.couriers[key].route)
            threads = self.usable_threads(view)
            if plan := send_or_keep(view, orders, near, self.vote_iterations, threads, self._prepare):
                return plan
            return with_holds(view, super().improve(view))
        return super().improve(view)

    def _prepare(self, draft: Draft, changes: int) -> Effort:
        self._add_prices(draft, leaves_room=False)
        return self.effort(draft, changes)

    def _improve_whole(self, view: View, changes: list[str]) -> Plan:
        if not view.demand.expects_more:
            return super()._improve_whole(view, changes)
        sampler = Sampler.of(view)
        if sampler.trust > TRUSTED and is_mostly_regulars(view.forecast):
            return self._improve_with_regulars(view, changes)
        horizon_s = int(min(self.requests_ahead / max(sampler.per_s, 1e-9), LONGEST_HORIZON_S))
        fleet = view.fleet.available(view.now, view.now + horizon_s)
        worth_sampling = sampler.per_s > 0 and max(len(view.jobs), len(fleet)) <= MAX_SAMPLED_SIZE
        samples = sampler.draw(self.guesses, horizon_s) if worth_sampling else []
        # Against a neighbourhood alone, distant samples would look uncovered and draw couriers to them.
        draft = self.draft(view, changes, samples, fleet if samples else ())
        if not draft.keys:
            return Plan()
        lookahead = self._lookahead(draft, sampler, sampler.per_s * horizon_s)
        search(draft, self.effort(draft, len(changes)), draft.indices(changes), lookahead)
        if self.posts and samples and view.settings.rules.deadlines == "soft":
            return replace(draft.plan(), rest_at=choose_waiting_places(draft, sampler.per_s))
        return draft.plan()

    @property
    def chains(self) -> int:
        return self.threads

    def _improve_with_regulars(self, view: View, changes: list[str]) -> Plan:
        """Route regulars' expected requests, ranked below real ones. The plan omits them, leaving slack."""
        expected = expected_from_regulars(view)
        fleet = view.fleet.available(view.now, view.now + LONGEST_HORIZON_S)[:MAX_SAMPLED_SIZE]
        draft = Draft(
            view, dict.fromkeys([*self.neighbours(view, changes), *fleet]), view.waiting, expected, trips=True
        )
        rank_samples_last(draft)
        draft.insert_waiting(range(draft.real_jobs, len(draft.jobs)))
        iterations = self.iterations * len(changes)
        effort = REGULARS_SEARCH._replace(iterations=iterations, chains=self.usable_threads(view))
        search(draft, effort, draft.indices(changes))
        return draft.plan()

    def _add_prices(self, draft: Draft, leaves_room: bool = True) -> None:
        """Where requests come for the same day, tomorrow's fleet drives anyway, so its km are discounted."""
        super()._add_prices(draft, leaves_room)
        view = draft.view
        tomorrow = midnight(view.now, view.settings.zone, days_later=1)
        later = [view.couriers[key].shift.starts_at >= tomorrow for key in draft.keys]
        if any(later) and (view.forecast.days or len(view.demand.arrivals) > 1):
            discount = self.tomorrow_discount * min(Sampler.of(view).same_day_share() / SAME_DAY_SHARE, 1)
            cheaper = max(round((1 - discount) * draft.prices.metre), 1)
            draft.problem.vehicles["metre_cost"][later] = cheaper
            draft.reprice()

    def _lookahead(self, draft: Draft, sampler: Sampler, expected: float) -> Lookahead:
        now, samples = draft.view.now, len(draft.jobs) - draft.real_jobs
        draft.problem.jobs["worth"][draft.real_jobs :] = 0
        metres, trip_s = typical_trip(draft)
        trip_cost = metres * draft.prices.metre + trip_s * draft.prices.late_second / 2
        useful_s = trip_s + EXTRA_STOPS * float(draft.problem.nodes["service_s"].mean())
        settings = LookaheadSettings(
            now=now,
            until=draft.view.demand.until,
            later_discount=float(self.later_discount),
            later_half_s=2 * useful_s,
            slack_discount=float(self.slack_discount),
            slack_half_s=useful_s,
            sample_weight=expected / max(samples, 1),
            tolerance=max(int(TOLERANCE_LEGS * mean_leg_cost(draft)), 1),
        )
        return Lookahead(settings, np.full(samples, int(CEILING_TRIPS * trip_cost), np.int64))
