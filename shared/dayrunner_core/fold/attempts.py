"""What follows a failed pickup or delivery: another attempt, a return, or the end of the request."""

from dayrunner_core.fold.change import Change
from dayrunner_core.fold.redirection import as_booked, redirect, send_back
from dayrunner_core.model import Request, StopKind
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.undo import failed_step
from dayrunner_core.state import Attempt, Courier, Job, State

MAX_ATTEMPTS_KEPT = 30  # A return is tried without limit.


def fail_attempt(change: Change, courier: Courier, job: Job, kind: StopKind, at: int, reason: str) -> None:
    state = change.state
    attempt = Attempt(at, job.reported_kind(kind), courier.shift.vehicle_id, reason)
    job = change.put_job(
        job, failed_step(attempt.kind), attempts=(*job.attempts, attempt)[-MAX_ATTEMPTS_KEPT:]
    )
    state.tally.failed_attempts += 1
    change.notify("attempt_failed", job.id)
    retry_at = at + round(60 * state.settings.rules.retry_minutes)
    if job.returning:
        # A parcel must end up somewhere, so this is never given up, and the shift's end cuts the wait short.
        redirect(change, job, "", _not_before(job.request, kind, min(retry_at, courier.ends_at)))
    elif _may_try_again(state, courier, job, kind, retry_at):
        redirect(change, job, "", _not_before(job.terms, kind, retry_at), retry_at=retry_at)
    elif kind == "delivery":
        send_back(change, job, undeliverable=True)
    else:
        change.drop_stops(courier.key, job.id)
        change.close_job(as_booked(job), "unserved", reasons.PICKUP_FAILED)


def _may_try_again(state: State, courier: Courier, job: Job, kind: StopKind, retry_at: int) -> bool:
    """Any later shift may try a pickup, but a parcel aboard cannot wait for one."""
    rules, terms = state.settings.rules, job.terms
    if kind == "pickup" and job.picked_up_at is not None:
        return True  # Giving up a recovery would leave the parcel in the vehicle that broke down.
    if sum(attempt.kind == kind for attempt in job.attempts) >= rules.attempts:
        return False
    if rules.deadlines == "hard" and retry_at > (terms.deadline if kind == "pickup" else terms.due_at):
        return False
    ride_ends_at = (job.ride_started_at or retry_at) + terms.max_ride_s
    return kind == "pickup" or (courier.duty == "on" and retry_at <= min(courier.ends_at, ride_ends_at))


def _not_before(request: Request, kind: StopKind, at: int) -> Request:
    left = tuple((max(opens, at), closes) for opens, closes in request.windows(kind) if closes >= at)
    opens_at = max(left[0][0] if left else request.window(kind).opens_at, at)
    windows = left if len(left) > 1 else ()
    if kind == "pickup":
        return replace(request, ready_at=opens_at, pickup_windows=windows)
    return replace(request, deliver_after=opens_at, delivery_windows=windows)
