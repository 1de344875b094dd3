"""Which requests are wanted as soon as possible, from when customers wait, and for how long."""

from collections.abc import Iterable

from dayrunner_core.model import ALWAYS, NEVER, Request, Shift
from dayrunner_core.rules.workdays import servable_from
from dayrunner_core.state import Job

FIRST_LIST_S = 60
"""A list may be sent in several messages. Those within this time of the day's first request belong to it."""
LONGEST_HOLD_S = 3_600
"""A customer who named no deadline still expects the parcel to move."""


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
    request = job.submitted if job.terms.ready_at == ALWAYS else job.terms
    return max(request.created_at, request.ready_at)


def held_until(request: Request) -> int:
    """The last moment to which a request may be kept for company, whatever slack its shift has."""
    return servable_from(request) + LONGEST_HOLD_S if request.lacks_deadline else NEVER
