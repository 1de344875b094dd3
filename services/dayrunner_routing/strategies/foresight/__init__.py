"""The default strategy: `reoptimize`'s search, on plans valued also by what they leave possible."""

import numpy as np
from pydantic import Field

from dayrunner_core.model import DAY_S
from dayrunner_routing.draft import Draft
from dayrunner_routing.engine.outlook import Hopes
from dayrunner_routing.room import more_to_come, price_tightness, typical_trip
from dayrunner_routing.search import Effort, Foreseen, mean_leg_cost, search
from dayrunner_routing.strategies.foresight.guesses import LONGEST_HORIZON_S, Demand
from dayrunner_routing.strategies.reoptimize import Reoptimize, requests_in_the_news
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View


class Foresight(Reoptimize):
    """Searches on two cores for the plan that is cheap now and leaves the next requests cheap too."""

    iterations: int = 500
    threads: int = 1
    later_discount: float = 0.08
    slack_discount: float = 0.12
    guesses: int = 64
    ahead: float = 2.0
    tol: float = 0.4
    t0: float = 0.3
    t1: float = 0.01
    mr: int = 3
    ls: int = 6
    fs: float = 0.3
    idle: int = 16
    hz: float = 1
    ceil: float = 4

    def improve(self, view: View) -> Plan:
        news = requests_in_the_news(view)
        if not news:
            return Plan()
        keys = view.couriers_near(dict.fromkeys([*news, *view.waiting]), self.couriers, self.idle)
        effort = Effort(
            self.iterations * len(news), self.t0, self.t1, self.mr, self.ls, self.fs, self.threads
        )
        if not keys or not more_to_come(view):
            draft = Draft(view, keys, view.waiting)
            search(draft, effort, draft.indices(news))
            return draft.plan()
        demand = Demand.of(view)
        horizon_s = int(min(self.hz * self.ahead / max(demand.per_s, 1e-9), LONGEST_HORIZON_S))
        guesses = demand.draw(self.guesses, horizon_s) if demand.per_s else []
        draft = Draft(view, keys, view.waiting, guesses)
        draft.problem.jobs["worth"][draft.real_jobs :] = 0
        price_tightness(draft, self.tight_trips, self.tight_share)
        metres, trip_s = typical_trip(draft)
        hopes = Hopes(
            now=view.now,
            until=demand.until(view.now + DAY_S),
            later_discount=self.later_discount,
            later_half_s=2 * trip_s,
            slack_discount=self.slack_discount,
            slack_half_s=trip_s,
            guess_weight=demand.per_s * horizon_s / self.hz / max(len(guesses), 1),
            tolerance=int(self.tol * mean_leg_cost(draft)),
        )
        ceilings = np.full(len(guesses), int(self.ceil * metres * draft.prices.metre), np.int64)
        search(draft, effort, draft.indices(news), Foreseen(hopes, ceilings))
        return draft.plan()
