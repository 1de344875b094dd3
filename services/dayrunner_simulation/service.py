"""Sends the reports of simulated couriers as they fall due."""

from collections.abc import Iterator
from datetime import UTC, datetime
from heapq import heapify, heappop, heappush
from itertools import islice, takewhile
from typing import Any, NamedTuple

from dayrunner_core.inputs import commands
from dayrunner_core.inputs.commands import Message, ProgressReport, VisitReport
from dayrunner_core.limits import MAX_BATCH_COMMANDS
from dayrunner_core.model import ALWAYS
from dayrunner_core.state import Courier, State
from dayrunner_simulation.courier_model import DueReport, reports_ahead

MAX_REPORTS_PER_COURIER = 100
MAX_REPORTS = MAX_BATCH_COMMANDS // 2
"""Keeps a message under its limit in bytes too, however long the ids are."""
HEAP_SLACK = 64
"""Spares a small fleet from compacting its heap every few calls."""
RESEND_AFTER_CALLS = 4
RESEND_AFTER_S = 5
"""A report that had no effect is resent once both have passed; in lock step only the calls count."""

_COMMANDS: dict[str, type[ProgressReport]] = {
    "departure": commands.ReportDeparture,
    "arrival": commands.ReportArrival,
    "completion": commands.ReportCompletion,
}


class _NextReport(NamedTuple):
    at: int
    key: str
    revision: int


class _SentReport(NamedTuple):
    due: _NextReport
    call_no: int
    at: int


class Simulation:
    """Holds only an index of the state and the reports in flight, so it may restart at any time."""

    def __init__(self) -> None:
        self._revision = 0
        self._agenda: list[_NextReport] = []
        """A heap of each courier's next report. Outdated items are dropped when they reach the top."""
        self._in_flight: dict[str, _SentReport] = {}
        self._call_no = 0

    def next_action_at(self, state: State) -> int | None:
        """When the next report is due: in the past if one is outstanding, None if there are no more."""
        if not state.simulated or state.closed:
            return None
        self._update_agenda(state)
        times = [sent.due.at for sent in self._in_flight.values()]
        if due := self._peek(state):
            times.append(due.at)
        return min(times, default=None)

    def decide(self, state: State) -> Message | None:
        if not (state.simulated and state.may_decide("simulation")):
            return None
        self._call_no += 1
        self._update_agenda(state)
        self._requeue_lost(state)
        reports: list[VisitReport] = []
        while (due := self._peek(state)) and due.at <= state.now:
            if len(reports) + MAX_REPORTS_PER_COURIER > MAX_REPORTS:
                break
            heappop(self._agenda)
            self._in_flight[due.key] = _SentReport(due, self._call_no, state.now)
            reports += _due_reports(state, state.couriers[due.key])
        return Message(operation=state.operation, commands=tuple(reports)) if reports else None

    def _update_agenda(self, state: State) -> None:
        if state.revision < self._revision:  # The host has gone back to an earlier state.
            self._revision, self._agenda, self._in_flight = 0, [], {}
        for courier in state.couriers_changed_since(self._revision):
            self._in_flight.pop(courier.key, None)
            if (courier.leg or courier.itinerary) and (report := next(reports_ahead(state, courier), None)):
                heappush(self._agenda, _NextReport(report.sent_at, courier.key, courier.revision))
        self._revision = state.revision
        if len(self._agenda) > 2 * len(state.couriers) + HEAP_SLACK:  # Most items are outdated.
            self._agenda = [due for due in self._agenda if _is_current(state, due)]
            heapify(self._agenda)

    def _peek(self, state: State) -> _NextReport | None:
        while self._agenda and not _is_current(state, self._agenda[0]):
            heappop(self._agenda)
        return self._agenda[0] if self._agenda else None

    def _requeue_lost(self, state: State) -> None:
        for sent in list(self._in_flight.values()):
            waited = state.clock_mode == "lockstep" or state.now >= sent.at + RESEND_AFTER_S
            if waited and self._call_no >= sent.call_no + RESEND_AFTER_CALLS:
                heappush(self._agenda, self._in_flight.pop(sent.due.key).due)


def _is_current(state: State, due: _NextReport) -> bool:
    courier = state.couriers.get(due.key)
    if courier is None or courier.revision != due.revision:
        return False
    return courier.leg is not None or courier.key not in state.unscheduled


def _due_reports(state: State, courier: Courier) -> Iterator[VisitReport]:
    due = takewhile(lambda report: report.sent_at <= state.now, reports_ahead(state, courier))
    return (_as_command(state, courier, report) for report in islice(due, MAX_REPORTS_PER_COURIER))


def _as_command(state: State, courier: Courier, report: DueReport) -> VisitReport:
    shift, visit = courier.shift, report.visit
    ambiguous = len(state.shifts_of[shift.vehicle_id]) > 1 and shift.starts_at != ALWAYS
    job = state.jobs.get(visit.request_id or "")
    fields: dict[str, Any] = {
        "vehicle_id": shift.vehicle_id,
        "shift_start": datetime.fromtimestamp(shift.starts_at, UTC) if ambiguous else None,
        "at": datetime.fromtimestamp(report.at, UTC),
        "kind": job.reported_kind(visit.kind) if job else visit.kind,
        "request_id": visit.request_id,
        "itinerary_no": state.itinerary_no(shift.vehicle_id),
    }
    if report.fails:
        return commands.ReportFailure(reason="nobody_there", **fields)
    return _COMMANDS[report.step](**fields)
