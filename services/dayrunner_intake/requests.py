"""Submitting, changing, cancelling and pinning requests."""

from dataclasses import replace

from pydantic import ValidationError

from dayrunner_core import commands, events, limits
from dayrunner_core.clock import to_datetime, to_seconds
from dayrunner_core.errors import explain
from dayrunner_core.model import ALWAYS, NEVER, Request
from dayrunner_core.rows import RequestRow
from dayrunner_core.settings import Settings
from dayrunner_core.travel import require_measurable
from dayrunner_intake.area import require_in_area
from dayrunner_intake.draft import CLOCK_SKEW_S, Draft, Refusal
from dayrunner_intake.lookup import find_job, require_courier, require_job


def as_submitted(draft: Draft, request_id: str) -> Request | None:
    if job := find_job(draft.before, request_id):
        return job.submitted
    return draft.submitted.get(request_id) or draft.announced.get(request_id)


def submit(draft: Draft, command: commands.SubmitRequest) -> None:
    request = command.resolve(draft.before.settings, draft.now)
    known = as_submitted(draft, command.id)
    if known is None:
        known = _receive(draft, request)
    elif replace(request, created_at=known.created_at) != known or (
        command.created_at is not None and abs(request.created_at - known.created_at) > CLOCK_SKEW_S
    ):
        raise Refusal("conflict", f"request {command.id!r} is already known, with other content")
    _cancel_when_due(draft, known, command)


def change(draft: Draft, command: commands.ChangeRequest) -> None:
    job, settings = require_job(draft, command.id), draft.before.settings
    named = command.model_dump(exclude_unset=True, exclude={"type"})
    try:
        row = RequestRow.model_validate(_as_fields(job.request, settings) | named)
    except ValidationError as error:
        raise Refusal("invalid", explain(error)) from None
    request = row.resolve(settings, job.request.created_at)
    if request.created_at != job.request.created_at:
        raise Refusal("invalid", "created_at: cannot be changed")
    if request != job.request:
        if job.closed_at is not None:
            raise Refusal("conflict", f"request {job.id!r} is already {job.status}")
        _require_places_in_area(draft, request)
        draft.attempt(events.RequestChanged(request=request))
    _cancel_when_due(draft, request, command)


def cancel(draft: Draft, command: commands.CancelRequest) -> None:
    fact = events.RequestCancelled(request_id=command.id)
    if find_job(draft.state, command.id) is None and (ahead := as_submitted(draft, command.id)):
        draft.add(events.FactDeferred(until=ahead.created_at, fact=fact))
        return
    job = require_job(draft, command.id)
    if job.returning or job.status == "cancelled":
        return
    if job.closed_at is not None:
        raise Refusal("conflict", f"request {job.id!r} is already {job.status}")
    draft.add(fact)


def pin(draft: Draft, command: commands.PinRequest) -> None:
    job = require_job(draft, command.id)
    if command.vehicle_id == job.pinned_to:
        return
    if job.closed_at is not None:
        raise Refusal("conflict", f"request {job.id!r} is already {job.status}")
    if command.vehicle_id is not None:
        require_courier(draft.state, command.vehicle_id)
    draft.attempt(events.RequestPinned(request_id=job.id, vehicle_id=command.vehicle_id))


def reject(draft: Draft, command: commands.RejectRow) -> None:
    raise Refusal("invalid", command.reason)


def _receive(draft: Draft, request: Request) -> Request:
    draft.require_running()
    _require_places_in_area(draft, request)
    if draft.open_requests + len(draft.submitted) >= limits.MAX_OPEN_REQUESTS:
        raise Refusal("limit", f"the operation already has {limits.MAX_OPEN_REQUESTS:,} open requests")
    if request.created_at > draft.now and not draft.is_ahead(request.created_at):
        request = replace(request, created_at=draft.now)
    draft.submitted[request.id] = request
    draft.add_at(request.created_at, events.RequestReceived(request=request))
    return request


def _require_places_in_area(draft: Draft, request: Request) -> None:
    require_measurable(request, draft.before.settings.travel, draft.before.matrix)
    require_in_area(draft, "pickup_", request.pickup)
    require_in_area(draft, "delivery_", request.delivery)


def _cancel_when_due(draft: Draft, request: Request, row: RequestRow) -> None:
    if row.cancelled_at is None or request.id in draft.before.finished:
        return
    at = max(to_seconds(row.cancelled_at, draft.before.settings.zone), request.created_at)
    draft.add_at(at, events.RequestCancelled(request_id=request.id))


def _as_fields(request: Request, settings: Settings) -> dict[str, object]:
    """The row that would resolve to this request."""
    fields: dict[str, object] = {
        "pickup_minutes": request.pickup_s / 60,
        "delivery_minutes": request.delivery_s / 60,
        "max_ride_minutes": None if request.max_ride_s == NEVER else request.max_ride_s / 60,
        "skills": request.skills,
        "priority": request.priority,
    }
    axes = ("lat", "lon") if settings.travel.geographic else ("x", "y")
    for end, place in (("pickup", request.pickup), ("delivery", request.delivery)):
        fields |= {f"{end}_{axis}": value for axis, value in zip(axes, place or (), strict=False)}
    for name in ("ready_at", "pickup_by", "deliver_after", "due_at"):
        if (at := getattr(request, name)) not in (ALWAYS, NEVER):
            fields[name] = to_datetime(at, settings.zone)
    return fields | {f"load_{name}" if name else "load": amount for name, amount in request.load.items()}
