"""Builds a run's result from the fold's changes alone, so it can be rebuilt from a journal."""

from dayrunner.outputs.fleet import depot_visits, shift_totals
from dayrunner.outputs.results import Incident, Outcome, RunResult, StopRow, Takeover
from dayrunner.outputs.summary import summarise
from dayrunner_core.fold.change import Change, Leg
from dayrunner_core.journal import events
from dayrunner_core.model import ALWAYS, NEVER, Request, VisitKind
from dayrunner_core.state import Job, State


class Recorder:
    def __init__(self) -> None:
        self.closed = 0  # How many requests have ended.
        self._legs: dict[str, list[Leg]] = {}
        self._outcomes: list[Outcome] = []
        self._open_rows: dict[str, int] = {}  # The index in `_outcomes` of each open request.
        self._decisions_ms: dict[str, list[float]] = {"answer": [], "improvement": []}
        self._fallbacks: list[Incident] = []
        self._void_plans: list[Incident] = []
        self._takeovers: list[Takeover] = []

    def observe(self, change: Change) -> None:
        state = change.state
        for event in change.events:
            self._record_event(event, state)
        for event, cause in change.void:
            if isinstance(event, events.RoutesPlanned):
                self._void_plans.append(Incident(state.now, event.strategy, cause))
        for leg in change.legs:
            self._legs[leg.shift.vehicle_id].append(leg)
        for job in change.jobs.values():
            if job.closed_at is not None:
                self._outcomes[self._open_rows.pop(job.id)] = _outcome(job, state)
                self.closed += 1

    def result(self, state: State) -> RunResult:
        for request_id, row in self._open_rows.items():
            self._outcomes[row] = _outcome(state.jobs[request_id], state)
        legs = [
            leg for legs in self._legs.values() for leg in sorted(legs, key=lambda leg: leg.visit.set_off_at)
        ]
        stops = tuple(filter(None, map(_stop_row, legs)))
        shifts = tuple(shift_totals(legs, stops, state.settings.costs))
        return RunResult(
            summary=summarise(state, legs, shifts, self._outcomes, self._takeovers, self._decisions_ms),
            stops=stops,
            outcomes=tuple(self._outcomes),
            fallbacks=tuple(self._fallbacks),
            void_plans=tuple(self._void_plans),
            takeovers=tuple(self._takeovers),
            settings=state.settings,
            shifts=shifts,
            depots=tuple(state.depots.values()),
            depot_visits=tuple(depot_visits(legs)),
        )

    def _record_event(self, event: events.Event, state: State) -> None:
        match event:
            case events.RoutesPlanned():
                self._decisions_ms[event.phase].append(event.decision_ms)
                if event.fallback is not None:
                    self._fallbacks.append(Incident(state.now, event.strategy, event.fallback))
            case events.ItinerariesIssued(fallback=str(cause)):
                self._fallbacks.append(Incident(state.now, state.claims["scheduling"].method, cause))
            case events.RequestReceived(request=request):
                self._open_rows[request.id] = len(self._outcomes)
                self._outcomes.append(Outcome(request.id, "waiting"))
            case events.InputRefused(rejected_id=str(request_id)):
                self._outcomes.append(Outcome(request_id, "rejected", event.reason, closed_at=state.now))
            case events.ShiftDeclared(shift=shift):
                self._legs.setdefault(shift.vehicle_id, [])
            case events.Claimed():
                self._takeovers.append(Takeover(state.now, event.role, event.method, event.options))


def _outcome(job: Job, state: State) -> Outcome:
    courier = state.couriers.get(job.courier or "")
    asked = job.submitted if job.returning else job.request
    return Outcome(
        id=job.id,
        status=job.status,
        reason=job.reason,
        vehicle_id=courier.shift.vehicle_id if courier else None,
        created_at=asked.created_at,
        due_at=_if_set(asked.window(asked.last_kind).due_at),
        picked_up_at=job.picked_up_at,
        delivered_at=job.delivered_at,
        closed_at=job.closed_at,
        late_s=job.late_s if job.status == "served" else 0,
        reassignments=job.reassignments,
        pickup=job.submitted.pickup,
        delivery=asked.delivery,
        windows=asked.windows(asked.last_kind),
    )


def _stop_row(leg: Leg) -> StopRow | None:
    """A stop that the customer did not order, such as a depot loading, is shown as a `reposition`."""
    visit, job = leg.visit, leg.job
    if not leg.listed:
        return None
    kind, notes = visit.kind, []
    if job is not None and kind == "pickup":
        if job.picked_up_at is not None:
            notes.append("recovery")
            kind = "reposition" if job.submitted.pickup is None else kind
        elif job.request.pickup is None:
            kind, notes = "reposition", ["loading"]
    elif job is not None and kind == "delivery" and job.returning:
        kind, notes = "reposition", ["return"]
    if leg.unloads and kind == "reposition":
        notes.append("unloading")
    if visit.estimated:
        notes.append("estimated")
    return StopRow(
        vehicle_id=leg.shift.vehicle_id,
        request_id=visit.request_id,
        kind=kind,
        place=visit.place,
        set_off_at=visit.set_off_at,
        arrived_at=visit.arrived_at,
        service_start=visit.service_start,
        service_end=visit.service_end,
        note="|".join(notes),
        origin=leg.origin,
        metres=visit.metres,
        loaded=leg.loaded,
        shape=visit.shape,
        shift=leg.shift.key,
        window=_window(job.request, kind, visit.service_start) if job else (None, None),
        windows=job.request.windows(kind) if job and (kind == "pickup" or kind == "delivery") else (),
    )


def _window(request: Request, kind: VisitKind, start: int) -> tuple[int | None, int | None]:
    if kind != "pickup" and kind != "delivery":
        return None, None
    opens_at, due_at = request.window_at(kind, start)
    return _if_set(opens_at), _if_set(due_at)


def _if_set(at: int) -> int | None:
    return None if at in (ALWAYS, NEVER) else at
