"""Couriers' reports on visits. What happened to a parcel outranks what the office decided meanwhile."""

from itertools import dropwhile

from dayrunner_core.inputs import commands
from dayrunner_core.inputs.commands import VisitReport
from dayrunner_core.journal import events
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.undo import AWAITING_RECOVERY, StandingReport, latest_report
from dayrunner_core.state import Courier, Job, State
from dayrunner_intake.lookup import named_courier, require_job, require_open, time_of
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry

REPEAT_WITHIN_S = 60
"""A failure that says nothing new, this soon after the last, is that report sent again."""


def progress(pending: PendingEntry, report: VisitReport) -> None:
    if (report.request_id is None) == (report.kind in ("pickup", "delivery", "return")):
        raise CommandRefused(
            "invalid", "request_id: a pickup, a delivery or a return needs one, and no other visit has one"
        )
    # An earlier report of this message may have cancelled, returned or reopened the request.
    state = pending.state if _needs_newest_state(pending, report) else pending.before
    courier, job = named_courier(state, report), None
    if report.request_id is not None:
        job = state.find_job(report.request_id) or require_job(pending, report.request_id)
    if state.closed:
        return
    if report.shift_start is None and len(state.shifts_of[report.vehicle_id]) > 1:
        courier = _shift_with_visit(state, report, job, courier)
    event = _as_event(pending, courier, report)
    pending.moved.add(report.vehicle_id)
    if job is not None and job.undone and job.undone[0] == report.kind and event.at < job.undone[1]:
        return  # It is the report that was taken back, sent again.
    if job is not None and courier.duty != "failed" and _has_recovered(state, job, report):
        pending.add_together([events.OutcomeOverruled(request_id=job.id, courier=courier.key)])
        state, job = pending.state, pending.state.jobs[job.id]
    if job is not None and _contradicts_the_office(state, courier, job, report, event.at):
        facts = _overruling(courier, job, replace(event, vehicle_itinerary_no=None), report.kind == "return")
        pending.add_together(_despite_a_breakdown(state, courier, job, event.at, facts))
        return
    if job is not None and report.type == "completion" and report.itinerary_no is None:
        _require_possible(state, courier, job, report)
    if job is None or _may_be_news(courier, job, report, event.at):
        pending.add(event)


def undo(pending: PendingEntry, report: commands.ReportUndo) -> None:
    state, at = pending.state, time_of(pending, report)
    at_work, job = named_courier(state, report), require_job(pending, report.request_id)
    latest, limit = latest_report(job), state.settings.rules.undo_minutes
    if _repeats_an_undo(job, latest, report, at):
        return
    if latest is None or (latest.kind, latest.step.vehicle_id) != (report.kind, report.vehicle_id):
        raise CommandRefused(
            "conflict", f"this vehicle's latest report on {job.id!r} is not of a {report.kind}"
        )
    if at > latest.step.at + 60 * limit:
        raise CommandRefused(
            "conflict", f"a report can be taken back for {limit:g} minutes; that time is over"
        )
    courier = _shift_with_visit(state, report, job, at_work)
    facts: list[events.Event] = [events.ReportUndone(courier=courier.key, request_id=job.id, at=at)]
    if job.reason == reasons.STRANDED:
        facts.insert(0, events.OutcomeOverruled(request_id=job.id, courier=courier.key))
    is_cancelled = job.cancelled_late or (job.returning and not job.undeliverable and report.kind == "pickup")
    if is_cancelled and not latest.failed:
        facts.append(events.RequestCancelled(request_id=job.id))
    pending.add_together(_despite_a_breakdown(state, courier, job, at, facts))


def _repeats_an_undo(job: Job, latest: StandingReport | None, report: commands.ReportUndo, at: int) -> bool:
    """An undo does not say which report it means, so a repeat must not take back another."""
    if job.undone is None:
        return False
    if latest is None or latest.kind != report.kind or at < latest.not_before:
        return job.undone[0] == report.kind or at < job.undone[1]
    return at < job.undone[1] or (latest.precedes_an_undo and job.undone[0] == report.kind)


def _needs_newest_state(pending: PendingEntry, report: VisitReport) -> bool:
    """Folding a message's earlier reports is slow, and the simulator's cannot contradict the office."""
    state = pending.before
    is_on_a_request = report.request_id is not None and not _is_simulated(state, report)
    return is_on_a_request or report.vehicle_id not in state.shifts_of


def _is_simulated(state: State, report: VisitReport) -> bool:
    return state.simulated and report.itinerary_no is not None


def _as_event(pending: PendingEntry, courier: Courier, report: VisitReport) -> events.CourierProgressed:
    return events.CourierProgressed(
        courier=courier.key,
        step="completion" if report.type == "failure" else report.type,
        kind="delivery" if report.kind == "return" else report.kind,
        request_id=report.request_id,
        at=time_of(pending, report),
        vehicle_itinerary_no=report.itinerary_no,
        failure=report.reason if report.type == "failure" else None,
    )


def _shift_with_visit(
    state: State, report: VisitReport | commands.ReportUndo, job: Job | None, at_work: Courier
) -> Courier:
    """An earlier shift may still be finishing while the next has begun, so look in the itinerary's order."""
    for courier in state.couriers_of(report.vehicle_id):
        if job is None and any(visit.kind == report.kind for visit in courier.visits_left):
            return courier
        if job is not None and job.courier == courier.key and job.closed_at is None:
            return courier
    return (
        at_work if at_work.shift.starts_at <= state.now else state.latest_begun(report.vehicle_id) or at_work
    )


def _contradicts_the_office(state: State, courier: Courier, job: Job, report: VisitReport, at: int) -> bool:
    """Whether the courier ended a stop that the state has as cancelled, given up or out of their reach."""
    if report.type not in ("completion", "failure") or _is_simulated(state, report):
        return False
    is_stranded, has_broken_down = job.reason == reasons.STRANDED, courier.duty == "failed"
    if job.picked_up_at is not None:
        is_done = report.kind == "pickup" or (job.closed_at is not None and not is_stranded)
        if is_done or _is_aboard_another(state, job, report):
            return False
    if report.kind == "return" and not job.returning:
        return False
    if report.type == "failure":
        still_open = replace(job, closed_at=None) if is_stranded else job
        is_unexpected = has_broken_down and _may_be_news(courier, still_open, report, at)
    else:
        is_unexpected = (
            has_broken_down or job.closed_at is not None or (job.returning and report.kind != "return")
        )
    return is_unexpected and any(step.vehicle_id == report.vehicle_id for step in job.history)


def _overruling(
    courier: Courier, job: Job, event: events.CourierProgressed, is_return: bool
) -> list[events.Event]:
    """The report, between the events that make room for it and a cancellation that still holds."""
    overruled = events.OutcomeOverruled(request_id=job.id, courier=courier.key)
    facts: list[events.Event] = []
    if job.closed_at is not None:
        facts.append(overruled)
    if job.returning and not is_return:
        facts.append(overruled)  # For a job that is open, this calls its return off.
    facts.append(event)
    if job.status == "cancelled" and event.kind != job.request.last_kind:
        facts.append(events.RequestCancelled(request_id=job.id))
    return facts


def _despite_a_breakdown(
    state: State, courier: Courier, job: Job, at: int, facts: list[events.Event]
) -> list[events.Event]:
    """Work from before a breakdown leaves it standing. Work after it shows that the vehicle moves again."""
    if courier.duty != "failed":
        return facts
    resumed = events.CourierResumed(courier=courier.key)
    if at < courier.free_at:
        return [resumed, *facts, events.VehicleFailed(courier=courier.key, place=courier.place)]
    return [resumed, *(each for each in stranded_with(state, courier) if each.request_id != job.id), *facts]


def stranded_with(state: State, courier: Courier) -> list[events.OutcomeOverruled]:
    """Puts the parcels that a breakdown left in the vehicle back on its route."""
    return [
        events.OutcomeOverruled(request_id=job.id, courier=courier.key)
        for job in state.finished.values()
        if job.reason == reasons.STRANDED and job.courier == courier.key
    ]


def _has_recovered(state: State, job: Job, report: VisitReport) -> bool:
    """Whether this vehicle was sent to fetch the parcel, and did, although the first has resumed."""
    if report.type != "completion" or not _is_aboard_another(state, job, report):
        return False
    since = list(dropwhile(lambda step: step.what != AWAITING_RECOVERY, job.history))
    holder = state.couriers[job.courier or ""].shift.vehicle_id
    return (
        bool(since)
        and since[0].vehicle_id == holder
        and any(step.vehicle_id == report.vehicle_id for step in since)
    )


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
