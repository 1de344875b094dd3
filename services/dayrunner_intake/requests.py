"""Submitting, changing, cancelling and pinning requests."""

from dataclasses import replace

from dayrunner_core import limits
from dayrunner_core.clock import to_seconds
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.journal import events
from dayrunner_core.model import Request
from dayrunner_core.rules.asap import is_asap_by_default
from dayrunner_core.travel import travel_for
from dayrunner_intake.area import require_in_area
from dayrunner_intake.changes import changed_terms, require_delivery_in_shift
from dayrunner_intake.lookup import require_courier, require_job, require_open
from dayrunner_intake.pending_entry import CLOCK_SKEW_S, CommandRefused, PendingEntry


def as_submitted(pending: PendingEntry, request_id: str) -> Request | None:
    if job := pending.before.find_job(request_id):
        return job.submitted
    return pending.submitted.get(request_id) or pending.deferred_requests.get(request_id)


def submit(pending: PendingEntry, command: commands.SubmitRequest) -> None:
    request = command.resolve(pending.before.settings, pending.now)
    known = as_submitted(pending, command.id)
    if command.asap is None and not request.has_times:
        request = replace(request, asap=known.asap if known else _is_asap_by_default(pending, request))
    if known is None:
        known = _receive(pending, request)
    elif replace(request, created_at=known.created_at) != known or (
        command.created_at is not None and abs(request.created_at - known.created_at) > CLOCK_SKEW_S
    ):
        raise CommandRefused("conflict", f"request {command.id!r} is already known, with other content")
    _cancel_when_due(pending, known, command)


def change(pending: PendingEntry, command: commands.ChangeRequest) -> None:
    job = require_job(pending, command.id)
    request = changed_terms(job, command, pending.before.settings)
    if request != job.terms:
        require_open(job)
        _require_known_places(pending, request)
        require_delivery_in_shift(pending.state, job, request)
        pending.add_checked(events.RequestChanged(request=request))
    _cancel_when_due(pending, request, command)


def cancel(pending: PendingEntry, command: commands.CancelRequest) -> None:
    fact = events.RequestCancelled(request_id=command.id)
    if pending.state.find_job(command.id) is None and (deferred := as_submitted(pending, command.id)):
        pending.add(events.FactDeferred(until=deferred.created_at, fact=fact))
        return
    job = require_job(pending, command.id)
    if (job.returning and not job.undeliverable) or job.status == "cancelled":
        return
    require_open(job)
    pending.add(fact)


def pin(pending: PendingEntry, command: commands.PinRequest) -> None:
    job = require_job(pending, command.id)
    if command.vehicle_id == job.pinned_to:
        return
    require_open(job)
    if command.vehicle_id is not None:
        require_courier(pending.state, command.vehicle_id)
    pending.add_checked(events.RequestPinned(request_id=job.id, vehicle_id=command.vehicle_id))


def retry(pending: PendingEntry, command: commands.RetryRequest) -> None:
    require_open(job := require_job(pending, command.id))
    if not job.attempts:
        raise CommandRefused("conflict", f"request {job.id!r} has had no failed attempt")
    if job.returning or job.retry_at:
        pending.add_checked(events.RequestChanged(request=job.terms))


def reject(pending: PendingEntry, command: commands.RejectRow) -> None:
    raise CommandRefused("invalid", command.reason)


def _is_asap_by_default(pending: PendingEntry, request: Request) -> bool:
    state = pending.before
    shifts = (courier.shift for courier in state.couriers.values())
    is_same_day = state.today and request.created_at < state.day_ends_at
    return is_asap_by_default(request, shifts, (state.today[0] if is_same_day else request).created_at)


def _receive(pending: PendingEntry, request: Request) -> Request:
    pending.require_running()
    _require_known_places(pending, request)
    if pending.open_requests + len(pending.submitted) >= limits.MAX_OPEN_REQUESTS:
        raise CommandRefused("limit", f"the operation already has {limits.MAX_OPEN_REQUESTS:,} open requests")
    if request.created_at > pending.now and not pending.is_ahead(request.created_at):
        request = replace(request, created_at=pending.now)
    pending.submitted[request.id] = request
    pending.add_at(request.created_at, events.RequestReceived(request=request))
    return request


def _require_known_places(pending: PendingEntry, request: Request) -> None:
    if request.depot and request.depot not in pending.before.depots:
        raise CommandRefused("invalid", f"depot: {request.depot!r} is not known; declare the depot first")
    travel_for(pending.before).require_measurable(request)
    require_in_area(pending, "pickup_", request.pickup)
    require_in_area(pending, "delivery_", request.delivery)


def _cancel_when_due(pending: PendingEntry, request: Request, row: RequestRow) -> None:
    if row.cancelled_at is None or request.id in pending.before.finished:
        return
    at = max(to_seconds(row.cancelled_at, pending.before.settings.zone), request.created_at)
    pending.add_at(at, events.RequestCancelled(request_id=request.id))
