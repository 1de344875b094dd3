"""The API's response models for requests and operations."""

from datetime import datetime
from typing import Literal

from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.commands import ClockMode
from dayrunner_core.inputs.fields import place_fields
from dayrunner_core.itinerary import Answer, Located
from dayrunner_core.journal.events import RequestReceived
from dayrunner_core.model import ALWAYS, NEVER, Place
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Settings
from dayrunner_core.state import Job, State, Status
from dayrunner_monitor.estimates import Estimates, vehicle_of


class HistoryStep(Answer):
    at: datetime
    what: str
    vehicle_id: str | None
    strategy: str
    """The one in charge at the time."""


class RequestStatus(Answer):
    id: str
    status: Status | Literal["deferred"]
    """`deferred` until a `created_at` that lies ahead."""
    vehicle_id: str | None
    reason: str | None
    """Why it has no courier, or ended without being served."""
    explanation: str | None
    """The reason as a sentence."""
    pickup: Located | None
    delivery: Located | None
    created_at: datetime
    pickup_by: datetime | None
    due_at: datetime | None
    asap: bool
    """Whether each minute to the door has a price."""
    pickup_at: datetime | None
    """When the pickup began or, until it has, when it is expected to."""
    delivery_at: datetime | None
    late_minutes: float
    """Expected, while the request is open."""
    at_risk: bool
    returning: bool
    """Cancelled after its pickup, and taken back to the sender."""
    pinned_to: str | None
    reassignments: int
    history: tuple[HistoryStep, ...]


class OperationTotals(Answer):
    """Since the operation opened, under all strategies. The names are those of `summary.json`."""

    requests: int
    served: int
    late: int
    unserved: int
    cancelled: int
    lateness_min: float
    distance_km: float
    door_min_mean: float
    working_hours: float
    reassignments: int


class OperationStatus(Answer):
    operation: str
    closed: bool
    now: datetime
    clock: ClockMode
    simulated: bool
    strategy: str | None
    waiting_rule: str | None
    open_requests: int
    totals: OperationTotals
    settings: Settings


def local_time(at: int | None, settings: Settings) -> datetime | None:
    """None for a time that sets no limit."""
    return to_datetime(at, settings.zone) if at is not None and ALWAYS < at < NEVER else None


def request_status(state: State, request_id: str) -> RequestStatus | None:
    if job := state.find_job(request_id):
        return job_status(state, job, Estimates(state))
    for deferred in state.deferred:
        if isinstance(fact := deferred.fact, RequestReceived) and fact.request.id == request_id:
            status = job_status(state, Job(request=fact.request, submitted=fact.request), Estimates(state))
            return status.model_copy(update={"status": "deferred", "at_risk": False})
    return None


def job_status(state: State, job: Job, estimates: Estimates) -> RequestStatus:
    zone, request, estimate = state.settings.zone, job.request, estimates.of(job)

    def time(at: int | None) -> datetime | None:
        return local_time(at, state.settings)

    def located(place: Place | None) -> Located | None:
        return Located(**place_fields(place, state.settings)) if place else None

    return RequestStatus(
        id=job.id,
        status=job.status,
        vehicle_id=vehicle_of(job, state),
        reason=job.reason or None,
        explanation=reasons.EXPLANATIONS.get(job.reason),
        pickup=located(request.pickup),
        delivery=located(request.delivery),
        created_at=to_datetime(request.created_at, zone),
        pickup_by=time(request.pickup_by),
        due_at=time(request.due_at),
        asap=request.asap,
        pickup_at=time(estimate.pickup_at),
        delivery_at=time(estimate.delivery_at),
        late_minutes=round(estimate.late_s / 60, 2),
        at_risk=estimate.at_risk,
        returning=job.returning,
        pinned_to=job.pinned_to,
        reassignments=job.reassignments,
        history=tuple(
            HistoryStep(at=to_datetime(at, zone), what=what, vehicle_id=vehicle_id, strategy=strategy)
            for at, what, vehicle_id, strategy in job.history
        ),
    )


def operation_status(state: State) -> OperationStatus:
    tallies, scheduler = state.tallies.values(), state.claims.get("scheduling")
    served = sum(tally.served for tally in tallies)
    return OperationStatus(
        operation=state.operation,
        closed=state.closed,
        now=to_datetime(state.now, state.settings.zone),
        clock=state.clock_mode,
        simulated=state.simulated,
        strategy=state.strategy or None,
        waiting_rule=scheduler.method if scheduler else None,
        open_requests=len(state.jobs),
        totals=OperationTotals(
            requests=sum(tally.requests for tally in tallies),
            served=served,
            late=sum(tally.late for tally in tallies),
            unserved=sum(sum(tally.unserved.values()) for tally in tallies),
            cancelled=sum(tally.cancelled for tally in tallies),
            lateness_min=round(sum(tally.lateness_s for tally in tallies) / 60, 2),
            distance_km=sum(tally.metres for tally in tallies) / 1000,
            door_min_mean=round(sum(tally.door_s for tally in tallies) / max(served, 1) / 60, 2),
            working_hours=round(sum(tally.working_s for tally in tallies) / 3600, 3),
            reassignments=sum(tally.reassignments for tally in tallies),
        ),
        settings=state.settings,
    )
