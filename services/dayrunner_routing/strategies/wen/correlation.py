"""Phase I (Wen et al. 2009, section 3.1): rates each day for a customer by the others nearby on it."""

from typing import NamedTuple

import numpy as np

from dayrunner_core.travel.base import MICROSECONDS
from dayrunner_routing.engine.arrays import Floats, Integers
from dayrunner_routing.strategies.multiday.districts import District


class Correlation(NamedTuple):
    """The paper's ρ, δ and ε."""

    reach_minutes: float
    offset_minutes: float
    exponent: float

    def compatibility(self, minutes: Floats, first: Integers, last: Integers) -> Floats:
        """By customer and day, from the driving times between customers. -1 outside its service days."""
        pairs = np.where(minutes <= self.reach_minutes, (minutes + self.offset_minutes) ** -self.exponent, 0)
        np.fill_diagonal(pairs, 0)
        days = np.arange(last.max(initial=0) + 1)
        allowed = (first[:, None] <= days) & (days <= last[:, None])
        # Summed day by day, and not by a matrix product, so that days with the same customers tie exactly.
        by_day = np.column_stack([pairs[:, present].sum(axis=1) for present in allowed.T])
        return np.where(allowed, by_day, -1)

    def equivalent_minutes(self, compatibility: Floats) -> Floats:
        """The driving time, offset included, to a single customer who would give the same compatibility."""
        weakest = (self.reach_minutes + self.offset_minutes) ** -self.exponent
        minutes: Floats = np.maximum(compatibility, weakest) ** (-1 / self.exponent)
        return np.where(compatibility < 0, np.inf, minutes)


def minutes_between(district: District) -> Floats:
    """Driving times between jobs, each at its delivery or, if it has none, its pickup."""
    problem = district.draft.problem
    pickups, deliveries = problem.nodes["place"].reshape(-1, 2).T
    places, vehicle = np.where(problem.jobs["has_delivery"], deliveries, pickups), problem.vehicles[0]
    effort = problem.effort[vehicle["profile"]][np.ix_(places, places)]
    minutes: Floats = effort * (vehicle["pace"] / MICROSECONDS / 60)
    return minutes
