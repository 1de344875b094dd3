"""Routes for shifts and itineraries."""

from typing import Annotated

from fastapi import Query

from dayrunner_core.inputs.commands import EndShift, PutShift, ResumeShift, SendCourier
from dayrunner_core.inputs.fields import Id, Moment
from dayrunner_core.inputs.rows import ShiftRow
from dayrunner_web.answers.itineraries import DetailedItinerary, detailed_itinerary
from dayrunner_web.api.dependencies import PathId, router_for, with_path_id
from dayrunner_web.api.operation_access import OperationAccess, OperatorAccess, SharedAccess
from dayrunner_web.problems import ProblemError

router = router_for("vehicles")


class ShiftTerms(ShiftRow):
    """A row of `vehicles.csv`. `capacity_<name>` fields limit the matching `load_<name>`."""

    id: Id | None = None  # type: ignore[assignment]


@router.get("/{operation}/vehicles/{id:any}/itinerary")
async def read_itinerary(access: SharedAccess, vehicle_id: PathId) -> DetailedItinerary:
    access.require_vehicle(vehicle_id)
    return require_itinerary(access, vehicle_id)


@router.post("/{operation}/vehicles/{id:any}/send")
async def send_courier(access: OperatorAccess, vehicle_id: PathId) -> DetailedItinerary:
    """The courier leaves now. The requests on the route stay with them, and are held back no longer."""
    await access.submit(SendCourier(vehicle_id=vehicle_id))
    return require_itinerary(access, vehicle_id)


@router.post("/{operation}/vehicles/{id:any}/resume")
async def resume_shift(access: OperatorAccess, vehicle_id: PathId) -> DetailedItinerary:
    """After a breakdown or an early end. Parcels that were stranded in the vehicle are planned again."""
    await access.submit(ResumeShift(vehicle_id=vehicle_id))
    return require_itinerary(access, vehicle_id)


@router.put("/{operation}/vehicles/{id:any}")
async def put_shift(access: OperatorAccess, vehicle_id: PathId, shift: ShiftTerms) -> DetailedItinerary:
    """Adds a shift, or replaces the vehicle's shift that has the same `shift_start`."""
    await access.submit(PutShift(**with_path_id(shift, vehicle_id)))
    return require_itinerary(access, vehicle_id)


@router.delete("/{operation}/vehicles/{id:any}")
async def end_shift(
    access: OperatorAccess, vehicle_id: PathId, shift_start: Annotated[Moment | None, Query()] = None
) -> DetailedItinerary:
    """The courier delivers what is aboard and gets no more. `shift_start` names a later shift."""
    await access.submit(EndShift(vehicle_id=vehicle_id, shift_start=shift_start))
    return require_itinerary(access, vehicle_id)


def require_itinerary(access: OperationAccess, vehicle_id: str) -> DetailedItinerary:
    found = detailed_itinerary(
        access.state, vehicle_id, access.site.details, with_prices=access.caller.vehicle_id is None
    )
    if found is None:
        raise ProblemError(404, f"no vehicle {vehicle_id!r}")
    return found
