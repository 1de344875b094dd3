"""Catches places that cannot be meant: latitude and longitude swapped, or a receiver's 0, 0."""

from dayrunner_core.model import Place, Shift
from dayrunner_core.travel.geometric import Geometric
from dayrunner_intake.draft import Draft, Refusal

NOWHERE = (0.0, 0.0)
CELL_DECIMALS = 2
"""Starts within about a kilometre count as one, so that a refusal does not measure the whole fleet."""


def require_in_area(draft: Draft, prefix: str, place: Place | None) -> None:
    """Refuse a place that is far from every vehicle's start. With no fleet yet, only 0, 0 is."""
    if place is None or not draft.before.settings.travel.geographic:
        return
    first = next(iter(draft.before.couriers.values()), None)
    if first is not None and _near(draft, place, first.shift.start):
        return
    if not _near_fleet(draft, place) and (draft.fleet_cells or place == NOWHERE):
        raise _outside(draft, prefix, place)


def require_shift_in_area(draft: Draft, shift: Shift) -> None:
    """A shift may open a new district, so its start is refused only where it is plainly a mistake."""
    if not draft.before.settings.travel.geographic:
        return
    start, first = shift.start, next(iter(draft.state.couriers.values()), None)
    if first is None or not _near(draft, start, first.shift.start):
        # A replay's first row may itself be the swapped one, and nobody is there to hear of the others.
        swapped = draft.before.clock_mode == "live" and _near_fleet(draft, (start[1], start[0]))
        if (swapped or start == NOWHERE) and not _near_fleet(draft, start):
            raise _outside(draft, "start_", start)
    if shift.end is not None and not _near(draft, shift.end, start) and not _near_fleet(draft, shift.end):
        raise _outside(draft, "end_", shift.end)
    if draft.fleet_cells is not None:
        draft.fleet_cells.add(_cell(start))


def _near(draft: Draft, place: Place, start: Place) -> bool:
    settings = draft.before.settings
    km = Geometric(settings.travel).metres(place, start) / 1000 / settings.travel.detour
    return km <= settings.rules.service_radius_km


def _near_fleet(draft: Draft, place: Place) -> bool:
    if draft.fleet_cells is None:
        draft.fleet_cells = {_cell(courier.shift.start) for courier in draft.state.couriers.values()}
    # A degree of latitude is never under 110 km, which rules most cells out without measuring.
    reach = draft.before.settings.rules.service_radius_km / 110
    return any(abs(cell[0] - place[0]) <= reach and _near(draft, place, cell) for cell in draft.fleet_cells)


def _cell(place: Place) -> Place:
    return round(place[0], CELL_DECIMALS), round(place[1], CELL_DECIMALS)


def _outside(draft: Draft, prefix: str, place: Place) -> Refusal:
    radius_km = draft.before.settings.rules.service_radius_km
    hint = "; are latitude and longitude swapped?" if _near_fleet(draft, (place[1], place[0])) else ""
    return Refusal(
        "invalid",
        f"{prefix}lat, {prefix}lon: {place[0]:g}, {place[1]:g} is far outside the service area "
        f"(rules.service_radius_km is {radius_km:g}){hint}",
    )
