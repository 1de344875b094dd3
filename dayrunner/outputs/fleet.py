"""What each shift did and cost, and its stays at depots."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from dayrunner.outputs.results import DepotVisit, ShiftTotals, StopRow
from dayrunner_core.fold.change import Leg
from dayrunner_core.rules.costs import cost, prices_for, uses_shift
from dayrunner_core.settings import Costs


class FleetCost(NamedTuple):
    """The parts of the cost that shifts incur, each at its own prices."""

    loaded: float
    empty: float
    hours: float
    shifts: float


def shift_totals(legs: Sequence[Leg], stops: Sequence[StopRow], prices: Costs) -> Iterator[ShiftTotals]:
    terms = {leg.shift.key: leg.shift for leg in legs}
    used = {leg.shift.key for leg in legs if uses_shift(leg.visit)}
    rows_of: dict[str, list[StopRow]] = {key: [] for key in terms}
    for row in stops:
        rows_of[row.shift].append(row)
    for key, rows in rows_of.items():
        yield ShiftTotals(
            shift=terms[key],
            prices=prices_for(terms[key], prices),
            metres=sum(row.metres for row in rows),
            empty_metres=sum(row.metres for row in rows if not row.loaded),
            stops=sum(row.kind in ("pickup", "delivery") for row in rows),
            working_s=rows[-1].service_end - rows[0].set_off_at if rows else 0,
            used=key in used,
            busy_s=sum(_busy_s(row) for row in rows if row.kind != "break"),
        )


def _busy_s(row: StopRow) -> int:
    return row.arrived_at - row.set_off_at + row.service_end - row.service_start


def fleet_cost(shifts: Sequence[ShiftTotals]) -> FleetCost:
    return FleetCost(
        loaded=sum(cost(each.prices, each.metres - each.empty_metres) for each in shifts),
        empty=sum(cost(each.prices, each.empty_metres) for each in shifts),
        hours=sum(cost(each.prices, working_s=each.working_s) for each in shifts),
        shifts=sum(cost(each.prices, shifts=each.used) for each in shifts),
    )


def depot_visits(legs: Sequence[Leg]) -> Iterator[DepotVisit]:
    """A shift's consecutive visits to one depot are one stay."""
    stays = groupby(legs, key=lambda leg: (leg.shift.key, leg.visit.depot, leg.visit.place))
    for (_, depot_id, place), stay in stays:
        if depot_id is not None and (worked := [leg for leg in stay if leg.job or leg.unloads]):
            yield DepotVisit(
                vehicle_id=worked[0].shift.vehicle_id,
                depot=depot_id,
                place=place,
                service_start=worked[0].visit.service_start,
                service_end=worked[-1].visit.service_end,
                loaded=tuple(leg.job.id for leg in worked if leg.job and not leg.failed),
                unloads=any(leg.unloads for leg in worked),
            )
