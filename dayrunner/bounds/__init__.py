"""How many vehicles it takes to serve a scenario on time (Mitrović-Minić 2001, section 4.4)."""

from dataclasses import dataclass

from dayrunner.bounds.graphs import conflict_bound, end_time_bound, start_time_bound
from dayrunner.bounds.stops import quickest_and_slowest
from dayrunner_core.inputs.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class FleetBounds:
    """Assumes that every request is known beforehand, and that each start place has unlimited vehicles."""

    requests: int
    hopeless: tuple[str, ...]
    """The requests that no vehicle can serve on time. The bounds are for the others."""
    by_precedence: int
    """A lower bound: the fewest chains that cover the stops' start-time precedence graph."""
    by_conflicts: int
    """A lower bound: the size of a set of requests of which no two can share a vehicle."""
    upper: int
    """An upper bound that considers only times and places."""

    @property
    def lower(self) -> int:
        return max(self.by_precedence, self.by_conflicts)


def fleet_bounds(scenario: Scenario) -> FleetBounds:
    if not scenario.requests:
        return FleetBounds(requests=0, hopeless=(), by_precedence=0, by_conflicts=0, upper=0)
    quickest, slowest = quickest_and_slowest(scenario)
    servable = quickest.servable()
    quickest = quickest.only(servable)
    return FleetBounds(
        requests=len(servable),
        hopeless=tuple(row.id for row, able in zip(scenario.requests, servable, strict=True) if not able),
        by_precedence=start_time_bound(quickest),
        by_conflicts=conflict_bound(quickest),
        upper=end_time_bound(slowest.only(servable)),
    )
