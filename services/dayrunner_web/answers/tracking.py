"""What a customer's link shows: one request's progress, and nothing of the courier or of other customers."""

import time
from datetime import datetime
from typing import Literal

from dayrunner_core.clock import to_datetime
from dayrunner_core.itinerary import Answer
from dayrunner_core.model import StopKind
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.state import Job, State
from dayrunner_web.answers.requests import local_time

STEP_S = 300
"""A window is rounded outwards to this, so that it does not change with every report."""
MARGIN_SHARE = 0.2
"""Of the time still to go, on each side of the estimate. Plans change more the further ahead they reach."""

TrackedStage = Literal[
    "booked", "planned", "collected", "next", "served", "returning", "cancelled", "unserved"
]


class TrackedRequest(Answer):
    sender: str
    """The operation's name."""
    reference: str | None
    kind: StopKind
    """What the customer waits for."""
    stage: TrackedStage
    arrives_from: datetime | None
    arrives_by: datetime | None
    served_at: datetime | None
    last_attempt_at: datetime | None
    now: datetime


def tracked_request(state: State, job: Job, reference: str | None) -> TrackedRequest:
    kind, estimate, stage = job.request.last_kind, Estimates(state).of(job), _stage(state, job)
    at = estimate.pickup_at if kind == "pickup" else estimate.delivery_at
    opens, closes = (
        _window(state, job, at) if at and stage in ("planned", "collected", "next") else (None, None)
    )
    attempts_at = [attempt.at for attempt in job.attempts if attempt.kind == kind and stage != "served"]
    return TrackedRequest(
        sender=state.settings.name,
        reference=reference,
        kind=kind,
        stage=stage,
        arrives_from=local_time(opens, state.settings),
        arrives_by=local_time(closes, state.settings),
        served_at=local_time(at if stage == "served" else None, state.settings),
        last_attempt_at=local_time(max(attempts_at, default=None), state.settings),
        now=to_datetime(state.clock_reading(time.time()), state.settings.zone),
    )


def _stage(state: State, job: Job) -> TrackedStage:
    if job.status in ("served", "cancelled", "unserved"):
        return job.status
    if job.returning:
        return "returning" if job.undeliverable else "cancelled"
    if job.courier is None:
        return "booked"
    leg = state.couriers[job.courier].leg
    if leg and leg.stop == job.stops[-1]:
        return "next"
    return "collected" if job.status == "aboard" else "planned"


def _window(state: State, job: Job, at: int) -> tuple[int, int]:
    """Narrowed to the window that was booked, if the estimate lies inside that."""
    at = max(at, state.now)
    margin_s = STEP_S + int(MARGIN_SHARE * (at - state.now))
    opens_at, due_at = job.request.window_at(job.request.last_kind, at)
    first, last = max(at - margin_s, state.now) // STEP_S * STEP_S, -(-(at + margin_s) // STEP_S) * STEP_S
    return max(first, min(opens_at, at), state.now), min(last, due_at) if at < due_at else last
