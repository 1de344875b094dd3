"""The six short-term objectives (Angelelli et al. 2009, eq. 1 to 6), as tuples that are compared in order."""

from typing import NamedTuple

from dayrunner_routing.engine.compiled import inline_kernel

SHORTEST, MOST_TODAY, SHORTEST_PER_REQUEST = 1, 2, 3

Score = tuple[float, float, float, float, float, float]  # Less is better.


class Objective(NamedTuple):
    number: int
    two_days: bool
    today_weight: float  # α. At 1 it is the paper's 1⁻: tomorrow's length only breaks ties.


class PlanTotals(NamedTuple):
    """What a plan serves and drives. A worth is a count in which a higher priority counts for more."""

    unpostponable_worth: int
    postponable_worth_today: int
    worth_tomorrow: int
    served_today: int
    served_tomorrow: int
    length_today: int
    length_tomorrow: int


@inline_kernel
def score(objective: Objective, totals: PlanTotals) -> Score:
    today, tomorrow = float(totals.length_today), float(totals.length_tomorrow)
    if objective.number == SHORTEST_PER_REQUEST:
        today, tomorrow = today / max(totals.served_today, 1), tomorrow / max(totals.served_tomorrow, 1)
    weight = objective.today_weight if objective.two_days else 1.0
    return (
        -float(totals.unpostponable_worth),
        -float(totals.postponable_worth_today + totals.worth_tomorrow) if objective.two_days else 0.0,
        -float(totals.postponable_worth_today) if objective.number == MOST_TODAY else 0.0,
        weight * today + (1 - weight) * tomorrow,
        tomorrow,
        # The paper leaves this tie open. What costs nothing today should not be left for tomorrow.
        -float(totals.served_today),
    )
