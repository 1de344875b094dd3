"""Changes where or when a parcel is taken: back to its sender, to the same door again, or on as booked."""

from typing import Any

from dayrunner_core.fold.change import Change
from dayrunner_core.model import ALWAYS, NEVER, Request, Stop
from dayrunner_core.records import replace
from dayrunner_core.rules.load import first_overload, plans_to_unload
from dayrunner_core.rules.position import cargo_at, origin
from dayrunner_core.state import Job


def send_back(change: Change, job: Job, **changes: Any) -> None:
    redirect(change, job, "returning", _return_request(change, job), returning=True, retry_at=None, **changes)


def redirect(change: Change, job: Job, step: str, request: Request, **changes: Any) -> None:
    """Plan the job by `request`, and remember the customer's own terms."""
    changes |= {"request": request, "booked": None if job.terms == job.submitted else job.terms}
    if job.status != "aboard":
        change.release(job, step, **changes)
        return
    job = change.put_job(job, step, **changes)
    reschedule_delivery(change, job)
    _deliver_last(change, job)
    keep_within_limits(change, job)


def as_booked(job: Job) -> Job:
    """The job without its return, or its wait for another attempt."""
    if not (job.returning or job.retry_at):
        return job
    return replace(job, request=job.terms, booked=None, returning=False, undeliverable=False, retry_at=None)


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


def reschedule_delivery(change: Change, job: Job) -> None:
    """Keep the delivery's position in the route, but drop any drive or times based on its old terms."""
    assert job.courier is not None
    stop, before = Stop(job.id, "delivery"), change.state.couriers[job.courier]
    route = before.route if stop in before.route else (stop, *before.route)
    change.put_courier(change.drop_stops(job.courier, job.id), route=route, via=before.via)
    change.request_plan(job.id)


def _deliver_last(change: Change, job: Job) -> None:
    """A return or a further attempt waits behind the other stops for as long as there is room."""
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


def keep_within_limits(change: Change, job: Job) -> None:
    """The parcel may now need a longer drive, so what its courier has not collected is planned again."""
    courier = change.state.couriers[job.courier or ""]
    if min(courier.shift.max_metres, courier.shift.max_working_s) < NEVER:
        change.release_uncollected(courier)
