"""Puts right what the state had wrong: a mis-tap, or an outcome that the courier's work contradicts."""

from itertools import dropwhile

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.progress import release_overload
from dayrunner_core.fold.redirection import as_booked, reschedule_delivery
from dayrunner_core.journal import events
from dayrunner_core.model import ALWAYS, Request, Stop, StopKind, add_load
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.costs import lateness_s
from dayrunner_core.rules.undo import AWAITING_RECOVERY, PICKED_UP, UNDONE, latest_report
from dayrunner_core.state import Courier, Job


def overrule(change: Change, event: events.OutcomeOverruled) -> None:
    courier, job = change.working_courier(event.courier), change.state.find_job(event.request_id)
    if job is not None and job.status == "aboard" and job.courier != courier.key:
        _take_over(change, courier, job)
    elif job is not None and job.closed_at is None and job.returning:
        _plan_as_booked(change, replace(job, cancelled_late=not job.undeliverable), "return called off")
    elif job is not None and job.reason == reasons.STRANDED:
        _put_back_aboard(change, courier, job, "reopened")
    elif job is not None and job.closed_at is not None and job.picked_up_at is None:
        changes = {"status": "waiting", "courier": None, "cancelled_late": job.status == "cancelled"}
        change.reopen_job(job, "reopened", **changes)
        change.request_plan(job.id)
    else:
        raise Overtaken(f"request {event.request_id!r} has no outcome that a report could change")


def undo(change: Change, event: events.ReportUndone) -> None:
    state = change.state
    courier, job = change.working_courier(event.courier), state.find_job(event.request_id)
    if job is None or (report := latest_report(job)) is None:
        raise Overtaken(f"request {event.request_id!r} has no report to take back")
    if report.failed and job.closed_at is not None and job.reason != reasons.PICKUP_FAILED:
        raise Overtaken(f"request {job.id!r} is already {job.status}")
    job = replace(job, undone=(report.kind, event.at))
    change.undone.append((job.id, len(change.legs)))
    if report.failed:
        _undo_failure(change, courier, replace(job, attempts=job.attempts[:-1]), report.kind == "pickup")
    else:
        kind: StopKind = "pickup" if report.kind == "pickup" else "delivery"
        courier = _without_collection(change, courier, job.request, kind)
        stops = max(courier.work.stops - (not job.request.is_loading(kind)), 0)
        courier = change.put_courier(courier, work=courier.work._replace(stops=stops))
        if kind == "pickup":
            _undo_pickup(change, courier, job)
        else:
            _put_back_aboard(change, courier, replace(job, late_s=_lateness_of_pickup_s(job)), UNDONE)
    release_overload(change, state.couriers[courier.key])


def _take_over(change: Change, courier: Courier, job: Job) -> None:
    """The courier has fetched the parcel from the vehicle that the state has it in."""
    holder = change.drop_stops(job.courier or "", job.id)
    aboard = tuple(key for key in holder.aboard if key != job.id)
    change.put_courier(holder, aboard=aboard, load=add_load(holder.load, job.request.load, -1))
    _carry(change, courier, change.put_job(job, PICKED_UP, courier=courier.key, told=courier.key))


def _undo_failure(change: Change, courier: Courier, job: Job, was_pickup: bool) -> None:
    if was_pickup:
        _fetch_next(change, courier, job if job.returning else as_booked(job))
    elif job.undeliverable and job.request.deliver_after == ALWAYS:
        _plan_as_booked(change, job, UNDONE)
    else:
        end_wait(change, job, UNDONE)


def end_wait(change: Change, job: Job, step: str) -> None:
    """The next attempt may be made at once. A parcel that is going back still does."""
    if job.returning:
        _plan_anew(change, replace(job, request=replace(job.request, deliver_after=ALWAYS)), step)
    else:
        _plan_as_booked(change, job, step)


def _undo_pickup(change: Change, courier: Courier, job: Job) -> None:
    if job.id in courier.aboard:
        aboard = tuple(key for key in courier.aboard if key != job.id)
        courier = change.put_courier(
            courier, aboard=aboard, load=add_load(courier.load, job.request.load, -1)
        )
    steps = [step.what for step in job.history]
    was_recovery = AWAITING_RECOVERY in dropwhile(lambda what: what != PICKED_UP, reversed(steps))
    if not was_recovery:
        job = replace(as_booked(job), picked_up_at=None, collected_from=None, ride_started_at=None, late_s=0)
        if AWAITING_RECOVERY in steps:  # It never was in the vehicle that broke down.
            pickup = {
                name: getattr(job.submitted, name)
                for name in ("pickup", "ready_at", "pickup_by", "pickup_windows")
            }
            job = replace(job, request=replace(job.request, **pickup))
    _fetch_next(change, courier, job)


def _fetch_next(change: Change, courier: Courier, job: Job) -> None:
    """The courier is at the pickup, or about to be, so the request stays with them."""
    if job.closed_at is not None:
        job = change.reopen_job(job, "", status="waiting", courier=None)
    job = change.release(job, "" if courier.duty == "on" else UNDONE)
    if courier.duty == "on":
        job = change.put_job(job, UNDONE, status="assigned", courier=courier.key)
        courier = change.state.couriers[courier.key]
        change.reschedule(courier, route=(*job.stops, *courier.route))


def _put_back_aboard(change: Change, courier: Courier, job: Job, step: str) -> None:
    job = change.reopen_job(job, step, status="aboard", courier=courier.key, told=courier.key)
    _carry(change, courier, job)


def _carry(change: Change, courier: Courier, job: Job) -> None:
    change.reschedule(
        courier,
        aboard=(*courier.aboard, job.id),
        load=add_load(courier.load, job.request.load),
        route=(Stop(job.id, "delivery"), *courier.route),
    )
    change.request_plan(job.id, courier.key)


def _plan_as_booked(change: Change, job: Job, step: str) -> None:
    _plan_anew(change, as_booked(job), step)


def _plan_anew(change: Change, job: Job, step: str) -> None:
    """The delivery comes next, since the courier is at its door."""
    if job.status != "aboard":
        change.release(job, step)
        return
    reschedule_delivery(change, change.put_job(job, step))
    courier, stop = change.state.couriers[job.courier or ""], Stop(job.id, "delivery")
    change.put_courier(courier, route=(stop, *(other for other in courier.route if other != stop)))


def _without_collection(change: Change, courier: Courier, request: Request, kind: StopKind) -> Courier:
    """Takes off what the stop took on for a depot, unless that has been unloaded since."""
    if (taken := request.collected(kind)) is None or request.depot not in courier.collected:
        return courier
    collected = courier.collected | {request.depot: add_load(courier.collected[request.depot], taken, -1)}
    return change.put_courier(courier, load=add_load(courier.load, taken, -1), collected=collected)


def _lateness_of_pickup_s(job: Job) -> int:
    at = job.picked_up_at or 0
    return lateness_s(at, job.terms.window_at("pickup", at)[1], 0)
