"""A vehicle's itinerary as the API answers it: with each shift's limits and prices."""

from datetime import datetime

from dayrunner_core.itinerary import Answer, VehicleItinerary, itinerary_of
from dayrunner_core.model import NEVER
from dayrunner_core.rules.costs import prices_for
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, State
from dayrunner_monitor.answers import local_time

PUBLISHED_NAMES = {"DetailedItinerary": "VehicleItinerary"}
"""Clients generated from the OpenAPI document know this model by the name of its base."""


class ShiftPrices(Answer):
    """The shift's own, or else the operation's."""

    per_km: float
    per_hour: float
    per_vehicle: float


class ShiftStatus(Answer):
    """A shift's limits, and what its finished visits have used of them."""

    shift_start: datetime | None
    shift_end: datetime | None
    max_km: float | None
    max_stops: int | None
    max_minutes: float | None
    distance_km: float
    stops_made: int
    working_minutes: float
    prices: ShiftPrices | None
    """Null for a courier's token."""


class DetailedItinerary(VehicleItinerary):
    shifts: tuple[ShiftStatus, ...]
    """In time order, until two days after each has ended."""


def detailed_itinerary(state: State, vehicle_id: str, with_prices: bool) -> DetailedItinerary | None:
    """None if the operation knows no such vehicle."""
    if (itinerary := itinerary_of(state, vehicle_id)) is None:
        return None
    couriers = state.couriers_of(vehicle_id)
    shifts = tuple(_shift_status(courier, state.settings, with_prices) for courier in couriers)
    return DetailedItinerary(**vars(itinerary), shifts=shifts)


def _shift_status(courier: Courier, settings: Settings, with_prices: bool) -> ShiftStatus:
    shift, work, costs = courier.shift, courier.work, prices_for(courier.shift, settings.costs)
    prices = ShiftPrices(per_km=costs.per_km, per_hour=costs.per_hour, per_vehicle=costs.per_vehicle)
    return ShiftStatus(
        shift_start=local_time(shift.starts_at, settings),
        shift_end=local_time(shift.ends_at, settings),
        max_km=shift.max_metres / 1000 if shift.max_metres < NEVER else None,
        max_stops=shift.max_stops if shift.max_stops < NEVER else None,
        max_minutes=shift.max_working_s / 60 if shift.max_working_s < NEVER else None,
        distance_km=work.metres / 1000,
        stops_made=work.stops,
        working_minutes=round(work.working_s / 60, 2),
        prices=prices if with_prices else None,
    )
