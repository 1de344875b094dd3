"""Refuses implausible coordinates, such as swapped latitude and longitude or a GPS receiver's 0, 0."""

from collections.abc import Iterator

from dayrunner_core.model import Depot, Place, Shift
from dayrunner_core.state import State
from dayrunner_core.travel.geometric import Geometric
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry

NULL_ISLAND = (0.0, 0.0)
MIN_KM_PER_DEGREE_LATITUDE = 110
CELL_DECIMALS = 2
"""Bases within about a kilometre count as one, so that a refusal does not measure the whole fleet."""


def require_in_area(pending: PendingEntry, prefix: str, place: Place | None) -> None:
    """Refuse a place that is far from every base. With no base yet, refuse only 0, 0."""
    if place is None or not pending.before.settings.travel.geographic:
        return
    if _near_first_base(pending, pending.before, place):
        return
    if not _near_any_base(pending, place) and (pending.base_cells or place == NULL_ISLAND):
        raise _outside_area_error(pending, prefix, place)


def require_shift_in_area(pending: PendingEntry, shift: Shift) -> None:
    if not pending.before.settings.travel.geographic:
        return
    start = shift.start
    _require_plausible_base(pending, "start_", start)
    if (
        shift.end is not None
        and not _near(pending, shift.end, start)
        and not _near_any_base(pending, shift.end)
    ):
        raise _outside_area_error(pending, "end_", shift.end)
    _add_base(pending, start)


def require_depot_in_area(pending: PendingEntry, depot: Depot) -> None:
    if pending.before.settings.travel.geographic:
        _require_plausible_base(pending, "", depot.place)
        _add_base(pending, depot.place)


def _bases(state: State) -> Iterator[Place]:
    """The places around which the service area lies."""
    yield from (depot.place for depot in state.depots.values())
    yield from (courier.shift.start for courier in state.couriers.values())


def _require_plausible_base(pending: PendingEntry, prefix: str, place: Place) -> None:
    """A base may open a new district, so it is refused only where it is plainly a mistake."""
    if _near_first_base(pending, pending.state, place):
        return
    # Not checked in a replay, whose first row may be the swapped one, with no operator to correct it.
    swapped = pending.before.clock_mode == "live" and _near_any_base(pending, (place[1], place[0]))
    if (swapped or place == NULL_ISLAND) and not _near_any_base(pending, place):
        raise _outside_area_error(pending, prefix, place)


def _add_base(pending: PendingEntry, place: Place) -> None:
    if pending.base_cells is not None:
        pending.base_cells.add(_cell(place))


def _near_first_base(pending: PendingEntry, state: State, place: Place) -> bool:
    first = next(_bases(state), None)
    return first is not None and _near(pending, place, first)


def _near(pending: PendingEntry, place: Place, start: Place) -> bool:
    settings = pending.before.settings
    km = Geometric(settings.travel).metres(place, start) / 1000 / settings.travel.detour
    return km <= settings.rules.service_radius_km


def _near_any_base(pending: PendingEntry, place: Place) -> bool:
    if pending.base_cells is None:
        pending.base_cells = set(map(_cell, _bases(pending.state)))
    # Latitude alone rules most cells out, without computing a distance.
    reach = pending.before.settings.rules.service_radius_km / MIN_KM_PER_DEGREE_LATITUDE
    return any(
        abs(cell[0] - place[0]) <= reach and _near(pending, place, cell) for cell in pending.base_cells
    )


def _cell(place: Place) -> Place:
    return round(place[0], CELL_DECIMALS), round(place[1], CELL_DECIMALS)


def _outside_area_error(pending: PendingEntry, prefix: str, place: Place) -> CommandRefused:
    radius_km = pending.before.settings.rules.service_radius_km
    hint = "; are latitude and longitude swapped?" if _near_any_base(pending, (place[1], place[0])) else ""
    return CommandRefused(
        "invalid",
        f"{prefix}lat, {prefix}lon: {place[0]:g}, {place[1]:g} is far outside the service area "
        f"(rules.service_radius_km is {radius_km:g}){hint}",
    )
