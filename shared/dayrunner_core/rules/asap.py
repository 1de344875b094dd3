"""Which requests are wanted as soon as possible, and from when their customers wait."""

from collections.abc import Iterable

from dayrunner_core.model import ALWAYS, Request, Shift
from dayrunner_core.state import Job

FIRST_LIST_S = 60
"""A list may be sent in several messages. Those within this time of the day's first request belong to it."""


def is_asap_by_default(request: Request, shifts: Iterable[Shift], first_request_at: int) -> bool:
    """Whether it has no time of its own, and comes during a shift that began before it.

    A shift without a start begins with the day's first request.
    """

    def began_at(shift: Shift) -> int:
        return first_request_at + FIRST_LIST_S if shift.starts_at == ALWAYS else shift.starts_at

    at = request.created_at
    return not request.has_times and any(began_at(shift) < at <= shift.ends_at for shift in shifts)


def ready_since(job: Job) -> int:
    """When the time to the door begins. A recovery from a breakdown clears `ready_at`, which still counts."""
    request = job.submitted if job.request.ready_at == ALWAYS else job.request
    return max(request.created_at, request.ready_at)
