"""Strategies that behave in a way that a test needs."""

from dataclasses import dataclass

from dayrunner_core.model import Stop
from dayrunner_routing import Plan


class Broken:
    def plan(self, view):
        raise ZeroDivisionError("<b>no plan</b>")


class Fussy:
    def plan(self, view):
        return Plan()

    def objection(self, settings, requests, shifts):
        return f"it takes one request, not {len(requests)}"


@dataclass
class Namesake:
    """Has a setting that the default waiting rule has too."""

    slack_share: float = 0.5

    def plan(self, view):
        return Plan()


@dataclass
class BySide:
    """Gives requests below a border to the courier at 0, and others to the one at 100."""

    border: float = 30
    idle_knob: float = 1
    iterations: int = 1

    def plan(self, view):
        routes = {key: view.route(key) for key in view.couriers}
        for name in view.waiting:
            side = "west" if view.jobs[name].request.pickup[0] < self.border else "east"
            key = next(key for key in routes if key.startswith(side))
            routes[key] += (Stop(name, "pickup"), Stop(name, "delivery"))
        return Plan(routes)
