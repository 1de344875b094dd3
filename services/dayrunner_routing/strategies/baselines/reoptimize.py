"""Insertion at once, then string removal and reinsertion around the requests that changed."""

import math
from abc import abstractmethod
from collections.abc import Sequence

from pydantic import Field

from dayrunner_core.model import Request
from dayrunner_core.settings import Strict
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.draft import NEAR_BUSY, NEAR_IDLE
from dayrunner_routing.inserting import in_turn, insert_requests
from dayrunner_routing.search import Effort, search
from dayrunner_routing.service.warmup import warm_search
from dayrunner_routing.strategies.baselines.slack_penalty import expects_requests, price_tightness

MANY_CHANGES = 20
"""From this many changed requests on, the plan is mostly new, and is searched like a static problem."""
HOT_ROUND = Effort(0, first_temperature=2, last_temperature=0.15, most_routes=4, longest_string=8)
"""A mostly new plan has no good structure to keep, so whole legs of detour and larger ruins are allowed."""
FINAL_TEMPERATURES = 0.8, 0.05
"""Each hot round loses the structure of the one before. A last round is cool enough to refine the best."""
MAX_ROUNDS_TIMES_CHANGES = 400
"""Bounds the total time: a larger problem gets fewer rounds, as each is longer."""
FEW_JOBS = 16
"""With fewer jobs there is less to find, so the iterations are cut in proportion."""
LARGE_CITY = 3
"""With over this many times the draft's jobs open, each route is soon searched again, so effort is halved."""
LONG_ROUTE = 16
"""On routes with more stops, each move takes longer, so fewer are made."""


class InsertsThenImproves(Strict):
    """A strategy that answers by cheapest insertion, and then searches around what changed."""

    def plan(self, view: View) -> Plan:
        return insert_requests(
            view, Plan(), in_turn(view, view.waiting), view.couriers_near(view.waiting, NEAR_BUSY, NEAR_IDLE)
        )

    def improve(self, view: View) -> Plan:
        disturbed = [stop.request_id for key in view.disturbed for stop in view.route(key)[:1]]
        changes = list(dict.fromkeys([*view.fresh, *disturbed]))
        return self._improve_around(view, changes) if changes else Plan()

    @abstractmethod
    def _improve_around(self, view: View, changes: list[str]) -> Plan:
        """`changes` has the fresh requests, and the next request of each disturbed courier."""


class Reoptimize(InsertsThenImproves):
    """Gives a new request a courier at once, then rebuilds the routes around it."""

    iterations: int = Field(default=500, ge=0, le=10_000_000)
    """Moves of the search for each new request."""
    rounds: int = Field(default=1, ge=1, le=100)
    """Restarts of the annealing when many requests come together."""
    couriers: int = Field(default=64, ge=1, le=10_000)
    """How many nearby couriers with stops planned take part in a search."""
    tight_trips: float = Field(default=2, ge=0, le=100)
    """A stop is tight when its deadline is nearer than this many typical trips."""
    tight_share: float = Field(default=0.12, ge=0, le=10)
    """What a tight minute costs under hard deadlines, as a share of a minute's driving."""

    def warm(self) -> None:
        warm_search()

    def _improve_around(self, view: View, changes: list[str]) -> Plan:
        draft, count = self.draft(view, changes), len(changes)
        rounds = min(self.rounds, MAX_ROUNDS_TIMES_CHANGES // count) if count >= MANY_CHANGES else 1
        effort = self.effort(draft, count)
        for _ in range(max(rounds, 1)):
            search(draft, effort, draft.indices(changes))
        if rounds > 1:
            first, last = FINAL_TEMPERATURES
            search(
                draft, effort._replace(first_temperature=first, last_temperature=last, frees_vehicles=False)
            )
        return draft.plan()

    @property
    def chains(self) -> int:
        return 1

    def neighbours(self, view: View, news: Sequence[str]) -> list[str]:
        """The couriers near the changed requests (`news`) and the waiting ones."""
        request_ids = dict.fromkeys([*news, *view.waiting])
        return view.couriers_near(request_ids, busy=self.couriers, idle=self.couriers // 4 + 1)

    def draft(
        self, view: View, news: Sequence[str], imagined: Sequence[Request] = (), others: Sequence[str] = ()
    ) -> Draft:
        """Slack is priced only under hard deadlines. Under soft ones, a tight route can still take more."""
        draft = Draft(
            view, dict.fromkeys([*self.neighbours(view, news), *others]), view.waiting, imagined, trips=True
        )
        hard = view.settings.rules.deadlines == "hard"
        if draft.keys and self.tight_share and hard and expects_requests(view):
            price_tightness(draft, self.tight_trips, self.tight_share)
        return draft

    def effort(self, draft: Draft, news: int) -> Effort:
        """The search that `news` changed requests get."""
        if news >= MANY_CHANGES:
            return HOT_ROUND._replace(iterations=self.iterations * news, chains=self.chains)
        lengths = draft.routes.tours["length"]
        stops = int(lengths.sum())
        typical_length = int((lengths**2).sum()) / max(stops, 1)
        share = min(1, draft.real_jobs / FEW_JOBS, LONG_ROUTE / max(typical_length, 1))
        if len(draft.view.jobs) > LARGE_CITY * draft.real_jobs:
            share /= 2
        return Effort(math.ceil(self.iterations * news * share), chains=self.chains)
