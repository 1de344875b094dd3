"""Routes for submitting, reading, changing, cancelling and pinning requests."""

from typing import Annotated

from fastapi import Body

from dayrunner_core.inputs.commands import CancelRequest, ChangeRequest, PinRequest, SubmitRequest
from dayrunner_core.inputs.fields import Id
from dayrunner_core.settings import Strict
from dayrunner_monitor.answers import RequestStatus, request_status
from dayrunner_monitor.api.dependencies import BATCH, BY_SHAPE, LIST, ONE, PathId, router_for, with_path_id
from dayrunner_monitor.api.operation_access import OperationAccess, OperatorAccess, SharedAccess, Stored
from dayrunner_monitor.problems import ProblemError

router = router_for("requests")

Submission = Annotated[Annotated[SubmitRequest, ONE] | Annotated[list[SubmitRequest], BATCH, LIST], BY_SHAPE]


class RequestPatch(ChangeRequest):
    """The fields to replace; null clears one."""

    id: Id | None = None  # type: ignore[assignment]


class Pin(Strict):
    vehicle_id: Id | None
    """Null unpins the request."""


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


@router.get("/{operation}/requests/{id:any}")
async def read_request(access: SharedAccess, request_id: PathId) -> RequestStatus:
    """Status, estimated times and history. A finished request can be read for two days."""
    if access.caller.courier is None:
        return _status(access, request_id)
    status = request_status(access.state, request_id)
    access.require_vehicle(status.vehicle_id if status else None)
    assert status is not None
    own_steps = tuple(step for step in status.history if step.vehicle_id in (None, status.vehicle_id))
    return status.model_copy(update={"history": own_steps})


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


def _status(access: OperationAccess, request_id: str) -> RequestStatus:
    status = request_status(access.state, request_id)
    if status is None:
        raise ProblemError(404, f"no request {request_id!r} is open or ended in the last two days")
    return status
