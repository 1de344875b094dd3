"""Couriers' reports on visits. What happened to a parcel outranks what the office decided meanwhile."""

from dayrunner_core.inputs import commands
from dayrunner_core.inputs.commands import VisitReport
from dayrunner_core.journal import events
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.undo import UNDONE, latest_report
from dayrunner_core.state import Courier, Job, State
from dayrunner_intake.lookup import reporting_courier, require_job, require_open, time_of
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry

REPEAT_WITHIN_S = 60
"""A failure that says nothing new, this soon after the last, is that report sent again."""
NO_ITINERARY = -1
"""Stands for an `itinerary_no` that is no longer the vehicle's."""


def progress(pending: PendingEntry, report: VisitReport) -> None:
    if (report.request_id is None) == (report.kind in ("pickup", "delivery", "return")):
        raise CommandRefused(
            "invalid", "request_id: a pickup, a delivery or a return needs one, and no other visit has one"
        )
    # An earlier report of this message may have cancelled, returned or reopened the request.
    state = pending.state if _needs_newest_state(pending, report) else pending.before
    courier, job = reporting_courier(state, report), None
    if report.request_id is not None:
        job = state.find_job(report.request_id) or require_job(pending, report.request_id)
    if state.closed:
        return
    if report.shift_start is None and len(state.shifts_of[report.vehicle_id]) > 1:
        courier = _shift_with_visit(state, report, job, courier)
    event = _as_event(pending, state, courier, report)
    pending.moved.add(report.vehicle_id)
    if job is not None and _contradicts_the_office(state, courier, job, report):
        pending.add_together(
            _corrected(state, courier, job, replace(event, itinerary_no=None), report.kind == "return")
        )
        return
    if job is not None and report.type == "completion" and report.itinerary_no is None:
        _require_possible(state, courier, job, report)
    if job is None or _may_be_news(courier, job, report, event.at):
        pending.add(event)


def undo(pending: PendingEntry, report: commands.ReportUndo) -> None:
    state = pending.state
    reporting_courier(state, report)
    job = require_job(pending, report.request_id)
    latest, limit = latest_report(job), state.settings.rules.undo_minutes
    if latest is None or (latest.kind, latest.step.vehicle_id) != (report.kind, report.vehicle_id):
        if any(step.what == UNDONE and step.vehicle_id == report.vehicle_id for step in job.history):
            return  # The same report, sent again.
        raise CommandRefused(
            "conflict", f"this vehicle's latest report on {job.id!r} is not of a {report.kind}"
        )
    if time_of(pending, report) > latest.step.at + 60 * limit:
        raise CommandRefused(
            "conflict", f"a report can be taken back for {limit:g} minutes; that time is over"
        )
    courier = _shift_with_visit(state, report, job, reporting_courier(state, report))
    facts: list[events.Event] = [events.ReportUndone(courier=courier.key, request_id=job.id)]
    is_cancelled = job.cancelled_late or (job.returning and not job.undeliverable and report.kind == "pickup")
    if is_cancelled and not latest.failed:
        facts.append(events.RequestCancelled(request_id=job.id))
    pending.add_together(facts)


def _needs_newest_state(pending: PendingEntry, report: VisitReport) -> bool:
    """Folding a message's earlier reports is slow, and the simulator's cannot contradict the office."""
    state = pending.before
    is_simulated = state.simulated and report.itinerary_no is not None
    return report.vehicle_id not in state.shifts_of or (report.request_id is not None and not is_simulated)


def _as_event(
    pending: PendingEntry, state: State, courier: Courier, report: VisitReport
) -> events.CourierProgressed:
    itinerary_no = report.itinerary_no
    if itinerary_no is not None:
        is_current = itinerary_no == state.itinerary_no(report.vehicle_id)
        itinerary_no = courier.itinerary_no if is_current else NO_ITINERARY
    return events.CourierProgressed(
        courier=courier.key,
        step="completion" if report.type == "failure" else report.type,
        kind="delivery" if report.kind == "return" else report.kind,
        request_id=report.request_id,
        at=time_of(pending, report),
        itinerary_no=itinerary_no,
        failure=report.reason if report.type == "failure" else None,
    )


def _shift_with_visit(
    state: State, report: VisitReport | commands.ReportUndo, job: Job | None, at_work: Courier
) -> Courier:
    """An earlier shift may still be finishing while the next has begun. One that has not begun comes last."""
    shifts = state.couriers_of(report.vehicle_id)
    for courier in (at_work, *shifts):
        if job is None and any(visit.kind == report.kind for visit in courier.visits_left):
            return courier
        if job is not None and job.courier == courier.key and job.closed_at is None:
            return courier
    return (
        at_work if at_work.shift.starts_at <= state.now else state.latest_begun(report.vehicle_id) or at_work
    )


def _contradicts_the_office(state: State, courier: Courier, job: Job, report: VisitReport) -> bool:
    """Whether a parcel changed hands that the state has as cancelled, given up or out of reach."""
    is_simulated = state.simulated and report.itinerary_no is not None
    if report.type != "completion" or is_simulated or (report.kind == "return" and not job.returning):
        return False
    if job.reason == reasons.STRANDED or job.closed_at is None:
        is_unexpected = job.closed_at is not None or courier.duty == "failed" or job.returning
        is_done = report.kind == "pickup" and job.picked_up_at is not None
        is_planned = report.kind == "return" and job.closed_at is None and courier.duty != "failed"
        if is_done or is_planned or not is_unexpected or _is_aboard_another(state, job, report):
            return False
    elif job.picked_up_at is not None:
        return False
    return any(step.vehicle_id == report.vehicle_id for step in job.history)


def _corrected(
    state: State, courier: Courier, job: Job, event: events.CourierProgressed, is_return: bool
) -> list[events.Event]:
    """The report, between the events that make room for it and those that still hold afterwards."""
    before: list[events.Event] = []
    after: list[events.Event] = []
    if courier.duty == "failed":
        before.append(events.CourierResumed(courier=courier.key))
        if event.at < courier.free_at:  # It was done before the breakdown, and reported after.
            after.append(events.VehicleFailed(courier=courier.key, place=courier.place))
        else:
            before += (each for each in stranded_with(state, courier) if each.request_id != job.id)
    overruled = events.OutcomeOverruled(request_id=job.id, courier=courier.key)
    before += [overruled] * ((job.closed_at is not None) + (job.returning and not is_return))
    if job.status == "cancelled" and event.kind != job.request.last_kind:
        after.insert(0, events.RequestCancelled(request_id=job.id))
    return [*before, event, *after]


def stranded_with(state: State, courier: Courier) -> list[events.OutcomeOverruled]:
    """Puts the parcels that a breakdown left in the vehicle back on its route."""
    return [
        events.OutcomeOverruled(request_id=job.id, courier=courier.key)
        for job in state.finished.values()
        if job.reason == reasons.STRANDED and job.courier == courier.key
    ]


def _is_aboard_another(state: State, job: Job, report: VisitReport) -> bool:
    holder = state.couriers[job.courier] if job.status == "aboard" and job.courier else None
    return holder is not None and holder.shift.vehicle_id != report.vehicle_id


def _require_possible(state: State, courier: Courier, job: Job, report: VisitReport) -> None:
    """Refuse a completion that cannot be true, so that the courier knows."""
    if courier.duty == "failed":
        return
    if job.picked_up_at is None:
        require_open(job)
    if _is_aboard_another(state, job, report):
        raise CommandRefused("conflict", f"request {job.id!r} is aboard another vehicle")
    if report.kind == "return" and not job.returning:
        raise CommandRefused("conflict", f"request {job.id!r} is not on its way back; report a failure first")


def _may_be_news(courier: Courier, job: Job, report: VisitReport, at: int) -> bool:
    """The fold recognises other repeats, but would take these for a return or for a further attempt."""
    if job.closed_at is not None or (report.kind != "pickup" and job.returning != (report.kind == "return")):
        return False
    last = job.attempts[-1] if job.attempts else None
    if last is None or (last.kind, last.vehicle_id) != (report.kind, report.vehicle_id):
        return True
    if report.type == "completion":
        return True
    if report.at is not None:
        return at > last.at
    is_under_way = courier.leg is not None and courier.leg.request_id == job.id
    if report.type != "failure" or is_under_way:
        return True
    return report.reason != last.reason or at > last.at + REPEAT_WITHIN_S
