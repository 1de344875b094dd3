"""Why a courier who has stops is not on the way."""

from datetime import datetime
from typing import Literal

from dayrunner_core.clock import to_datetime
from dayrunner_core.itinerary import Answer
from dayrunner_core.model import Visit
from dayrunner_core.state import Courier, State

SHORTEST_WAIT_S = 60

WaitReason = Literal["shift", "break", "retry", "window", "company"]
EXPLANATIONS: dict[WaitReason, str] = {
    "shift": "The shift has not begun.",
    "break": "The break comes first.",
    "retry": "It is too soon for another attempt.",
    "window": "Leaving sooner would only mean waiting for a stop to open.",
    "company": "There is time to spare, and orders that come meanwhile may share the trip.",
}


class CourierWait(Answer):
    until: datetime
    reason: WaitReason
    explanation: str


def wait_of(state: State, courier: Courier) -> CourierWait | None:
    visits = courier.itinerary
    if courier.leg or not (courier.route and visits) or visits[0].set_off_at < state.now + SHORTEST_WAIT_S:
        return None
    reason = _reason(state, courier, visits)
    until = to_datetime(visits[0].set_off_at, state.settings.zone)
    return CourierWait(until=until, reason=reason, explanation=EXPLANATIONS[reason])


def _reason(state: State, courier: Courier, visits: tuple[Visit, ...]) -> WaitReason:
    """Rules give no reasons. A wait is forced if a stop, up to the first one served, starts as it opens."""
    if courier.shift.starts_at > state.now:
        return "shift"
    for visit in visits:
        job = state.jobs.get(visit.request_id or "")
        if visit.service_start <= visit.opens_at:
            return "break" if visit.kind == "break" else "retry" if job and job.attempts else "window"
        if job and visit.kind == job.request.last_kind:
            break
    return "company"
