"""Routes for submitting, reading, changing, cancelling, pinning and tracking requests."""

import time
from datetime import datetime
from typing import Annotated

from fastapi import Body, Request

from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.commands import (
    CancelRequest,
    ChangeRequest,
    PinRequest,
    RetryRequest,
    SubmitRequest,
)
from dayrunner_core.inputs.fields import Id
from dayrunner_core.itinerary import Answer
from dayrunner_core.rules.activity import vehicle_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.settings import Strict
from dayrunner_core.state import Job
from dayrunner_web.answers.requests import RequestStatus, find_any_job, job_status, with_details
from dayrunner_web.api.dependencies import BATCH, BY_SHAPE, LIST, ONE, Hours, PathId, router_for, with_path_id
from dayrunner_web.api.operation_access import OperationAccess, OperatorAccess, SharedAccess, Stored
from dayrunner_web.links import StoredLink
from dayrunner_web.problems import ProblemError

router = router_for("requests")

Submission = Annotated[Annotated[SubmitRequest, ONE] | Annotated[list[SubmitRequest], BATCH, LIST], BY_SHAPE]


class RequestPatch(ChangeRequest):
    """The fields to replace; null clears one."""

    id: Id | None = None  # type: ignore[assignment]


class Pin(Strict):
    vehicle_id: Id | None
    """Null unpins the request."""


class CustomerLink(Answer):
    url: str
    expires_at: datetime


@router.post("/{operation}/requests")
async def submit_requests(
    access: OperatorAccess, body: Annotated[Submission, Body()]
) -> RequestStatus | Stored:
    """One request is answered with its status, a list with a count.

    Sending a request again is harmless; the same id with other content is a conflict. A list with a
    malformed item is refused whole. Otherwise each item stands alone: if any is refused, the answer has
    the status of the first and lists them all, and the others are stored.
    """
    if isinstance(body, list):
        return await access.submit_all(body)
    await access.submit(body)
    return _status(access, body.id)


@router.put("/{operation}/requests/{id:any}/pin")
async def pin_request(access: OperatorAccess, request_id: PathId, pin: Pin) -> RequestStatus:
    """Only this vehicle may take the request, until it refuses."""
    await access.submit(PinRequest(id=request_id, vehicle_id=pin.vehicle_id))
    return _status(access, request_id)


@router.post("/{operation}/requests/{id:any}/retry")
async def retry_request(access: OperatorAccess, request_id: PathId) -> RequestStatus:
    """After a failed attempt: ends the wait for the next, or calls off the return."""
    await access.submit(RetryRequest(id=request_id))
    return _status(access, request_id)


@router.post("/{operation}/requests/{id:any}/tracking")
async def issue_link(
    access: OperatorAccess, request: Request, request_id: PathId, hours: Hours = 168
) -> CustomerLink:
    """A page for the customer. It also stops working a day after the request has ended."""
    _require_job(access, request_id)
    link = StoredLink(
        operation=access.operation, request_id=request_id, expires_at=round(time.time() + 3_600 * hours)
    )
    url = access.site.url(request, f"track/{await access.site.links.issue(link)}")
    return CustomerLink(url=url, expires_at=to_datetime(link.expires_at, access.state.settings.zone))


@router.delete("/{operation}/requests/{id:any}/contact")
async def erase_contact(access: OperatorAccess, request_id: PathId) -> RequestStatus:
    """Erases its names, phones, addresses and notes. The reference and the coordinates stay."""
    _require_job(access, request_id)
    await access.site.details.erase(access.operation, request_id, int(time.time()))
    access.site.streams.note_details(access.state, request_id)
    return _status(access, request_id)


@router.get("/{operation}/requests/{id:any}")
async def read_request(access: SharedAccess, request_id: PathId) -> RequestStatus:
    """Status, estimated times and history. A finished request can be read for two days."""
    if access.caller.vehicle_id is None:
        return _status(access, request_id)
    job = access.state.find_job(request_id)
    access.require_vehicle(vehicle_of(job, access.state) if job else None)
    status = _status(access, request_id)
    steps = tuple(step for step in status.history if step.vehicle_id in (None, status.vehicle_id))
    attempts = tuple(each for each in status.attempts if each.vehicle_id == status.vehicle_id)
    return status.model_copy(update={"history": steps, "attempts": attempts})


@router.patch("/{operation}/requests/{id:any}")
async def change_request(access: OperatorAccess, request_id: PathId, patch: RequestPatch) -> RequestStatus:
    """Once the parcel is aboard, only its delivery can change."""
    await access.submit(ChangeRequest(**with_path_id(patch, request_id)))
    return _status(access, request_id)


@router.delete("/{operation}/requests/{id:any}")
async def cancel_request(access: OperatorAccess, request_id: PathId) -> RequestStatus:
    """A parcel that is already aboard goes back to its sender."""
    await access.submit(CancelRequest(id=request_id))
    return _status(access, request_id)


def _require_job(access: OperationAccess, request_id: str) -> Job:
    if (job := find_any_job(access.state, request_id)) is None:
        raise ProblemError(404, f"no request {request_id!r} is open or ended in the last two days")
    return job


def _status(access: OperationAccess, request_id: str) -> RequestStatus:
    status = job_status(access.state, _require_job(access, request_id), Estimates(access.state))
    return with_details(status, access.site.details.of(access.operation, request_id))
