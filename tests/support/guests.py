"""Strategies that behave in a way that a test needs."""

from dataclasses import dataclass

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
