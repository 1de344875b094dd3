"""Following an operation or a vehicle as server-sent events."""

from typing import Annotated, Any

from fastapi import Header, Request, Response
from fastapi.responses import StreamingResponse

from dayrunner_web.api.dependencies import PathId, router_for
from dayrunner_web.api.operation_access import OperationAccess, ReaderAccess, SharedAccess
from dayrunner_web.api.vehicles import require_itinerary
from dayrunner_web.problems import ProblemError
from dayrunner_web.streams import EVENT_STREAM, MAX_STREAMS_PER_KEY, refusal_for

router = router_for("events")

_TOKEN = {
    "name": "token",
    "in": "query",
    "description": "A read-only token or a courier's, for a client that cannot send headers.",
    "schema": {"type": "string"},
}
"""The guard reads it, so no route takes it as an argument."""
_STREAM: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"content": {EVENT_STREAM: {}}}},
    "openapi_extra": {"parameters": [_TOKEN]},
}


@router.get("/{operation}/events", **_STREAM)
async def follow_operation(
    request: Request, access: ReaderAccess, last_event_id: Annotated[int | None, Header()] = None
) -> Response:
    """Events named `operation`, `request` and `itinerary`, each with what the matching GET answers.

    The stream begins with all that is open. With `Last-Event-ID`, it adds the requests that ended since.
    """
    return _stream(request, access, None, last_event_id)


@router.get("/{operation}/vehicles/{id:any}/events", **_STREAM)
async def follow_vehicle(request: Request, access: SharedAccess, vehicle_id: PathId) -> Response:
    """An `itinerary` event at once, and another at each change."""
    access.require_vehicle(vehicle_id)
    require_itinerary(access, vehicle_id)
    return _stream(request, access, vehicle_id, None)


def _stream(request: Request, access: OperationAccess, vehicle_id: str | None, since: int | None) -> Response:
    streams, tokens = access.site.streams, access.site.tokens
    key, claims = (access.state.operation, vehicle_id), access.caller.claims
    if streams.is_full(key):
        problem = ProblemError(429, f"{MAX_STREAMS_PER_KEY} streams of this are open", {"Retry-After": "5"})
        return refusal_for(request, problem)
    events = streams.follow(
        key,
        since,
        expired=lambda: claims is not None and not tokens.is_valid(claims),
        with_prices=access.caller.vehicle_id is None,
    )
    return StreamingResponse(events, media_type=EVENT_STREAM, headers={"X-Accel-Buffering": "no"})
