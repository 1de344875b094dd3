"""Following an operation or a vehicle as server-sent events."""

from typing import Annotated, Any

from fastapi import Header, Request
from fastapi.responses import StreamingResponse

from dayrunner_monitor.api.dependencies import PathId, router_for
from dayrunner_monitor.api.operation_access import OperationAccess, OperatorAccess, SharedAccess
from dayrunner_monitor.api.vehicles import require_itinerary
from dayrunner_monitor.problems import ProblemError
from dayrunner_monitor.streams import MAX_STREAMS_PER_KEY, Streams

router = router_for("events")

_STREAM: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"content": {"text/event-stream": {}}}},
}


@router.get("/{operation}/events", **_STREAM)
async def follow_operation(
    access: OperatorAccess, request: Request, last_event_id: Annotated[int | None, Header()] = None
) -> StreamingResponse:
    """Events named `operation`, `request` and `itinerary`, each with what the matching GET answers.

    The stream begins with all that is open. With `Last-Event-ID`, it adds the requests that ended since.
    """
    return _stream(access, request, None, last_event_id)


@router.get("/{operation}/vehicles/{id:any}/events", **_STREAM)
async def follow_vehicle(access: SharedAccess, request: Request, vehicle_id: PathId) -> StreamingResponse:
    """An `itinerary` event at once, and another at each change."""
    access.require_vehicle(vehicle_id)
    require_itinerary(access, vehicle_id)
    return _stream(access, request, vehicle_id, None)


def _stream(
    access: OperationAccess, request: Request, vehicle_id: str | None, since: int | None
) -> StreamingResponse:
    streams: Streams = request.app.state.streams
    key, courier = (access.state.operation, vehicle_id), access.caller.courier
    if streams.is_full(key):
        raise ProblemError(429, f"{MAX_STREAMS_PER_KEY} streams of this are open", {"Retry-After": "5"})
    events = streams.follow(
        key, since, expired=lambda: courier is not None and courier.expired, with_prices=courier is None
    )
    return StreamingResponse(events, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
