"""A vehicle's itinerary as the API answers it: with contacts, and each shift's limits and prices."""

import time
from datetime import datetime
from typing import Literal

from dayrunner_core.clock import to_datetime
from dayrunner_core.itinerary import Answer, ItineraryStop, VehicleItinerary, itinerary_of
from dayrunner_core.model import NEVER
from dayrunner_core.rules.activity import Activity, activity_of
from dayrunner_core.rules.costs import prices_for
from dayrunner_core.rules.undo import AWAITING_RECOVERY
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Presence, State
from dayrunner_hosts.private.details import DetailBook
from dayrunner_web.answers.requests import local_time
from dayrunner_web.answers.waits import CourierWait, wait_of

PUBLISHED_NAMES = {"DetailedItinerary": "VehicleItinerary", "DetailedStop": "ItineraryStop"}
"""Clients generated from the OpenAPI document know each of these models by the name of its base."""

VehicleStage = Literal[Activity, "off"]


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


class DetailedStop(ItineraryStop):
    address: str | None = None
    """With `name` and `phone`: the sender's at a pickup or a return, and the recipient's at a delivery."""
    name: str | None = None
    phone: str | None = None
    notes: str | None = None
    reference: str | None = None
    recovery_from: str | None = None
    """For a pickup at a breakdown: the vehicle that the parcel is in."""
    opens_at: datetime | None = None
    due_at: datetime | None = None


class DetailedItinerary(VehicleItinerary):
    stops: tuple[DetailedStop, ...]
    shifts: tuple[ShiftStatus, ...]
    """In time order, until two days after each has ended."""
    status: VehicleStage
    silent: bool
    """A report has been overdue for `silent_minutes`, so other couriers are preferred."""
    last_seen_at: datetime | None
    """When the latest report came, to within a minute."""
    waiting: CourierWait | None
    """Why the courier does not set off yet."""
    now: datetime
    undo_minutes: float


def vehicle_stage(state: State, vehicle_id: str) -> VehicleStage:
    courier = state.courier_of(vehicle_id)
    return (courier and activity_of(courier, state.now)) or "off"


def detailed_itinerary(
    state: State, vehicle_id: str, details: DetailBook, with_prices: bool
) -> DetailedItinerary | None:
    """None if the operation knows no such vehicle."""
    itinerary, courier, settings = (
        itinerary_of(state, vehicle_id),
        state.courier_of(vehicle_id),
        state.settings,
    )
    if itinerary is None or courier is None:
        return None
    stops = tuple(_detailed_stop(state, stop, details) for stop in itinerary.stops)
    return DetailedItinerary(
        **vars(itinerary) | {"stops": stops},
        shifts=tuple(_shift_status(each, settings, with_prices) for each in state.couriers_of(vehicle_id)),
        status=vehicle_stage(state, vehicle_id),
        silent=courier.silent,
        last_seen_at=local_time(state.presence.get(vehicle_id, Presence()).heard_at, settings),
        waiting=wait_of(state, courier),
        now=to_datetime(state.clock_reading(time.time()), settings.zone),
        undo_minutes=settings.rules.undo_minutes,
    )


def _detailed_stop(state: State, stop: ItineraryStop, details: DetailBook) -> DetailedStop:
    if (job := state.jobs.get(stop.request_id or "")) is None:
        return DetailedStop(**vars(stop))
    texts, door = details.of(state.operation, job.id), "delivery" if stop.kind == "delivery" else "pickup"
    broken_down = [step.vehicle_id for step in job.history if step.what == AWAITING_RECOVERY]
    recovery_from = broken_down[-1] if broken_down and stop.kind == "pickup" and job.picked_up_at else None
    start = int(stop.service_start.timestamp())
    window = job.request.window_at("pickup" if stop.kind == "pickup" else "delivery", start)
    return DetailedStop(
        **vars(stop),
        **{name: texts.get(f"{door}_{name}") for name in ("address", "name", "phone") if not recovery_from},
        recovery_from=recovery_from,
        notes=texts.get("notes"),
        reference=texts.get("reference"),
        opens_at=local_time(window[0], state.settings),
        due_at=local_time(window[1], state.settings),
    )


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
