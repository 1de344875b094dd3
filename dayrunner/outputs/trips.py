"""Divides each shift's stops into trips, which a visit to a depot begins."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from dayrunner.outputs.results import DepotVisit, RunResult, ShiftTotals, StopRow


class DrivenTrip(NamedTuple):
    depot_visit: DepotVisit | None
    """None for the stops that a shift makes before any such visit."""
    stops: list[StopRow]
    """They end with the drive to the next trip's depot."""


def trips_by_shift(result: RunResult) -> Iterator[tuple[ShiftTotals, list[DrivenTrip]]]:
    """Only the shifts that serve a request."""
    stops, visits = defaultdict[str, list[StopRow]](list), defaultdict[str, list[DepotVisit]](list)
    for stop in result.stops:
        stops[stop.shift].append(stop)
    for visit in result.depot_visits:
        visits[visit.vehicle_id].append(visit)
    for totals in (each for each in result.shifts if each.stops):
        shift, rows = totals.shift, stops[totals.shift.key]
        ends = [row.service_end for row in rows]
        trips, first = [DrivenTrip(None, [])], 0
        for visit in visits[shift.vehicle_id]:
            is_own = shift.starts_at <= visit.service_start <= ends[-1]
            last = bisect_right(ends, visit.service_end)
            # A stop at the depot's own place may take no time, and still follows its loading.
            last = next((n for n in range(first, last) if _delivers(rows[n], visit)), last)
            if is_own and any(row.kind in ("pickup", "delivery") for row in rows[last:]):
                trips[-1].stops.extend(rows[first:last])
                trips.append(DrivenTrip(visit, []))
                first = last
        trips[-1].stops.extend(rows[first:])
        yield totals, [trip for trip in trips if trip.depot_visit or trip.stops]


def _delivers(row: StopRow, visit: DepotVisit) -> bool:
    return row.kind == "delivery" and row.request_id in visit.loaded
