"""Handles an operation's opening, settings and closing, its uploads, and the passing of time."""

from bisect import insort

from dayrunner_core.clock import midnight
from dayrunner_core.errors import InputError
from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.delays import notice_delay
from dayrunner_core.fold.requests import receive
from dayrunner_core.fold.tallies import add_to_day
from dayrunner_core.journal import events
from dayrunner_core.limits import LONGEST_WAIT_S, RETENTION_S
from dayrunner_core.model import NEVER, by_creation
from dayrunner_core.pace import Pace
from dayrunner_core.rules import reasons, workdays
from dayrunner_core.state import Job, State

SWEEP_EVERY_S = 60
FORGET_EVERY_S = 3_600
MAX_VEHICLES_REMEMBERED = 10_000


def open_operation(change: Change, event: events.OperationOpened) -> None:
    state = change.state
    if state.opened:
        raise Overtaken("the operation is already open")
    state.opened, state.now, state.opened_at, state.settings = True, event.at, event.at, event.settings
    state.clock_mode, state.simulated, state.seed = event.clock, event.simulated, event.seed
    state.day_ends_at = midnight(event.at, event.settings.zone, days_later=1)
    state.lesson_no += 1


def close_operation(change: Change, event: events.OperationClosed) -> None:
    state = change.state
    for courier in list(state.couriers.values()):
        if courier.leg or courier.route or courier.itinerary:
            stopped = change.cut_leg(courier, state.now)
            change.put_courier(stopped, route=(), itinerary=(), aboard=(), load={}, collected={})
    for deferred in state.deferred:
        # A deferred request was acknowledged, so it needs an outcome too.
        if isinstance(fact := deferred.fact, events.RequestReceived) and fact.request.id not in state.jobs:
            receive(change, fact)
            change.events.append(fact)
    for job in list(state.jobs.values()):
        pending = job.reason in ("", reasons.POSTPONED)
        change.close_job(job, "unserved", reasons.OPERATION_CLOSED if pending else job.reason)
    state.deferred, state.unscheduled = [], {}
    state.closed = True


def change_settings(change: Change, event: events.SettingsChanged) -> None:
    state = change.state
    state.opened_with, state.settings = state.opened_with or state.settings, event.settings
    if not event.settings.rules.learn_pace:
        state.pace, state.timings = Pace(), []
    plan_everything_again(change)


def plan_everything_again(change: Change) -> None:
    for job in [change.state.jobs[request_id] for request_id in change.state.waiting]:
        change.put_job(job, reason="")
    for courier in [courier for courier in change.state.couriers.values() if courier.route]:
        change.request_plan(courier=change.reschedule(courier).key)
    change.request_plan()


def count_refusal(change: Change, event: events.InputRefused) -> None:
    tally = change.state.tally
    tally.dead_letters += 1
    if event.rejected_id is not None:
        tally.requests += 1
        tally.rejected += 1
        add_to_day(change.state, workdays.day_of(change.state.now, change.state.settings.zone), rejected=1)


def defer(change: Change, event: events.FactDeferred) -> None:
    insort(change.state.deferred, event, key=lambda deferred: deferred.until)


def record_history(change: Change, event: events.HistoryRecorded) -> None:
    state = change.state
    day_began_at = midnight(state.now, state.settings.zone)
    for request in event.requests:
        if request.created_at < day_began_at:
            state.unlearned.append(request)
        else:
            insort(state.today, request, key=by_creation)
    state.lesson_no += 1


def extend_matrix(change: Change, event: events.MatrixExtended) -> None:
    try:
        change.state.matrix = change.state.matrix.extended(event.first, event.rows)
    except InputError as error:
        raise Overtaken(str(error)) from None


def tick(change: Change, event: events.ClockTicked) -> None:
    state = change.state
    before, state.now = state.now, max(state.now, event.at)
    if state.wake_at is not None and state.wake_at <= state.now:
        state.wake_at = None
        change.request_plan()
    if state.retime_at is not None and state.retime_at <= state.now:
        state.retime_at = None
        change.retime_all()
    if state.now >= state.day_ends_at:
        state.day_ends_at = midnight(state.now, state.settings.zone, days_later=1)
        state.unlearned += state.today
        state.today = []
        state.lesson_no += 1
    if before // SWEEP_EVERY_S != state.now // SWEEP_EVERY_S:
        _give_up_on_expired(change)
        if not event.idle:
            # A paced clock jumps ahead, and reports for the time that it skips arrive only after the tick.
            _notice_delays(change, reported_until=before if state.clock_mode == "paced" else state.now)
    if before // FORGET_EVERY_S != state.now // FORGET_EVERY_S:
        _forget_before(state, state.now - RETENTION_S)


def _notice_delays(change: Change, reported_until: int) -> None:
    for courier in [each for each in change.state.couriers.values() if each.leg or each.itinerary]:
        notice_delay(change, courier, reported_until)


def _give_up_on_expired(change: Change) -> None:
    state = change.state
    for job in [state.jobs[request_id] for request_id in state.waiting]:
        if job.reason and state.now > _expiry(state, job):
            reason = reasons.CROWDED_OUT if job.reason == reasons.POSTPONED else job.reason
            change.close_job(job, "unserved", reason)


def _expiry(state: State, job: Job) -> int:
    request, rules = job.request, state.settings.rules
    if request.deadline == NEVER:
        return workdays.servable_from(request) + LONGEST_WAIT_S
    if rules.deadlines == "hard":
        return request.deadline
    return max(request.deadline, request.created_at) + round(60 * rules.give_up_minutes)


def _forget_before(state: State, horizon: int) -> None:
    state.finished = {key: job for key, job in state.finished.items() if (job.closed_at or 0) >= horizon}
    state.notices = [notice for notice in state.notices if notice.at >= horizon]
    for key, courier in list(state.couriers.items()):
        over_at = courier.ends_at if courier.duty == "on" else courier.free_at
        if over_at < horizon and not courier.has_stops:
            del state.couriers[key], state.revisions[key]
            state.unscheduled.pop(key, None)
            state.disturbed.pop(key, None)
            state.report_due_at.pop(key, None)
            vehicle_id = courier.shift.vehicle_id
            past = state.past_itineraries.pop(vehicle_id, 0) + courier.itinerary_no
            if others := [other for other in state.shifts_of.pop(vehicle_id) if other != key]:
                state.shifts_of[vehicle_id] = others
            else:
                state.presence.pop(vehicle_id, None)
            # It outlasts the vehicle's shifts, as over a weekend. The vehicle gone longest makes room.
            state.past_itineraries[vehicle_id] = past
            if len(state.past_itineraries) > MAX_VEHICLES_REMEMBERED:
                del state.past_itineraries[next(iter(state.past_itineraries))]
