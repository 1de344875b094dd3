"""Insertion at once, then string removal and reinsertion around the requests that changed."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable, Sequence
from functools import partial

import numpy as np
from pydantic import Field

from dayrunner_core.model import DAY_S, Request
from dayrunner_core.settings import Strict
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.districts import search_districts
from dayrunner_routing.draft import NEAR_BUSY, NEAR_IDLE
from dayrunner_routing.engine.arrays import INFEASIBLE
from dayrunner_routing.inserting import insert_requests, insertion_order
from dayrunner_routing.nearby import jobs_on
from dayrunner_routing.search import Effort, search
from dayrunner_routing.service.warmup import warm_search
from dayrunner_routing.shortlist import insert_from_shortlist
from dayrunner_routing.strategies.baselines.slack_penalty import price_tightness

MANY_CHANGES = 20
"""With this many changed requests the search is as hot as for a static problem. Fewer get a share of that."""
STATIC_PAIRS = Effort(0, first_temperature=2, last_temperature=0.15, most_routes=4, longest_string=8)
"""A mostly new plan has no good structure to keep, so whole legs of detour and larger ruins are allowed."""
STATIC_STOPS = Effort(0, first_temperature=1, last_temperature=0.02, most_routes=4, longest_string=8)
"""Requests of one stop move freely, so one long cooling does better for them than restarts."""
FINAL_TEMPERATURES = 0.8, 0.05
"""Each hot round loses the structure of the one before. A last round is cool enough to refine the best."""
MAX_ROUNDS_TIMES_CHANGES = 400
"""Bounds the total time: a larger problem gets fewer rounds, as each is longer."""
MOST_DRAFTED = 300
"""With more requests than this on the routes concerned, they are searched in districts."""
FEW_JOBS = 16
"""With fewer jobs there is less to find, so the iterations are cut in proportion."""
LARGE_CITY = 3
"""With over this many times the draft's jobs open, each route is soon searched again, so half will do."""
LONG_ROUTE = 16
"""On routes with more stops, each move takes longer, so fewer are made."""
FULL_ROUTE, FEW_ROUTES = 5, 16
"""With fewer requests on each route, a change spreads less far, and fewer couriers and moves find as much.

With at most `FEW_ROUTES` routes a search is quick anyway, and is not cut.
"""
RISKY_TRIPS = 6
"""A stop may be late by chance when its deadline is nearer than this many spreads of a typical trip."""
LONG_LIST = 500
"""Beyond this many changes, each gets fewer moves: sixteen times the changes take eight times as long."""
FEW_TRIPS = 10
"""A list that fills fewer long trips than this is easier to split, so its moves are cut by up to half."""


class InsertsThenImproves(Strict):
    """A strategy that answers by cheapest insertion, and then searches around what changed."""

    def plan(self, view: View) -> Plan:
        return insert_from_shortlist(view, NEAR_BUSY + NEAR_IDLE) or insert_requests(
            view,
            Plan(),
            insertion_order(view, view.waiting),
            view.couriers_near(view.waiting, NEAR_BUSY, NEAR_IDLE),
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
    risk_share: float = Field(default=1.2, ge=0, le=100)
    """What a tight minute costs on top of that, for each unit of the measured spread of driving times."""

    def warm(self) -> None:
        warm_search()

    def _improve_around(self, view: View, changes: list[str]) -> Plan:
        if len(view.jobs) > MOST_DRAFTED:
            keys = self.neighbours(view, changes)
            request_ids = [request_id for key in keys for request_id in jobs_on(view, Plan(), key)]
            if len(request_ids) > MOST_DRAFTED:
                effort = self._effort(view, request_ids, [len(view.route(key)) for key in keys], len(changes))
                return search_districts(view, keys, changes, effort, partial(self._draft, view))
        return self._improve_whole(view, changes)

    def _improve_whole(self, view: View, changes: list[str]) -> Plan:
        draft, count = self.draft(view, changes), len(changes)
        effort, wanted = self.effort(draft, count), min(self.rounds, MAX_ROUNDS_TIMES_CHANGES // count)
        restarts = round(max(wanted - 1, 0) * _heat(count) ** 2 * _share_of_pairs(view, draft.job_index))
        first, last = FINAL_TEMPERATURES
        final = effort._replace(first_temperature=first, last_temperature=last, frees_vehicles=False)
        efforts = [effort] * (restarts + 1) + [final] * (restarts > 0)
        for number, each in enumerate(efforts):
            search(
                draft,
                each._replace(span=(number / len(efforts), (number + 1) / len(efforts))),
                draft.indices(changes),
            )
        return draft.plan()

    @property
    def chains(self) -> int:
        return 1

    def usable_threads(self, view: View) -> int:
        """One for each chain, but live no more than there are spare cores."""
        return min(self.chains, view.spare_cores or self.chains)

    def neighbours(self, view: View, news: Sequence[str]) -> list[str]:
        """The couriers near the changed requests (`news`) and the waiting ones."""
        request_ids = dict.fromkeys([*news, *view.waiting])
        busy = min(self.couriers, max(round(self.couriers * _fullness(view)), NEAR_BUSY))
        return view.couriers_near(request_ids, busy, idle=busy // 4 + 1)

    def draft(
        self, view: View, news: Sequence[str], imagined: Sequence[Request] = (), others: Sequence[str] = ()
    ) -> Draft:
        keys = dict.fromkeys([*self.neighbours(view, news), *others])
        return self._draft(view, keys, view.waiting, Plan(), imagined)

    def _draft(
        self,
        view: View,
        keys: Iterable[str],
        waiting: Iterable[str],
        plan: Plan,
        imagined: Sequence[Request] = (),
    ) -> Draft:
        draft = Draft(view, keys, waiting, imagined, plan.routes, plan.via, trips=True)
        if draft.keys:
            self._add_prices(draft)
        return draft

    def _add_prices(self, draft: Draft, leaves_room: bool = True) -> None:
        """Room for new requests matters only under hard deadlines. Otherwise a tight route can take more."""
        view, spread = draft.view, draft.view.pace.drive_spread or 0
        trips, share = RISKY_TRIPS * spread, self.risk_share * spread
        leaves_room &= view.settings.rules.deadlines == "hard"
        if self.tight_share and leaves_room and view.demand.expects_more:
            trips, share = max(trips, self.tight_trips), share + self.tight_share
        if share:
            price_tightness(draft, trips, share)
        _prefer_earlier_shifts(draft)

    def effort(self, draft: Draft, news: int) -> Effort:
        """The search that `news` changed requests get."""
        return self._effort(draft.view, draft.job_index, draft.routes.tours["length"].tolist(), news)

    def _effort(self, view: View, request_ids: Collection[str], lengths: Sequence[int], news: int) -> Effort:
        heat, pairs = _heat(news), _share_of_pairs(view, request_ids)
        typical_length = sum(length**2 for length in lengths) / max(sum(lengths), 1)
        share = min(
            1, len(request_ids) / FEW_JOBS, LONG_ROUTE / max(typical_length, 1), _fullness(view) ** 1.5
        )
        if len(view.jobs) > LARGE_CITY * len(request_ids):
            share = min(share, 0.5)
        effort = _between(Effort(0), _between(STATIC_STOPS, STATIC_PAIRS, pairs), heat)
        share = share ** (1 - heat) * min(LONG_LIST / news, 1) ** 0.25
        share *= 1 if pairs else _share_for_few_trips(len(request_ids), lengths) ** heat
        iterations = math.ceil(self.iterations * news * share)
        return effort._replace(iterations=iterations, chains=self.usable_threads(view))


def _prefer_earlier_shifts(draft: Draft) -> None:
    """Breaks ties: a shift that starts ten hours later costs each of its requests about a metre."""
    view, affinity = draft.view, draft.problem.affinity
    minutes = np.array([max(view.couriers[key].shift.starts_at - view.now, 0) // 60 for key in draft.keys])
    if (minutes := np.minimum(minutes - minutes.min(), DAY_S // 60)).any():
        affinity += np.where(affinity < INFEASIBLE, minutes * draft.prices.metre // 600, 0)
        draft.reprice()


def _fullness(view: View) -> float:
    routes = int(view.fleet.busy.sum())
    return 1 if routes <= FEW_ROUTES else min(len(view.jobs) / routes / FULL_ROUTE, 1)


def _share_for_few_trips(stops: int, lengths: Sequence[int]) -> float:
    """Besides its stops, a route's length counts one depot call for each trip."""
    trips = max(sum(lengths) - stops, sum(map(bool, lengths)), 1)
    return 1 if stops <= LONG_ROUTE * trips else min(max(trips / FEW_TRIPS, 0.5), 1)


def _heat(changes: int) -> float:
    return min((changes - 1) / (MANY_CHANGES - 1), 1)


def _share_of_pairs(view: View, request_ids: Collection[str]) -> float:
    requests = (view.jobs[request_id].request for request_id in request_ids)
    return sum(each.is_paired for each in requests) / max(len(request_ids), 1)


def _between(one: Effort, other: Effort, share: float) -> Effort:
    def mixed(name: str) -> float:
        return float(getattr(one, name) ** (1 - share) * getattr(other, name) ** share)

    return Effort(
        0,
        first_temperature=mixed("first_temperature"),
        last_temperature=mixed("last_temperature"),
        most_routes=round(mixed("most_routes")),
        longest_string=round(mixed("longest_string")),
    )
