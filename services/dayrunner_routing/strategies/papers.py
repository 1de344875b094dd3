"""What the published methods and the external solvers have in common: they plan no trips."""

from collections.abc import Iterable

from dayrunner_routing import View

PRICES_ON_TIME = frozenset({"per_hour", "balance"})
"""A method with an objective of its own cannot honour these."""


def without_planned_depots(view: View, keys: Iterable[str]) -> list[str]:
    """Leaves out couriers with an unloading or a choice of depot on their route, which they cannot move."""
    return [key for key in keys if not view.via(key)]
