"""Which of a courier's reports on a request could be taken back. The request's history tells."""

from typing import NamedTuple

from dayrunner_core.model import ALWAYS, ReportedKind
from dayrunner_core.rules import reasons
from dayrunner_core.state import Job, Step

PICKED_UP, AWAITING_RECOVERY, UNDONE = "picked up", "awaiting recovery", "taken back"
"""Steps of a history."""


def failed_step(kind: ReportedKind) -> str:
    return f"{kind} failed"


class StandingReport(NamedTuple):
    kind: ReportedKind
    failed: bool
    step: Step
    """It has the vehicle, and the time at which the report came."""
    not_before: int
    """The stop that it reports began no sooner."""
    precedes_an_undo: bool = False


def latest_report(job: Job) -> StandingReport | None:
    """The latest completion or failure that has not been taken back."""
    if job.reason in (reasons.RETURNED, reasons.DELIVERY_FAILED):
        return StandingReport("return", False, job.history[-1], job.picked_up_at or ALWAYS)
    if job.status == "served":
        began_at = job.delivered_at or job.picked_up_at or ALWAYS
        return StandingReport(job.request.last_kind, False, job.history[-1], began_at)
    attempt, has_undo = job.attempts[-1] if job.attempts else None, False
    for step in reversed(job.history):
        has_undo |= step.what == UNDONE
        if step.what == PICKED_UP and job.picked_up_at is not None:
            return StandingReport("pickup", False, step, job.picked_up_at, has_undo)
        if attempt and step.what == failed_step(attempt.kind):
            return StandingReport(attempt.kind, True, step, attempt.at, has_undo)
    return None
