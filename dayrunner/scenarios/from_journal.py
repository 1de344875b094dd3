"""Rebuilds a scenario from a journal, so that a real day can be replayed under another strategy."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from dayrunner.outputs.recordings import recording_of
from dayrunner_core.clock import midnight, time_of_day, to_seconds
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import RejectRow
from dayrunner_core.inputs.fields import place_fields, quantity_fields
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow, request_fields
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.journal import events
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import ALWAYS, NEVER, Depot, Request, Shift
from dayrunner_core.rules.workdays import day_of, day_served
from dayrunner_core.settings import Settings
from dayrunner_core.state import Job, State

HISTORY_DAYS = 56
"""As far back as the forecast looks."""

_RowFields = dict[str, Any]


def scenario_from_journal(path: Path, operation: str | None = None, day: date | None = None) -> Scenario:
    """With a `day`: the requests that `report` counts for that date. Earlier ones become its history."""
    builder, settings = _ScenarioBuilder(), None
    with recording_of(path, operation, day, HISTORY_DAYS) as recording:
        state, builder.begins_on = recording.state, recording.begins_on
        for _, change in recording.changes():
            for event in change.events:
                builder.record(event, state)
            builder.note_days(change.jobs.values(), state)
            if day is None or day_of(state.now, state.settings.zone) <= day.toordinal():
                settings = state.settings
    if day is not None:
        builder.note_days(state.jobs.values(), state)
        builder.keep_only(day, state.settings)
    if not builder.requests or not builder.shifts:
        when = f" on {day}" if day else ""
        raise InputError(
            f"{path}: operation {state.operation!r} has no requests or no shifts to replay{when}"
        )
    return builder.scenario(state, settings or state.settings)


class _ScenarioBuilder:
    """Collects a journal's inputs. Its decisions are ignored, since the new strategy makes its own."""

    def __init__(self) -> None:
        self.requests: dict[str, _RowFields] = {}
        self.shifts: dict[str, _RowFields] = {}
        self.begins_on: date | None = None  # Set if the journal lacks the operation's beginning.
        self._history: dict[int, list[RequestRow]] = defaultdict(list)
        self._rejected: list[tuple[int, RejectRow]] = []  # Each with its time.
        self._days: dict[str, int] = {}  # The day that each request counts for.
        self._opened_at = self._failures = 0
        self._changes = self._interventions = self._depot_declarations = 0

    def record(self, event: events.Event, state: State) -> None:
        settings = state.settings
        match event:
            case events.OperationOpened(at=at):
                self._opened_at = at
            case events.HistoryRecorded(requests=requests):
                for request in requests:
                    fields = request_fields(request, settings, UTC)
                    row = RequestRow(created_at=_timestamp(request.created_at), **fields)
                    self._history[midnight(request.created_at, settings.zone)].append(row)
            case events.RequestReceived(request=request):
                self._receive_request(request, state)
            case events.RequestChanged(request=request):
                kept = {"created_at": self.requests[request.id]["created_at"]}
                self.requests[request.id] = request_fields(request, settings, UTC) | kept
                self._changes += 1
            case events.RequestCancelled(request_id=request_id):
                self.requests[request_id]["cancelled_at"] = _timestamp(state.now)
            case events.OutcomeOverruled(request_id=request_id):
                self.requests[request_id].pop("cancelled_at", None)
            case events.CourierProgressed(failure=str()):
                self._failures += 1
            case events.InputRefused(rejected_id=str(request_id), reason=reason):
                self._rejected.append((state.now, RejectRow(id=request_id, reason=reason[:MAX_FIELD_CHARS])))
            case events.ShiftDeclared(shift=shift):
                self._declare_shift(shift, state)
            case events.ShiftEnded(courier=key):
                self._end_shift(self.shifts[key], state.now)
            case events.VehicleFailed(courier=key):
                self.shifts[key]["fails_at"] = _timestamp(state.now)
            case events.CourierResumed(courier=key):
                self.shifts[key].pop("fails_at", None)
            case events.DepotDeclared():
                self._depot_declarations += 1
            case events.RequestPinned() | events.RequestRefused():
                self._interventions += 1

    def note_days(self, jobs: Iterable[Job], state: State) -> None:
        for job in jobs:
            self._days[job.id] = day_served(job.terms, job.closed_at or state.now, state.settings.zone)

    def keep_only(self, day: date, settings: Settings) -> None:
        """What was known or under way before the day begins at its midnight."""
        begins_at = to_seconds(datetime.combine(day, time()), settings.zone)
        begins, ends = (datetime.fromtimestamp(midnight(begins_at, settings.zone, n), UTC) for n in (0, 1))
        for fields in self.requests.values():
            if begins - timedelta(days=HISTORY_DAYS) <= fields["created_at"] < begins:
                made_on = midnight(int(fields["created_at"].timestamp()), settings.zone)
                self._history[made_on].append(RequestRow(**fields))
        self._history = {at: rows for at, rows in self._history.items() if at < begins_at}
        self.requests = {
            key: fields
            | {name: max(at, begins) for name in ("created_at", "cancelled_at") if (at := fields.get(name))}
            for key, fields in self.requests.items()
            if self._days[key] == day.toordinal()
        }
        self._rejected = [(at, row) for at, row in self._rejected if begins_at <= at < ends.timestamp()]
        self.shifts = {
            key: _from(fields, begins)
            for key, fields in self.shifts.items()
            if (fields["shift_start"] or begins) < ends
            and min(fields["shift_end"] or ends, fields.get("fails_at") or ends) > begins
        }

    def scenario(self, state: State, settings: Settings) -> Scenario:
        notes = []
        if self.begins_on:
            notes.append(
                f"The history lacks the days up to {self.begins_on}, which this journal does not hold."
            )
        if self._failures:
            notes.append(f"Failed attempts ({self._failures}) are not replayed.")
        if self._changes:
            notes.append(f"Changes to requests ({self._changes}) count as known from each request's start.")
        if changed := self._depot_declarations - len(state.depots):
            notes.append(f"Changes to depots ({changed}) count as known from the start.")
        if self._interventions:
            notes.append(f"Pins and couriers' refusals ({self._interventions}) are not replayed.")
        return Scenario(
            settings=settings,
            matrix=state.matrix,
            requests=tuple(RequestRow(**fields) for fields in self.requests.values()),
            shifts=tuple(ShiftRow(**fields) for fields in self.shifts.values()),
            depots=tuple(_depot_row(depot, state.settings) for depot in state.depots.values()),
            history=tuple(tuple(self._history[day]) for day in sorted(self._history)),
            rejected=tuple(row for _, row in self._rejected),
            notes=tuple(notes),
        )

    def _receive_request(self, request: Request, state: State) -> None:
        if earlier := self.requests.pop(request.id, None):
            # A live operation forgets finished requests, after which an id may come again.
            renamed = f"{request.id}@{earlier['created_at']:%Y-%m-%d}"
            self.requests[renamed], self._days[renamed] = earlier | {"id": renamed}, self._days[request.id]
        # A backdated request was not known until it arrived.
        known_at = _timestamp(max(request.created_at, state.now))
        self.requests[request.id] = request_fields(request, state.settings, UTC) | {"created_at": known_at}

    def _declare_shift(self, shift: Shift, state: State) -> None:
        fields = _shift_fields(shift, state.settings)
        if shift.key in self.shifts:
            fields["shift_start"] = self.shifts[shift.key]["shift_start"]
        elif max(shift.starts_at, self._opened_at) < state.now:
            closes_at = min(shift.ends_at, shift.rest.by if shift.rest else NEVER)
            fields["shift_start"] = _timestamp(min(state.now, closes_at))
        self.shifts[shift.key] = fields

    @staticmethod
    def _end_shift(fields: _RowFields, at: int) -> None:
        now = datetime.fromtimestamp(at, UTC)
        fields["shift_end"] = max(min(fields["shift_end"] or now, now), fields["shift_start"] or now)
        if fields.get("break_after") and fields["break_after"] > fields["shift_end"]:
            fields.update(break_after=None, break_by=None, break_minutes=None)


def _from(shift: _RowFields, begins: datetime) -> _RowFields:
    """The part of a shift from that moment on."""
    no_break = dict.fromkeys(("break_after", "break_by", "break_minutes"))
    has_rested = (shift.get("break_by") or begins) < begins
    return (
        shift
        | {"shift_start": max(shift["shift_start"] or begins, begins)}
        | (no_break if has_rested else {})
    )


def _shift_fields(shift: Shift, settings: Settings) -> _RowFields:
    fields = {
        "id": shift.vehicle_id,
        **place_fields(shift.start, settings, "start_"),
        **place_fields(shift.end, settings, "end_"),
        "shift_start": _timestamp(shift.starts_at),
        "shift_end": _timestamp(shift.ends_at),
        "speed_kmh": shift.speed_kmh,
        "profile": shift.profile or None,
        **quantity_fields("capacity", shift.capacity),
        "skills": shift.skills,
        "max_km": None if shift.max_metres == NEVER else shift.max_metres / 1000,
        "max_stops": None if shift.max_stops == NEVER else shift.max_stops,
        "max_minutes": None if shift.max_working_s == NEVER else shift.max_working_s / 60,
        "per_km": shift.per_km,
        "per_hour": shift.per_hour,
        "per_vehicle": shift.per_vehicle,
        "depot_until": _timestamp(shift.depot_until),
    }
    if rest := shift.rest:
        fields.update(
            break_after=_timestamp(rest.after),
            break_by=_timestamp(rest.by),
            break_minutes=rest.duration_s / 60,
        )
    return fields


def _depot_row(depot: Depot, settings: Settings) -> DepotRow:
    written = time_of_day if depot.daily else _timestamp
    return DepotRow(
        id=depot.id,
        **place_fields(depot.place, settings),
        opens_at=written(depot.opens_at),
        closes_at=written(depot.closes_at),
        loading_minutes=depot.loading_s / 60 or None,
    )


def _timestamp(at: int) -> datetime | None:
    return None if at in (ALWAYS, NEVER) else datetime.fromtimestamp(at, UTC)
