"""Brings back a live operation whose clock ran ahead. What couriers did meanwhile stays done."""

from dayrunner_core.clock import midnight
from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.corrections import end_wait
from dayrunner_core.fold.handover import move_work
from dayrunner_core.fold.operation import plan_everything_again
from dayrunner_core.journal import events
from dayrunner_core.model import Request, Visit
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.state import Courier, Job

CLOCK_SOURCE = "clock"
"""The source of a live clock's entries. Their sequence is the time."""


def set_clock_back(change: Change, event: events.ClockSetBack) -> None:
    state = change.state
    if event.at >= state.now:
        raise Overtaken("the clock is not ahead")
    ahead_s, state.now = state.now - event.at, event.at
    state.sequences[CLOCK_SOURCE] = event.at
    state.day_ends_at = midnight(event.at, state.settings.zone, days_later=1)
    state.opened_at = min(state.opened_at, event.at)
    state.today = [_made_by(request, event.at) for request in state.today]
    state.memory, state.wake_at, state.retime_at = "", None, None
    state.presence, state.report_due_at = {}, {}
    for job in [job for job in state.finished.values() if _ran_out_of_time(job, event.at)]:
        change.reopen_job(job, "reopened", status="waiting", courier=None)
    for courier in list(state.couriers.values()):
        _rewind(change, courier, ahead_s)
    for courier in [each for each in state.couriers.values() if each.aboard or each.leg]:
        present = state.latest_begun(courier.shift.vehicle_id)
        if courier.shift.starts_at > event.at and present and present.duty != "failed":
            has_moved = bool(courier.leg or courier.legs_done)
            move_work(change, courier, present, goes_on=has_moved and not present.leg)
    for job in list(state.jobs.values()):
        request, submitted = _made_by(job.request, event.at), _made_by(job.submitted, event.at)
        attempts = tuple(each._replace(at=min(each.at, event.at)) for each in job.attempts)
        times = {"request": request, "submitted": submitted, "attempts": attempts, "undone": None}
        job = change.put_job(job, "", **times, was_at_risk=False, was_late=False)
        if job.retry_at or (job.returning and job.request.deliver_after > event.at):
            end_wait(change, job, "")
        elif job.status == "assigned" and not _is_under_way(change, job):
            change.release(job)  # It may have been given to a shift of the wrong day.
    plan_everything_again(change)


def _made_by(request: Request, at: int) -> Request:
    return replace(request, created_at=min(request.created_at, at))


def _ran_out_of_time(job: Job, since: int) -> bool:
    was_given_up = (
        job.status == "unserved" and job.picked_up_at is None and job.reason != reasons.PICKUP_FAILED
    )
    return was_given_up and (job.closed_at or 0) > since


def _is_under_way(change: Change, job: Job) -> bool:
    leg = change.state.couriers[job.courier or ""].leg
    return leg is not None and leg.request_id == job.id


def _rewind(change: Change, courier: Courier, ahead_s: int) -> None:
    now, work = change.state.now, courier.work
    change.reschedule(
        courier,
        free_at=min(courier.free_at, max(now, courier.shift.starts_at)),
        leg=courier.leg and _earlier(courier.leg, ahead_s, now),
        itinerary=(),
        departures=(),
        issued_at=min(courier.issued_at, now),
        last_seen=None,
        silent=False,
        work=work._replace(
            began_at=work.began_at and min(work.began_at, now), ended_at=min(work.ended_at, now)
        ),
    )


def _earlier(leg: Visit, by_s: int, now: int) -> Visit:
    """A leg that began before the clock went wrong keeps its departure."""
    set_off_at = leg.set_off_at if leg.set_off_at <= now else leg.set_off_at - by_s
    arrived_at = min(leg.arrived_at, max(now, set_off_at + leg.drive_s))
    start = max(arrived_at, leg.opens_at if leg.stop else arrived_at)
    times = {"arrived_at": arrived_at, "service_start": start, "service_end": start + leg.service_s}
    return replace(leg, set_off_at=set_off_at, opens_at=min(leg.opens_at, start), **times)
