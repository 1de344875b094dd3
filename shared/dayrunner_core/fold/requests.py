"""Handles new, changed, cancelled, pinned and refused requests."""

from bisect import insort

from dayrunner_core.clock import midnight
from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.journal import events
from dayrunner_core.model import ALWAYS, NEVER, Request, Stop, by_creation
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.load import first_overload, plans_to_unload
from dayrunner_core.rules.position import cargo_at, origin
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
    if job.returning:
        raise Overtaken(f"request {job.id!r} is cancelled")
    if job.status != "aboard":
        change.release(job, "changed", request=request)
    elif request.delivery is None or _pickup_terms(request) != _pickup_terms(job.request):
        raise Overtaken(f"request {job.id!r} is aboard, so only its delivery can change")
    else:
        _reschedule_delivery(change, change.put_job(job, "changed", request=request))
        _keep_within_limits(change, job)


def cancel(change: Change, event: events.RequestCancelled) -> None:
    job = change.open_job(event.request_id)
    if job.returning:
        raise Overtaken(f"request {job.id!r} is already cancelled")
    if job.picked_up_at is None:
        if job.courier is not None:
            change.drop_stops(job.courier, job.id)
        change.close_job(job, "cancelled", reasons.CANCELLED, courier=None)
        return
    request = _return_request(change, job)
    if job.status == "aboard":
        job = change.put_job(job, "returning", request=request, returning=True)
        _reschedule_delivery(change, job)
        _deliver_last(change, job)
        _keep_within_limits(change, job)
    else:
        change.release(job, "returning", request=request, returning=True)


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


def _pickup_terms(request: Request) -> tuple[object, ...]:
    return request.pickup, request.load, request.skills, request.collect_load, request.depot


def _return_request(change: Change, job: Job) -> Request:
    carrier = change.state.couriers.get(job.courier or "")
    # A snapshot of the first release has no `collected_from`.
    depot = carrier.shift.start if carrier else job.request.pickup
    return replace(
        job.request,
        delivery=job.collected_from or job.submitted.pickup or depot,
        delivery_s=job.request.pickup_s,
        deliver_after=ALWAYS,
        due_at=NEVER,
        max_ride_s=NEVER,
        delivery_windows=(),
        delivery_setup_s=job.request.pickup_setup_s,
        collect_load={},
        asap=False,
    )


def _reschedule_delivery(change: Change, job: Job) -> None:
    """Keep the delivery's position in the route, but drop any drive or times based on its old terms."""
    assert job.courier is not None
    stop, before = Stop(job.id, "delivery"), change.state.couriers[job.courier]
    route = before.route if stop in before.route else (stop, *before.route)
    change.put_courier(change.drop_stops(job.courier, job.id), route=route, via=before.via)
    change.request_plan(job.id)


def _deliver_last(change: Change, job: Job) -> None:
    """A return has no deadline, so it waits behind the other stops for as long as there is room."""
    state = change.state
    courier, returned = state.couriers[job.courier or ""], Stop(job.id, "delivery")
    others = tuple(stop for stop in courier.route if stop != returned)
    cargo, via = cargo_at(courier, origin(courier, state.jobs, state.now), state.jobs), dict(courier.via)
    place = courier.route.index(returned)
    if returned in via and place < len(others):
        via.setdefault(others[place], via.pop(returned))
    index = first_overload(courier, cargo, others, via, state.jobs, plans_to_unload(courier, state.jobs))
    index = len(others) if index is None else index
    change.put_courier(courier, route=(*others[:index], returned, *others[index:]), via=tuple(via.items()))


def _keep_within_limits(change: Change, job: Job) -> None:
    """The parcel may now need a longer drive, so what its courier has not collected is planned again."""
    courier = change.state.couriers[job.courier or ""]
    if min(courier.shift.max_metres, courier.shift.max_working_s) < NEVER:
        change.release_uncollected(courier)
