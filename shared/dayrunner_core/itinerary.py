"""A courier's itinerary as a driver app reads it, over HTTP and on the assignments topic."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.fields import place_fields
from dayrunner_core.model import ReportedKind, Visit
from dayrunner_core.rules.estimates import expected_visits
from dayrunner_core.state import Courier, State

Coordinate = Annotated[float | None, Field(exclude_if=lambda value: value is None)]


class Answer(BaseModel):
    """The base of API responses and published messages. Later releases may add fields."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Located(Answer):
    """Has `lat` and `lon`, or `x` and `y`, as the operation's travel model does."""

    lat: Coordinate = None
    lon: Coordinate = None
    x: Coordinate = None
    y: Coordinate = None


class ItineraryStop(Located):
    """A drive and what is done at its end. Times that the courier has not reported are estimates."""

    request_id: str | None
    kind: ReportedKind
    progress: Literal["planned", "driving", "arrived"]
    set_off_at: datetime
    arrived_at: datetime
    service_start: datetime
    service_end: datetime
    distance_km: float
    estimated: bool
    """The road server could not be asked, so the drive follows a straight line."""
    shape: str
    """The road as an encoded polyline; empty for a straight line."""
    depot: str | None = None
    """The depot where it loads or unloads; "" for the shift's start, in an operation without depots."""


class VehicleItinerary(Answer):
    operation: str
    vehicle_id: str
    itinerary_no: int
    """Rises each time that the vehicle's stops are planned or timed anew."""
    duty: Literal["on", "off", "failed"]
    aboard: tuple[str, ...]
    """Ids of the requests collected and not yet delivered."""
    stops: tuple[ItineraryStop, ...]
    """What is left to do, starting with the leg under way and going on into later shifts."""


def itinerary_of(state: State, vehicle_id: str) -> VehicleItinerary | None:
    """None if the operation knows no such vehicle."""
    current = state.courier_of(vehicle_id)
    if current is None:
        return None
    visits = enumerate(expected_visits(state, vehicle_id))
    return VehicleItinerary(
        operation=state.operation,
        vehicle_id=vehicle_id,
        itinerary_no=state.itinerary_no(vehicle_id),
        duty=current.duty,
        aboard=current.aboard,
        stops=tuple(_stop(state, courier, visit, is_first=not index) for index, (courier, visit) in visits),
    )


def _stop(state: State, courier: Courier, visit: Visit, is_first: bool) -> ItineraryStop:
    settings, zone, job = state.settings, state.settings.zone, state.jobs.get(visit.request_id or "")
    return ItineraryStop(
        **place_fields(visit.place, settings),
        request_id=visit.request_id,
        kind=job.reported_kind(visit.kind) if job else visit.kind,
        progress="planned" if not (is_first and courier.leg) else "arrived" if courier.arrived else "driving",
        set_off_at=to_datetime(visit.set_off_at, zone),
        arrived_at=to_datetime(visit.arrived_at, zone),
        service_start=to_datetime(visit.service_start, zone),
        service_end=to_datetime(visit.service_end, zone),
        distance_km=visit.metres / 1000,
        estimated=visit.estimated,
        shape=visit.shape,
        depot=visit.depot,
    )
