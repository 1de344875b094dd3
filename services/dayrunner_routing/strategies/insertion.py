"""Best paired insertion (Mitrović-Minić 2001, chapter 4)."""

from dayrunner_core.settings import Strict
from dayrunner_routing.draft import Draft
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View


class Insertion(Strict):
    """Puts each new request's two stops where they add least, and moves nothing else."""

    def plan(self, view: View) -> Plan:
        return Draft.near(view, (), busy=64).insert_waiting().plan()
