"""Completes a visit: frees the courier, and records the pickup, the delivery or the failed attempt."""

from dayrunner_core.fold.attempts import fail_attempt
from dayrunner_core.fold.change import Change
from dayrunner_core.fold.delays import propagate_delay
from dayrunner_core.fold.redirection import as_booked
from dayrunner_core.model import Visit
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.costs import is_in_use, lateness_at_stop_s
from dayrunner_core.rules.load import Cargo
from dayrunner_core.rules.undo import PICKED_UP
from dayrunner_core.state import Courier, Job


def complete(change: Change, courier: Courier, at: int, failure: str | None = None) -> Courier:
    """With a `failure`, the visit was made but no parcel changed hands."""
    leg = courier.leg
    assert leg is not None
    end = max(at, leg.arrived_at if courier.arrived else leg.set_off_at)
    start = leg.service_start if courier.arrived else max(end - leg.service_s, leg.set_off_at, leg.opens_at)
    start = min(start, end)
    done = replace(leg, arrived_at=min(leg.arrived_at, start), service_start=start, service_end=end)
    work, aboard = change.record_leg(courier, done, failed=failure is not None), courier.aboard
    cargo = Cargo.of(courier).after_depot(leg.depot)
    if leg.stop is not None and failure is None:
        cargo = Cargo.of(courier).after_visit(leg, change.state.jobs)
        job = change.state.jobs[leg.stop.request_id]
        if leg.kind == "delivery":
            aboard = tuple(request_id for request_id in aboard if request_id != job.id)
            _deliver(change, job, done)
        else:
            aboard = aboard if job.request.delivery is None else (*aboard, job.id)
            _collect(change, job, done)
    courier = change.put_courier(
        courier,
        place=leg.place,
        free_at=end,
        leg=None,
        arrived=False,
        aboard=aboard,
        load=cargo.load,
        collected=cargo.collected,
        setup_s=leg.setup_s,
        work=work,
        legs_done=courier.legs_done + 1,
        has_worked=is_in_use(courier),
        has_rested=courier.has_rested or leg.kind == "break",
    )
    if leg.stop is not None and failure is not None:
        fail_attempt(change, courier, change.state.jobs[leg.stop.request_id], leg.stop.kind, end, failure)
    return propagate_delay(change, change.state.couriers[courier.key], end - leg.service_end)


def _collect(change: Change, job: Job, visit: Visit) -> None:
    job = job if job.returning else as_booked(job)
    at, late_s = visit.service_start, lateness_at_stop_s(job, visit)
    change.notify("picked_up", job.id)
    if job.request.delivery is None:
        change.close_job(job, "served", picked_up_at=at, late_s=late_s)
        return
    change.put_job(
        job,
        PICKED_UP,
        status="aboard",
        picked_up_at=job.picked_up_at or at,
        collected_from=job.collected_from if job.picked_up_at else visit.place,
        ride_started_at=visit.service_end,
        late_s=late_s,
    )


def _deliver(change: Change, job: Job, visit: Visit) -> None:
    if job.undeliverable:
        change.close_job(job, "unserved", reasons.DELIVERY_FAILED, late_s=0)
    elif job.returning:
        change.close_job(job, "cancelled", reasons.RETURNED, late_s=0)
    else:
        late_s = lateness_at_stop_s(job := as_booked(job), visit)
        change.close_job(job, "served", delivered_at=visit.service_start, late_s=late_s)
