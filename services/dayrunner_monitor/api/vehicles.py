"""The fleet's side: shifts, itineraries, couriers' tokens and their reports."""

import time
from datetime import datetime
from typing import Annotated

from fastapi import Body, Query, Request
from pydantic import Field

from dayrunner_core.clock import to_datetime
from dayrunner_core.commands import CourierReport, EndShift, PutShift
from dayrunner_core.itinerary import Answer, VehicleItinerary, itinerary_of
from dayrunner_core.rows import Id, ShiftRow
from dayrunner_monitor.access import CourierPass
from dayrunner_monitor.api.desk import Desk, OperatorDesk, SharedDesk, Stored, forbidden
from dayrunner_monitor.api.plumbing import BATCH, BY_SHAPE, LIST, ONE, PathId, router_for, with_path_id
from dayrunner_monitor.outlook import find_job
from dayrunner_monitor.problems import ProblemError

router = router_for("vehicles")

Report = Annotated[CourierReport, Field(discriminator="type")]
Reports = Annotated[Annotated[Report, ONE] | Annotated[list[Report], BATCH, LIST], BY_SHAPE]


class ShiftTerms(ShiftRow):
    """A row of `vehicles.csv`. `capacity_<name>` fields limit the matching `load_<name>`."""

    id: Id | None = None  # type: ignore[assignment]


class CourierToken(Answer):
    token: str
    expires_at: datetime


@router.post("/{operation}/reports")
async def report(desk: SharedDesk, body: Annotated[Reports, Body()]) -> Stored:
    """What couriers saw and did: one report, or a list, judged as a list of requests is.

    Reports may be skipped, repeated or out of order. One that a later one has overtaken is `ignored`.
    """
    reports = body if isinstance(body, list) else [body]
    if desk.caller.courier:
        for each in reports:
            _require_own(desk, each)
    return await desk.submit_all(reports)


@router.get("/{operation}/vehicles/{id:any}/itinerary")
async def read_itinerary(desk: SharedDesk, vehicle_id: PathId) -> VehicleItinerary:
    desk.require_vehicle(vehicle_id)
    return itinerary(desk, vehicle_id)


@router.post("/{operation}/vehicles/{id:any}/token")
async def issue_token(
    desk: OperatorDesk,
    request: Request,
    vehicle_id: PathId,
    hours: Annotated[float, Query(gt=0, le=24 * 366, description="How long it is valid.")] = 24,
) -> CourierToken:
    """A token for a driver app. It reaches only this vehicle's itinerary, requests and reports."""
    itinerary(desk, vehicle_id)
    if not (secret := request.app.state.token):
        raise ProblemError(409, "couriers' tokens are signed with DAYRUNNER_TOKEN, which is not set")
    courier = CourierPass(desk.operation, vehicle_id, round(time.time() + 3600 * hours))
    return CourierToken(
        token=courier.token(secret), expires_at=to_datetime(courier.expires_at, desk.state.settings.zone)
    )


@router.put("/{operation}/vehicles/{id:any}")
async def put_shift(desk: OperatorDesk, vehicle_id: PathId, shift: ShiftTerms) -> VehicleItinerary:
    """Adds a shift, or replaces the vehicle's shift that has the same `shift_start`."""
    await desk.submit(PutShift(**with_path_id(shift, vehicle_id)))
    return itinerary(desk, vehicle_id)


@router.delete("/{operation}/vehicles/{id:any}")
async def end_shift(desk: OperatorDesk, vehicle_id: PathId) -> VehicleItinerary:
    """The courier delivers what is aboard and gets no more."""
    await desk.submit(EndShift(vehicle_id=vehicle_id))
    return itinerary(desk, vehicle_id)


def itinerary(desk: Desk, vehicle_id: str) -> VehicleItinerary:
    found = itinerary_of(desk.state, vehicle_id)
    if found is None:
        raise ProblemError(404, f"no vehicle {vehicle_id!r}")
    return found


def _require_own(desk: Desk, report: CourierReport) -> None:
    """A request that has since moved on still counts as theirs: they may have the parcel in hand."""
    desk.require_vehicle(report.vehicle_id)
    if (request_id := getattr(report, "request_id", None)) is not None:
        job = find_job(desk.state, request_id)
        if job is None or all(step.vehicle_id != report.vehicle_id for step in job.history):
            raise forbidden()
