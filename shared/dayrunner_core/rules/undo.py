"""Which of a courier's reports on a request could be taken back."""

from typing import NamedTuple

from dayrunner_core.model import ReportedKind
from dayrunner_core.rules import reasons
from dayrunner_core.state import Job, Step

UNDONE = "taken back"
"""The step in a request's history."""
_FAILURES: dict[str, ReportedKind] = {
    "pickup failed": "pickup",
    "delivery failed": "delivery",
    "return failed": "return",
}


class StandingReport(NamedTuple):
    kind: ReportedKind
    failed: bool
    step: Step


def latest_report(job: Job) -> StandingReport | None:
    """The latest completion or failure that has not been taken back."""
    if job.reason in (reasons.RETURNED, reasons.DELIVERY_FAILED):
        return StandingReport("return", False, job.history[-1])
    if job.status == "served":
        return StandingReport(job.request.last_kind, False, job.history[-1])
    for step in reversed(job.history):
        if step.what == "picked up" and job.status == "aboard":
            return StandingReport("pickup", False, step)
        if (kind := _FAILURES.get(step.what)) and job.attempts and job.attempts[-1].kind == kind:
            return StandingReport(kind, True, step)
    return None
