"""Handles new, changed, cancelled, pinned and refused requests."""

from bisect import insort

from dayrunner_core.clock import midnight
from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.redirection import as_booked, keep_within_limits, reschedule_delivery, send_back
from dayrunner_core.journal import events
from dayrunner_core.model import Request, by_creation
from dayrunner_core.rules import reasons
from dayrunner_core.state import Job


def receive(change: Change, event: events.RequestReceived) -> None:
    state, request = change.state, event.request
    if request.id in state.jobs or request.id in state.finished:
        raise Overtaken(f"request {request.id!r} is already known")
    change.put_job(Job(request=request, submitted=request), "received")
    change.request_plan(request.id)
    if request.created_at >= midnight(state.now, state.settings.zone):
        insort(state.today, request, key=by_creation)
    state.tally.requests += 1


def amend(change: Change, event: events.RequestChanged) -> None:
    job, request = change.open_job(event.request.id), event.request
    if job.returning and not job.undeliverable:
        raise Overtaken(f"request {job.id!r} is cancelled")
    job = as_booked(job)
    if job.status != "aboard":
        change.release(job, "changed", request=request)
    elif request.delivery is None or _pickup_terms(request) != _pickup_terms(job.request):
        raise Overtaken(f"request {job.id!r} is aboard, so only its delivery can change")
    else:
        reschedule_delivery(change, change.put_job(job, "changed", request=request))
        keep_within_limits(change, job)


def cancel(change: Change, event: events.RequestCancelled) -> None:
    job = change.open_job(event.request_id)
    if job.undeliverable:
        change.put_job(job, "cancelled on its way back", undeliverable=False)
        return
    if job.returning:
        raise Overtaken(f"request {job.id!r} is already cancelled")
    if job.picked_up_at is None:
        if job.courier is not None:
            change.drop_stops(job.courier, job.id)
        change.close_job(job, "cancelled", reasons.CANCELLED, courier=None, cancelled_late=False)
        return
    send_back(change, job, cancelled_late=False)


def pin(change: Change, event: events.RequestPinned) -> None:
    job = change.open_job(event.request_id)
    holder = change.state.couriers[job.courier].shift.vehicle_id if job.courier else None
    step = "pinned" if event.vehicle_id else "unpinned"
    if event.vehicle_id in job.refused_by:
        raise Overtaken(f"vehicle {event.vehicle_id!r} has refused request {job.id!r}")
    if holder is not None and event.vehicle_id in (None, holder):
        change.put_job(job, step, pinned_to=event.vehicle_id)
    elif job.status == "aboard":
        raise Overtaken(f"request {job.id!r} is aboard vehicle {holder!r}")
    else:
        change.release(job, step, pinned_to=event.vehicle_id)


def refuse(change: Change, event: events.RequestRefused) -> None:
    job = change.open_job(event.request_id)
    if event.vehicle_id in job.refused_by:
        raise Overtaken(f"vehicle {event.vehicle_id!r} has already refused request {job.id!r}")
    refused_by = (*job.refused_by, event.vehicle_id)
    pinned_to = None if job.pinned_to == event.vehicle_id else job.pinned_to
    if job.courier and change.state.couriers[job.courier].shift.vehicle_id != event.vehicle_id:
        change.put_job(job, refused_by=refused_by, pinned_to=pinned_to)
    elif job.status == "aboard":
        raise Overtaken(f"request {job.id!r} is already aboard")
    else:
        change.release(job, "refused", refused_by=refused_by, pinned_to=pinned_to)


def flag_at_risk(change: Change, event: events.RequestAtRisk) -> None:
    job = change.open_job(event.request_id)
    if job.was_late if event.is_late else job.was_at_risk:
        raise Overtaken(f"request {job.id!r} is already known to be at risk")
    change.put_job(job, "at risk", was_at_risk=True, was_late=event.is_late)
    change.notify("at_risk", job.id)


def _pickup_terms(request: Request) -> tuple[object, ...]:
    return request.pickup, request.load, request.skills, request.collect_load, request.depot
