"""The scenario's prices and loads in the engine's whole units."""

from functools import lru_cache
from typing import NamedTuple

from dayrunner_core.rules.costs import cost
from dayrunner_core.settings import Costs

COST_UNITS = 600_000
"""A multiple of 1,000 and of 60, so that round prices give a metre and a second whole costs."""
LOAD_UNITS = 1_000_000
SILENT_COST = 500 * COST_UNITS
"""For each request that a silent courier is given: as much as 500 km, or 500 late minutes."""


class Prices(NamedTuple):
    """The scenario's costs as integers. The greatest price, of a km or of a minute, is `COST_UNITS`."""

    metre: int
    late_second: int
    vehicle: int
    reassignment: int
    wait_second: int = 0

    @staticmethod
    @lru_cache(maxsize=256)
    def of(costs: Costs, unit: float | None = None) -> "Prices":
        """A metre always costs something, so that no plan drives for nothing. The caps prevent overflow."""
        unit = unit or Prices.unit(costs)
        return Prices(
            metre=min(max(round(unit * cost(costs, metres=1)), 1), 2**26),
            late_second=round(unit * cost(costs, late_s=1)),
            vehicle=min(round(unit * cost(costs, shifts=1)), 2**44),
            reassignment=min(round(unit * cost(costs, reassignments=1)), 2**40),
            wait_second=round(unit * cost(costs, wait_s=1)),
        )

    @staticmethod
    def unit(costs: Costs) -> float:
        """How many of the engine's units make one unit of the scenario's money."""
        return COST_UNITS / (max(costs.per_km, costs.per_late_minute, costs.per_wait_minute) or 1)


def hour_costs(costs: Costs, unit: float) -> tuple[int, int]:
    """The prices of a working hour and of the square of the busy hours."""
    return min(round(unit * cost(costs, working_s=3600)), 2**40), min(round(unit * costs.balance), 2**40)
