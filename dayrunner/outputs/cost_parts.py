"""What a run's cost is made of, for the report and the comparison."""

from typing import NamedTuple

from dayrunner.outputs.fleet import fleet_cost
from dayrunner.outputs.results import RunResult


class CostPart(NamedTuple):
    style: str
    """The class that gives its colour on a page."""
    label: str
    amount: float


def cost_parts(result: RunResult) -> list[CostPart]:
    fleet, summary = fleet_cost(result.shifts), result.summary
    return [
        CostPart("loaded", "Driving, loaded", fleet.loaded),
        CostPart("empty", "Driving, empty", fleet.empty),
        CostPart("late", "Lateness", result.settings.costs.per_late_minute * summary.lateness_min),
        CostPart("serving", "Customers' waiting", summary.waiting_cost),
        CostPart("depot", "Working hours", fleet.hours),
        CostPart("break", "Shifts used", fleet.shifts),
    ]
