"""Routes for shifts, itineraries and couriers' tokens."""

import time
from datetime import datetime
from typing import Annotated

from fastapi import Query, Request

from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.commands import EndShift, PutShift
from dayrunner_core.inputs.fields import Id
from dayrunner_core.inputs.rows import ShiftRow
from dayrunner_core.itinerary import Answer
from dayrunner_monitor.access import CourierClaims
from dayrunner_monitor.api.dependencies import PathId, router_for, with_path_id
from dayrunner_monitor.api.operation_access import OperationAccess, OperatorAccess, SharedAccess
from dayrunner_monitor.itineraries import DetailedItinerary, detailed_itinerary
from dayrunner_monitor.problems import ProblemError

router = router_for("vehicles")


class ShiftTerms(ShiftRow):
    """A row of `vehicles.csv`. `capacity_<name>` fields limit the matching `load_<name>`."""

    id: Id | None = None  # type: ignore[assignment]


class CourierToken(Answer):
    token: str
    expires_at: datetime


@router.get("/{operation}/vehicles/{id:any}/itinerary")
async def read_itinerary(access: SharedAccess, vehicle_id: PathId) -> DetailedItinerary:
    access.require_vehicle(vehicle_id)
    return require_itinerary(access, vehicle_id)


@router.post("/{operation}/vehicles/{id:any}/token")
async def issue_token(
    access: OperatorAccess,
    request: Request,
    vehicle_id: PathId,
    hours: Annotated[float, Query(gt=0, le=24 * 366, description="How long it is valid.")] = 24,
) -> CourierToken:
    """A token for a driver app. It reaches only this vehicle's itinerary, requests and reports."""
    require_itinerary(access, vehicle_id)
    if not (secret := request.app.state.token):
        raise ProblemError(409, "couriers' tokens are signed with DAYRUNNER_TOKEN, which is not set")
    courier = CourierClaims(access.operation, vehicle_id, round(time.time() + 3600 * hours))
    return CourierToken(
        token=courier.token(secret), expires_at=to_datetime(courier.expires_at, access.state.settings.zone)
    )


@router.put("/{operation}/vehicles/{id:any}")
async def put_shift(access: OperatorAccess, vehicle_id: PathId, shift: ShiftTerms) -> DetailedItinerary:
    """Adds a shift, or replaces the vehicle's shift that has the same `shift_start`."""
    await access.submit(PutShift(**with_path_id(shift, vehicle_id)))
    return require_itinerary(access, vehicle_id)


@router.delete("/{operation}/vehicles/{id:any}")
async def end_shift(access: OperatorAccess, vehicle_id: PathId) -> DetailedItinerary:
    """The courier delivers what is aboard and gets no more."""
    await access.submit(EndShift(vehicle_id=vehicle_id))
    return require_itinerary(access, vehicle_id)


def require_itinerary(access: OperationAccess, vehicle_id: str) -> DetailedItinerary:
    found = detailed_itinerary(access.state, vehicle_id, with_prices=access.caller.courier is None)
    if found is None:
        raise ProblemError(404, f"no vehicle {vehicle_id!r}")
    return found
