"""Routes for a quote before booking, and for booking a whole file of orders."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import Query, Request

from dayrunner_core.errors import InputError
from dayrunner_core.inputs.batches import batches
from dayrunner_core.inputs.commands import SubmitRequest
from dayrunner_core.inputs.fields import Id
from dayrunner_core.itinerary import Answer
from dayrunner_core.limits import MAX_ID_CHARS, MAX_MESSAGE_BYTES
from dayrunner_core.rules import reasons
from dayrunner_web.answers.requests import local_time
from dayrunner_web.api.dependencies import router_for
from dayrunner_web.api.operation_access import OperatorAccess
from dayrunner_web.problems import ProblemError

router = router_for("bookings")

_FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    }
}


class QuotedRequest(SubmitRequest):
    id: Id | None = None  # type: ignore[assignment]


class Quote(Answer):
    feasible: bool
    """Whether a courier could take it now, and be on time."""
    pickup_at: datetime | None
    """With `delivery_at`: the earliest times. Unless it is `asap`, it may be served up to its deadline."""
    delivery_at: datetime | None
    late_minutes: float
    extra_cost: float | None
    """What it would add to the plan's cost, with any delay to others."""
    vehicle_id: str | None
    reason: str | None
    """Why no courier could take it."""
    explanation: str | None


class UploadResult(Answer):
    accepted: int
    refused: dict[str, str]
    """By request id, why it was not booked. The others were."""
    notes: tuple[str, ...]
    """How the file was read, such as which columns were ignored."""


@router.post("/{operation}/quotes")
async def quote_request(access: OperatorAccess, request: QuotedRequest) -> Quote:
    """Books nothing and reserves nothing. The request needs no id."""
    state = access.state
    try:
        offer = await access.site.tools.quote(state, request)
    except InputError as error:
        raise ProblemError(409 if state.closed else 422, str(error)) from None
    return Quote(
        feasible=offer.vehicle_id is not None and not offer.late_s,
        pickup_at=local_time(offer.pickup_at, state.settings),
        delivery_at=local_time(offer.delivery_at, state.settings),
        late_minutes=round(offer.late_s / 60, 2),
        extra_cost=None if offer.extra_cost is None else round(offer.extra_cost, 3),
        vehicle_id=offer.vehicle_id,
        reason=offer.reason or None,
        explanation=reasons.EXPLANATIONS.get(offer.reason),
    )


@router.post("/{operation}/files", openapi_extra=_FILE_BODY)
async def upload_orders(
    access: OperatorAccess,
    request: Request,
    name: Annotated[str, Query(max_length=MAX_ID_CHARS, description="For messages.")] = "the file",
    day: Annotated[
        date | None, Query(alias="date", description="For times without one. Default: today.")
    ] = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> UploadResult:
    """The body is a CSV, Excel or JSON file like `requests.csv`. A fault in it books nothing."""
    options = {"date": day, "date_order": date_order, "decimal": decimal}
    try:
        upload = await access.site.tools.read_orders(access.state, name, await request.body(), options)
    except InputError as error:
        raise ProblemError(422, str(error)) from None
    refused: dict[str, str] = {}
    commands = (SubmitRequest(**row.model_dump(exclude_unset=True)) for row in upload.rows)
    for batch in batches(commands, MAX_MESSAGE_BYTES // 2):
        refused |= {batch[each.index].id: each.reason for each in (await access.try_each(batch)).refused}
    return UploadResult(accepted=len(upload.rows) - len(refused), refused=refused, notes=tuple(upload.notes))
