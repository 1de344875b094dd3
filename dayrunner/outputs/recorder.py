"""Builds a run's result from the fold's changes alone, so it can be rebuilt from a journal."""

from dataclasses import replace

from dayrunner.outputs.fleet import depot_visits, shift_totals
from dayrunner.outputs.results import Incident, Outcome, RunResult, StopRow, Takeover
from dayrunner.outputs.summary import Decisions, summarise
from dayrunner_core.fold.change import Change, Leg
from dayrunner_core.journal import events
from dayrunner_core.model import ALWAYS, NEVER, Request, VisitKind
from dayrunner_core.rules.workdays import day_of, day_served, day_worked
from dayrunner_core.settings import Settings
from dayrunner_core.state import Job, State


class Recorder:
    """With a `day`, the ordinal of a local date, it keeps only that day's requests, legs and decisions."""

    def __init__(self, day: int | None = None) -> None:
        self.closed = 0  # How many requests have ended.
        self._day, self._settings = day, Settings()
        self._legs: dict[str, list[Leg]] = {}
        self._outcomes: list[Outcome | None] = []  # None for those of other days.
        self._rows: dict[str, int] = {}  # The index in `_outcomes` of the latest request with each id.
        self._decisions_ms: dict[str, list[float]] = {"answer": [], "improvement": []}
        self._fallbacks: list[Incident] = []
        self._void_plans: list[Incident] = []
        self._takeovers: list[Takeover] = []

    def observe(self, change: Change) -> None:
        state = change.state
        days_to_go = 0 if self._day is None else self._day - day_of(state.now, state.settings.zone)
        if days_to_go >= 0:
            self._settings = state.settings
        for event in change.events:
            self._record_event(event, state)
            if days_to_go == 0:
                self._record_decision(event, state)
            elif days_to_go > 0 and isinstance(
                event, events.Claimed
            ):  # It may still be in charge on the day.
                self._takeovers = [each for each in self._takeovers if each.role != event.role]
                self._record_decision(event, state)
        for event, cause in change.void:
            if isinstance(event, events.RoutesPlanned) and days_to_go == 0:
                self._void_plans.append(Incident(state.now, event.strategy, cause))
        self._record_legs(change)
        for job in change.jobs.values():
            if job.closed_at is not None:
                self._record_outcome(job, state)
                self.closed += 1

    def result(self, state: State) -> RunResult:
        for job in state.jobs.values():
            self._record_outcome(job, state)
        legs = [
            leg for legs in self._legs.values() for leg in sorted(legs, key=lambda leg: leg.visit.set_off_at)
        ]
        stops, settings = tuple(filter(None, map(_stop_row, legs))), self._settings
        shifts, outcomes = (
            tuple(shift_totals(legs, stops, settings.costs)),
            tuple(filter(None, self._outcomes)),
        )
        decisions = Decisions(
            self._takeovers, self._decisions_ms, len(self._void_plans), len(self._fallbacks)
        )
        return RunResult(
            summary=summarise(settings, state.seed, legs, shifts, outcomes, decisions),
            stops=stops,
            outcomes=outcomes,
            fallbacks=tuple(self._fallbacks),
            void_plans=tuple(self._void_plans),
            takeovers=tuple(self._takeovers),
            settings=settings,
            shifts=shifts,
            depots=tuple(state.depots.values()),
            depot_visits=tuple(depot_visits(legs)),
        )

    def _record_outcome(self, job: Job, state: State) -> None:
        is_kept = self._day in (None, day_served(job.terms, job.closed_at or state.now, state.settings.zone))
        self._outcomes[self._rows[job.id]] = _outcome(job, state) if is_kept else None

    def _record_legs(self, change: Change) -> None:
        zone = change.state.settings.zone
        for index in range(len(change.legs) + 1):
            for request_id in (key for key, after in change.undone if after == index):
                self._take_back(request_id)
            for leg in change.legs[index : index + 1]:
                if self._day is None or self._day == day_worked(leg.shift, leg.visit, zone):
                    self._legs[leg.shift.vehicle_id].append(leg)

    def _take_back(self, request_id: str) -> None:
        """The drive was made, or will be, but nothing was done at its end."""
        places = ((legs, index) for legs in self._legs.values() for index in range(len(legs)))
        own = [(legs, index) for legs, index in places if legs[index].visit.request_id == request_id]
        if own:
            legs, index = max(own, key=lambda place: (place[0][place[1]].visit.service_end, place[1]))
            visit = legs[index].visit
            drive = replace(visit, kind="reposition", request_id=None, service_start=visit.service_end)
            legs[index] = legs[index]._replace(visit=drive, job=None, failed=False)

    def _record_event(self, event: events.Event, state: State) -> None:
        match event:
            case events.RequestReceived(request=request):
                self._rows[request.id] = len(self._outcomes)
                self._outcomes.append(None)
            case events.InputRefused(rejected_id=str(request_id)):
                if self._day in (None, day_of(state.now, state.settings.zone)):
                    self._outcomes.append(Outcome(request_id, "rejected", event.reason, closed_at=state.now))
            case events.ShiftDeclared(shift=shift):
                self._legs.setdefault(shift.vehicle_id, [])

    def _record_decision(self, event: events.Event, state: State) -> None:
        match event:
            case events.RoutesPlanned():
                self._decisions_ms[event.phase].append(event.decision_ms)
                if event.fallback is not None:
                    self._fallbacks.append(Incident(state.now, event.strategy, event.fallback))
            case events.ItinerariesIssued(fallback=str(cause)):
                self._fallbacks.append(Incident(state.now, state.claims["scheduling"].method, cause))
            case events.Claimed():
                self._takeovers.append(Takeover(state.now, event.role, event.method, event.options))


def _outcome(job: Job, state: State) -> Outcome:
    courier = state.couriers.get(job.courier or "")
    asked = job.terms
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
        failed_attempts=len(job.attempts),
    )


def _stop_row(leg: Leg) -> StopRow | None:
    """A stop that serves nobody, such as a loading or a failed attempt, is shown as a `reposition`."""
    visit, job = leg.visit, leg.job
    if not leg.listed:
        return None
    kind, notes = visit.kind, []
    if leg.failed:
        kind, notes = "reposition", ["failed"]
    elif job is not None and kind == "pickup":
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
        window=_window(job.terms, kind, visit.service_start) if job else (None, None),
        windows=job.terms.windows(kind) if job and (kind == "pickup" or kind == "delivery") else (),
    )


def _window(request: Request, kind: VisitKind, start: int) -> tuple[int | None, int | None]:
    if kind != "pickup" and kind != "delivery":
        return None, None
    opens_at, due_at = request.window_at(kind, start)
    return _if_set(opens_at), _if_set(due_at)


def _if_set(at: int) -> int | None:
    return None if at in (ALWAYS, NEVER) else at
