"""Turns couriers into the engine's rows of vehicles and depots."""

from collections.abc import Collection

from dayrunner_core.model import NEVER, Depot
from dayrunner_core.rules.calls import last_pickup_at
from dayrunner_core.rules.costs import counts_hours, is_in_use, prices_for
from dayrunner_core.rules.depots import find_depot, opening_hours
from dayrunner_core.rules.position import Origin, has_set_out, setup_spent_s
from dayrunner_core.rules.work import has_limits, work_at
from dayrunner_core.state import Courier
from dayrunner_routing.engine.arrays import ANYWHERE, DepotEntry, VehicleRow
from dayrunner_routing.engine.job_rows import PlaceNumbers
from dayrunner_routing.engine.prices import Prices, hour_costs
from dayrunner_routing.view import View


def vehicle_row(
    view: View, courier: Courier, origin: Origin, places: PlaceNumbers, profile: int
) -> VehicleRow:
    shift, costs = courier.shift, prices_for(courier.shift, view.settings.costs)
    unit, rest = Prices.unit(view.settings.costs), shift.rest if origin.owes_break else None
    prices, setup_s = Prices.of(costs, unit), setup_spent_s(courier, origin)
    row = VehicleRow(
        origin=places[origin.place],
        free_at=origin.free_at,
        depot=places[find_depot(view.depots, courier.depot, shift).place],
        end=ANYWHERE if shift.end is None else places[shift.end],
        home_by=NEVER if shift.end is None else courier.ends_at,
        last_pickup_at=last_pickup_at(shift),
        finish_by=courier.finish_by,
        profile=profile,
        pace=view.travel.pace(shift),
        metre_cost=prices.metre,
        fixed_cost=0 if is_in_use(courier) else prices.vehicle,
        has_set_out=has_set_out(courier, origin),
        break_after=rest.after if rest else 0,
        break_by=rest.by if rest else 0,
        break_s=rest.duration_s if rest else 0,
        needs_full_timing=rest is not None or setup_s > 0,
        own_depot=list(view.depots).index(courier.depot) if view.depots else 0,
        setup_s=setup_s,
        ends_at=courier.ends_at,
    )
    if not (has_limits(shift) or costs.per_hour or costs.balance):
        return row
    work, (hour_cost, balance_cost) = work_at(courier, origin, view.jobs), hour_costs(costs, unit)
    timed = counts_hours(shift, costs) or costs.balance > 0 or shift.max_metres < NEVER
    return row._replace(
        needs_full_timing=row.needs_full_timing or timed,
        metres_left=shift.max_metres - work.metres,
        stops_left=shift.max_stops - work.stops,
        working_left_s=shift.max_working_s - work.working_s,
        hour_cost=hour_cost,
        worked_until=NEVER if work.began_at is None else work.ended_at,
        busy_s=work.busy_s,
        balance_cost=balance_cost,
    )


def depot_entries(
    view: View, courier: Courier, origin: Origin, collected_for: Collection[str], places: PlaceNumbers
) -> list[DepotEntry]:
    entries = []
    for depot in view.depots.values() or [Depot(id="", place=courier.shift.start)]:
        opens_at, closes_at = opening_hours(depot, courier.shift, origin.free_at, view.settings.zone)
        entries.append(
            DepotEntry(
                place=places[depot.place],
                opens=opens_at,
                closes=min(closes_at, courier.finish_by),
                setup_s=depot.loading_s,
                awaits_load=bool(depot.id) and depot.id in collected_for,
            )
        )
    return entries
