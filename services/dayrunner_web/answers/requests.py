"""A request as the API answers it, and as webhooks send it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

from pydantic import ConfigDict

from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.fields import place_fields
from dayrunner_core.inputs.rows import request_fields
from dayrunner_core.itinerary import Answer, Coordinate, Located
from dayrunner_core.model import ALWAYS, NEVER, Place, ReportedKind
from dayrunner_core.rules import reasons
from dayrunner_core.rules.activity import vehicle_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.settings import Settings
from dayrunner_core.state import Job, State, Status

RequestStage = Literal[Status, "deferred"]


class HistoryStep(Answer):
    at: datetime
    what: str
    vehicle_id: str | None
    strategy: str
    """The one in charge at the time."""


class FailedAttempt(Answer):
    at: datetime
    kind: ReportedKind
    vehicle_id: str
    reason: str


class BookedTerms(Answer):
    """The fields of a request as they stand, with any `load_<name>` and `collect_load_<name>`."""

    model_config = ConfigDict(extra="allow")

    id: str
    created_at: datetime
    pickup_lat: Coordinate = None
    pickup_lon: Coordinate = None
    pickup_x: Coordinate = None
    pickup_y: Coordinate = None
    delivery_lat: Coordinate = None
    delivery_lon: Coordinate = None
    delivery_x: Coordinate = None
    delivery_y: Coordinate = None
    ready_at: datetime | None = None
    pickup_by: datetime | None
    deliver_after: datetime | None = None
    due_at: datetime | None
    pickup_windows: tuple[str, ...] = ()
    """If there are several. `pickup_by` is then the end of the last."""
    delivery_windows: tuple[str, ...] = ()
    pickup_minutes: float
    delivery_minutes: float
    pickup_setup_minutes: float | None
    delivery_setup_minutes: float | None
    load: float | None = None
    collect_load: float | None = None
    skills: tuple[str, ...]
    priority: int
    max_ride_minutes: float | None
    depot: str | None
    asap: bool
    """Whether each minute to the door has a price."""
    pickup_address: str | None = None
    pickup_name: str | None = None
    pickup_phone: str | None = None
    delivery_address: str | None = None
    delivery_name: str | None = None
    delivery_phone: str | None = None
    notes: str | None = None
    reference: str | None = None


class RequestStatus(BookedTerms):
    status: RequestStage
    """`deferred` until a `created_at` that lies ahead."""
    vehicle_id: str | None
    reason: str | None
    """Why it has no courier, or ended without being served."""
    explanation: str | None
    """The reason as a sentence."""
    pickup: Located | None
    delivery: Located | None
    """Where it is being taken: to the sender, on a return."""
    pickup_at: datetime | None
    """When the pickup began or, until it has, when it is expected to."""
    delivery_at: datetime | None
    late_minutes: float
    """Expected, while the request is open."""
    at_risk: bool
    awaits_shifts: bool
    """It is booked for later, and no shift has been entered that could serve it."""
    returning: bool
    """Taken back to the sender, since it was cancelled after its pickup or could not be delivered."""
    undeliverable: bool
    """It goes back because no attempt was left."""
    cancelled_late: bool
    """It was cancelled, but the courier served it before hearing of that."""
    attempts: tuple[FailedAttempt, ...]
    retry_at: datetime | None
    """The earliest time of the next attempt."""
    received_by: str | None = None
    pinned_to: str | None
    reassignments: int
    history: tuple[HistoryStep, ...]


def local_time(at: int | None, settings: Settings) -> datetime | None:
    """None for a time that sets no limit."""
    return to_datetime(at, settings.zone) if at is not None and ALWAYS < at < NEVER else None


def find_any_job(state: State, request_id: str) -> Job | None:
    """One that is dated ahead has no history yet."""
    if job := state.find_job(request_id):
        return job
    request = state.find_deferred(request_id)
    return Job(request=request, submitted=request) if request else None


def stage_of(job: Job) -> RequestStage:
    return job.status if job.history else "deferred"


def with_details(status: RequestStatus, details: Mapping[str, str]) -> RequestStatus:
    if not details:
        return status
    # It is stored just before the completion that it came with, and may outlast one that is taken back.
    received_by = None if status.status in ("waiting", "assigned", "aboard") else details.get("received_by")
    return status.model_copy(update={**details, "received_by": received_by})


def job_status(state: State, job: Job, estimates: Estimates) -> RequestStatus:
    """Without addresses and contacts; see `with_details`."""
    settings, zone, terms, estimate = state.settings, state.settings.zone, job.terms, estimates.of(job)

    def time(at: int | None) -> datetime | None:
        return local_time(at, settings)

    def located(place: Place | None) -> Located | None:
        return Located(**place_fields(place, settings)) if place else None

    fields = request_fields(terms, settings, zone)
    fields |= {"pickup_by": time(terms.pickup_by), "due_at": time(terms.due_at), "asap": terms.asap}
    for name in fields.keys() & {"pickup_windows", "delivery_windows"}:
        fields[name] = ["/".join(moment.isoformat() for moment in window) for window in fields[name]]
    return RequestStatus(
        **fields,
        created_at=to_datetime(terms.created_at, zone),
        status=stage_of(job),
        vehicle_id=vehicle_of(job, state),
        reason=job.reason or None,
        explanation=reasons.EXPLANATIONS.get(job.reason),
        pickup=located(job.request.pickup),
        delivery=located(job.request.delivery),
        pickup_at=time(estimate.pickup_at),
        delivery_at=time(estimate.delivery_at),
        late_minutes=round(estimate.late_s / 60, 2),
        at_risk=estimate.at_risk and bool(job.history),
        awaits_shifts=estimate.awaits_shifts,
        returning=job.returning,
        undeliverable=job.undeliverable,
        cancelled_late=job.cancelled_late,
        attempts=tuple(
            FailedAttempt(at=to_datetime(at, zone), kind=kind, vehicle_id=vehicle_id, reason=reason)
            for at, kind, vehicle_id, reason in job.attempts
        ),
        retry_at=time(job.retry_at) if job.closed_at is None else None,
        pinned_to=job.pinned_to,
        reassignments=job.reassignments,
        history=tuple(
            HistoryStep(at=to_datetime(at, zone), what=what, vehicle_id=vehicle_id, strategy=strategy)
            for at, what, vehicle_id, strategy in job.history
        ),
    )
