"""Each shift's work as its driver needs it: what to load, and the stops in order with their contacts."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from dayrunner.outputs.results import DepotVisit, RunResult, ShiftTotals, StopRow
from dayrunner.outputs.trips import trips_by_shift
from dayrunner.tables.table import Cell
from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Quantities, ReadOnlyDict, Span
from dayrunner_core.rules.reasons import EXPLANATIONS


class RoundStop(NamedTuple):
    row: StopRow
    number: int | None = None
    """Pickups and deliveries are counted from 1."""
    order: RequestRow | None = None
    load: Quantities = ReadOnlyDict()
    collected: Quantities = ReadOnlyDict()

    @property
    def windows(self) -> tuple[Span | tuple[int | None, int | None], ...]:
        return self.row.windows or ((self.row.window,) if any(self.row.window) else ())

    def contact(self, part: str) -> str:
        """The `address`, `name` or `phone` at this stop."""
        return getattr(self.order, f"{self.row.kind}_{part}", None) or ""


class RoundTrip(NamedTuple):
    depot_visit: DepotVisit | None
    to_load: list[RoundStop]
    """The last to be delivered comes first, so that it ends up at the back."""
    stops: list[RoundStop]

    @property
    def total_load(self) -> dict[str, float]:
        names = dict.fromkeys(name for stop in self.to_load for name in stop.load)
        return {name: sum(stop.load.get(name, 0) for stop in self.to_load) for name in names}


class DriverRound(NamedTuple):
    totals: ShiftTotals
    trips: list[RoundTrip]
    leaves_at: datetime
    ends_at: datetime

    @property
    def vehicle_id(self) -> str:
        return self.totals.shift.vehicle_id

    @property
    def stops(self) -> list[RoundStop]:
        return [stop for trip in self.trips for stop in trip.stops]


class LeftOut(NamedTuple):
    """An order that is on no sheet."""

    id: str
    reason: str
    cells: Sequence[Cell] = ()
    """Those of its row in the user's file."""


def driver_rounds(result: RunResult, scenario: Scenario) -> list[DriverRound]:
    settings, orders = scenario.settings, {row.id: row for row in scenario.requests}
    rounds = []
    for totals, driven in trips_by_shift(result):
        rows = [row for trip in driven for row in trip.stops]
        served = (row for row in rows if row.kind in ("pickup", "delivery"))
        stops = {id(row): _stop(row, n, orders, scenario) for n, row in enumerate(served, start=1)}
        deliveries = {stop.row.request_id: stop for stop in stops.values() if stop.row.kind == "delivery"}
        trips = []
        for visit, own in driven:
            to_load = [deliveries[name] for name in (visit.loaded if visit else ()) if name in deliveries]
            to_load.sort(key=lambda stop: -(stop.number or 0))
            trips.append(RoundTrip(visit, to_load, [stops.get(id(row)) or RoundStop(row) for row in own]))
        times = (to_datetime(at, settings.zone) for at in (rows[0].set_off_at, rows[-1].service_end))
        rounds.append(DriverRound(totals, trips, *times))
    return sorted(rounds, key=lambda each: each.leaves_at.date())


def not_served(result: RunResult, own_rows: Mapping[str, Sequence[Cell]]) -> Iterable[LeftOut]:
    outcomes = (each for each in result.outcomes if each.status != "served")
    return (LeftOut(o.id, EXPLANATIONS.get(o.reason, o.reason), own_rows.get(o.id, ())) for o in outcomes)


def _stop(row: StopRow, number: int, orders: Mapping[str, RequestRow], scenario: Scenario) -> RoundStop:
    order = orders[row.request_id or ""]
    request = order.resolve(scenario.settings, now=0)
    return RoundStop(row, number, order, request.load, request.collect_load if row.kind == "delivery" else {})
