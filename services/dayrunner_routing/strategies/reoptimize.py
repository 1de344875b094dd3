"""Insertion at once, then string removal and reinsertion around the news."""

from pydantic import Field

from dayrunner_core.settings import Minutes, Strict
from dayrunner_routing.draft import Draft
from dayrunner_routing.rehearsal import warm_search
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View


class Reoptimize(Strict):
    """Gives a new request a courier at once, then rebuilds the routes around it."""

    iterations: int = Field(default=500, ge=0, le=10_000_000)
    """Moves of the search for each new request."""
    couriers: int = Field(default=64, ge=1, le=10_000)
    """How many nearby couriers with stops planned take part in a search."""
    tight_minutes: Minutes = 30
    """Under hard deadlines, a stop planned this near its deadline is costed for the room that it takes."""
    tight_km_per_hour: float = Field(default=5, ge=0, le=1_000)
    """That cost."""

    def warm(self) -> None:
        warm_search()

    def plan(self, view: View) -> Plan:
        return self._priced(Draft.near(view, ())).insert_waiting().plan()

    def improve(self, view: View) -> Plan:
        news = requests_in_the_news(view)
        if not news:
            return Plan()
        draft = self._priced(Draft.near(view, news, busy=self.couriers, idle=self.couriers // 4))
        focus = [draft.job_index[request_id] for request_id in news if request_id in draft.job_index]
        search(draft, Effort(self.iterations * len(news)), focus)
        return draft.plan()

    def _priced(self, draft: Draft) -> Draft:
        if draft.view.settings.rules.deadlines == "hard" and self.tight_km_per_hour:
            nodes = draft.problem.nodes
            nodes["due"] -= round(60 * self.tight_minutes)
            nodes["late_cost"] = round(draft.prices.metre * self.tight_km_per_hour / 3.6)
            draft.reprice()
        return draft


def requests_in_the_news(view: View) -> list[str]:
    """The fresh requests, and one on the route of each disturbed courier."""
    disturbed = [stop.request_id for key in view.disturbed for stop in view.route(key)[:1]]
    return list(dict.fromkeys([*view.fresh, *disturbed]))
