"""Phase I (Wen et al. 2009, section 3.1): the day on which each customer has most company nearby."""

from typing import NamedTuple

import numpy as np

from dayrunner_core.travel.base import MICROSECONDS
from dayrunner_routing.engine.arrays import Floats, Integers
from dayrunner_routing.strategies.multiday.districts import District


class Correlation(NamedTuple):
    """ρ, δ and ε."""

    reach_minutes: float
    offset_minutes: float
    exponent: float

    def compatibility(self, minutes: Floats, first: Integers, last: Integers) -> Floats:
        """By customer and day, from the driving times between customers. -1 outside its service days."""
        pull = np.where(minutes <= self.reach_minutes, (minutes + self.offset_minutes) ** -self.exponent, 0)
        np.fill_diagonal(pull, 0)
        days = np.arange(last.max(initial=0) + 1)
        allowed = (first[:, None] <= days) & (days <= last[:, None])
        # Summed day by day, and not by a matrix product, so that days with the same company tie exactly.
        company = np.column_stack([pull[:, present].sum(axis=1) for present in allowed.T])
        return np.where(allowed, company, -1)

    def company_minutes(self, compatibility: Floats) -> Floats:
        """How far away a single customer would be who gave that compatibility, offset included."""
        faintest = (self.reach_minutes + self.offset_minutes) ** -self.exponent
        minutes: Floats = np.maximum(compatibility, faintest) ** (-1 / self.exponent)
        return np.where(compatibility < 0, np.inf, minutes)


def minutes_between(district: District) -> Floats:
    """From each job's delivery, or its pickup if it has none, to each other's."""
    problem = district.draft.problem
    pickups, deliveries = problem.nodes["place"].reshape(-1, 2).T
    places, vehicle = np.where(problem.jobs["has_delivery"], deliveries, pickups), problem.vehicles[0]
    minutes: Floats = problem.effort[vehicle["profile"]][np.ix_(places, places)] * (
        vehicle["pace"] / MICROSECONDS / 60
    )
    return minutes
