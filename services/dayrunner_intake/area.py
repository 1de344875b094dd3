"""Refuses implausible coordinates, such as swapped latitude and longitude or a GPS receiver's 0, 0."""

from dayrunner_core.model import Place, Shift
from dayrunner_core.travel.geometric import Geometric
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry

NULL_ISLAND = (0.0, 0.0)
MIN_KM_PER_DEGREE_LATITUDE = 110
CELL_DECIMALS = 2
"""Starts within about a kilometre count as one, so that a refusal does not measure the whole fleet."""


def require_in_area(pending: PendingEntry, prefix: str, place: Place | None) -> None:
    """Refuse a place that is far from every vehicle's start. With no fleet yet, refuse only 0, 0."""
    if place is None or not pending.before.settings.travel.geographic:
        return
    first = next(iter(pending.before.couriers.values()), None)
    if first is not None and _near(pending, place, first.shift.start):
        return
    if not _near_fleet(pending, place) and (pending.fleet_cells or place == NULL_ISLAND):
        raise _outside_area_error(pending, prefix, place)


def require_shift_in_area(pending: PendingEntry, shift: Shift) -> None:
    """A shift may open a new district, so its start is refused only where it is plainly a mistake."""
    if not pending.before.settings.travel.geographic:
        return
    start, first = shift.start, next(iter(pending.state.couriers.values()), None)
    if first is None or not _near(pending, start, first.shift.start):
        # Not checked in a replay, whose first row may be the swapped one, with no operator to correct it.
        swapped = pending.before.clock_mode == "live" and _near_fleet(pending, (start[1], start[0]))
        if (swapped or start == NULL_ISLAND) and not _near_fleet(pending, start):
            raise _outside_area_error(pending, "start_", start)
    if shift.end is not None and not _near(pending, shift.end, start) and not _near_fleet(pending, shift.end):
        raise _outside_area_error(pending, "end_", shift.end)
    if pending.fleet_cells is not None:
        pending.fleet_cells.add(_cell(start))


def _near(pending: PendingEntry, place: Place, start: Place) -> bool:
    settings = pending.before.settings
    km = Geometric(settings.travel).metres(place, start) / 1000 / settings.travel.detour
    return km <= settings.rules.service_radius_km


def _near_fleet(pending: PendingEntry, place: Place) -> bool:
    if pending.fleet_cells is None:
        pending.fleet_cells = {_cell(courier.shift.start) for courier in pending.state.couriers.values()}
    # Latitude alone rules most cells out, without computing a distance.
    reach = pending.before.settings.rules.service_radius_km / MIN_KM_PER_DEGREE_LATITUDE
    return any(
        abs(cell[0] - place[0]) <= reach and _near(pending, place, cell) for cell in pending.fleet_cells
    )


def _cell(place: Place) -> Place:
    return round(place[0], CELL_DECIMALS), round(place[1], CELL_DECIMALS)


def _outside_area_error(pending: PendingEntry, prefix: str, place: Place) -> CommandRefused:
    radius_km = pending.before.settings.rules.service_radius_km
    hint = "; are latitude and longitude swapped?" if _near_fleet(pending, (place[1], place[0])) else ""
    return CommandRefused(
        "invalid",
        f"{prefix}lat, {prefix}lon: {place[0]:g}, {place[1]:g} is far outside the service area "
        f"(rules.service_radius_km is {radius_km:g}){hint}",
    )
