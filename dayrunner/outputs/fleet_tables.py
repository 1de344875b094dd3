"""The tables of shifts and depots, shared by the terminal and the report."""

from collections import defaultdict
from typing import NamedTuple

from dayrunner.outputs.results import DepotVisit, RunResult, ShiftTotals
from dayrunner_core.model import NEVER, Depot


class Usage(NamedTuple):
    """An amount of a shift's work, beside its limit."""

    amount: float
    limit: float | None
    digits: int

    @property
    def is_over(self) -> bool:
        return self.limit is not None and self.amount > self.limit

    @property
    def text(self) -> str:
        limit = "" if self.limit is None else f" of {self.limit:,.{self.digits}f}"
        return f"{self.amount:,.{self.digits}f}{limit}"


class DepotUse(NamedTuple):
    depot: Depot | None
    """None for the shifts' own starts."""
    visits: int
    orders_loaded: int
    unloadings: int

    @property
    def name(self) -> str:
        return self.depot.id if self.depot else "Where each shift starts"


def usage(totals: ShiftTotals) -> tuple[Usage, Usage, Usage]:
    """Kilometres, stops and hours."""

    def against(amount: int, limit: int, unit: int, digits: int) -> Usage:
        return Usage(amount / unit, limit / unit if limit < NEVER else None, digits)

    shift = totals.shift
    return (
        against(totals.metres, shift.max_metres, 1000, 1),
        against(totals.stops, shift.max_stops, 1, 0),
        against(totals.working_s, shift.max_working_s, 3600, 2),
    )


def depot_uses(result: RunResult) -> list[DepotUse]:
    """Every depot, visited or not, and then the shifts' starts if they served as depots."""
    depots = {depot.id: depot for depot in result.depots}
    visits_to: dict[str, list[DepotVisit]] = defaultdict(list, {name: [] for name in depots})
    for visit in result.depot_visits:
        visits_to[visit.depot].append(visit)
    return [
        DepotUse(depots.get(name), len(own), sum(len(v.loaded) for v in own), sum(v.unloads for v in own))
        for name, own in visits_to.items()
    ]
