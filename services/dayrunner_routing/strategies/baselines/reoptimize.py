"""Insertion at once, then string removal and reinsertion around the news."""

import math
from collections.abc import Sequence

from pydantic import Field

from dayrunner_core.model import Request
from dayrunner_core.settings import Strict
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.search import Effort, search
from dayrunner_routing.service.warmup import warm_search
from dayrunner_routing.strategies.baselines.slack_penalty import more_to_come, price_tightness

MANY_NEWS = 20
ROUNDS_TIMES_NEWS = 400
"""A larger problem gets fewer rounds, as each is longer."""
FEW_JOBS = 16
"""With fewer, there is less to find, and the search is cut short in step."""
LARGE_CITY = 3
"""With this many neighbourhoods open, news is so frequent that each route is soon searched again."""
LONG_ROUTE = 16
"""On routes with more stops, each move takes longer, so fewer are made."""


class Reoptimize(Strict):
    """Gives a new request a courier at once, then rebuilds the routes around it."""

    iterations: int = Field(default=500, ge=0, le=10_000_000)
    """Moves of the search for each new request."""
    rounds: int = Field(default=1, ge=1, le=100)
    """How often the search is heated anew when many requests come together."""
    couriers: int = Field(default=64, ge=1, le=10_000)
    """How many nearby couriers with stops planned take part in a search."""
    tight_trips: float = Field(default=2, ge=0, le=100)
    """A stop is tight when its deadline is nearer than this many typical trips."""
    tight_share: float = Field(default=0.12, ge=0, le=10)
    """What a tight minute costs under hard deadlines, as a share of a minute's driving."""

    def warm(self) -> None:
        warm_search()

    def plan(self, view: View) -> Plan:
        return Draft.near(view, ()).insert_waiting().plan()

    def improve(self, view: View) -> Plan:
        news = changed_requests(view)
        if not news:
            return Plan()
        draft = self.draft(view, news)
        rounds = min(self.rounds, ROUNDS_TIMES_NEWS // len(news)) if len(news) >= MANY_NEWS else 1
        effort = self.effort(draft, len(news))
        for _ in range(max(rounds, 1)):
            search(draft, effort, draft.indices(news))
        if rounds > 1:
            # Each hot round loses the last one's shape. A cooler one builds on the best of them.
            search(draft, effort._replace(first_temperature=0.8, last_temperature=0.05, frees_vehicles=False))
        return draft.plan()

    @property
    def chains(self) -> int:
        return 1

    def neighbours(self, view: View, news: Sequence[str]) -> list[str]:
        return view.couriers_near(
            dict.fromkeys([*news, *view.waiting]), self.couriers, self.couriers // 4 + 1
        )

    def draft(
        self, view: View, news: Sequence[str], imagined: Sequence[Request] = (), others: Sequence[str] = ()
    ) -> Draft:
        """The routes around the news. Under soft deadlines a tight route can still take a request."""
        draft = Draft(view, dict.fromkeys([*self.neighbours(view, news), *others]), view.waiting, imagined)
        if draft.keys and self.tight_share and view.settings.rules.deadlines == "hard" and more_to_come(view):
            price_tightness(draft, self.tight_trips, self.tight_share)
        return draft

    def effort(self, draft: Draft, news: int) -> Effort:
        if news >= MANY_NEWS:
            # A plan that is mostly new has no good shape to keep, and time to find one: it starts hotter.
            return Effort(
                self.iterations * news, 2, 0.15, most_routes=4, longest_string=8, chains=self.chains
            )
        lengths = draft.routes.tours["length"]
        stops = int(lengths.sum())
        typical_length = int((lengths**2).sum()) / max(stops, 1)
        share = min(1, draft.real_jobs / FEW_JOBS, LONG_ROUTE / max(typical_length, 1))
        if len(draft.view.jobs) > LARGE_CITY * draft.real_jobs:
            share /= 2
        return Effort(math.ceil(self.iterations * news * share), chains=self.chains)


def changed_requests(view: View) -> list[str]:
    """The fresh requests, and one on the route of each disturbed courier."""
    disturbed = [stop.request_id for key in view.disturbed for stop in view.route(key)[:1]]
    return list(dict.fromkeys([*view.fresh, *disturbed]))
