"""Sends the reports of simulated couriers as they fall due."""

from collections.abc import Iterator
from datetime import UTC, datetime
from heapq import heapify, heappop, heappush
from itertools import islice, takewhile
from typing import NamedTuple

from dayrunner_core.inputs.commands import Message, ReportArrival, ReportCompletion, ReportDeparture
from dayrunner_core.limits import MAX_BATCH_COMMANDS
from dayrunner_core.model import ALWAYS
from dayrunner_core.state import Courier, State
from dayrunner_simulation.courier_model import DueReport, reports_ahead

MAX_REPORTS_PER_COURIER = 100
MAX_REPORTS = MAX_BATCH_COMMANDS // 2
"""Keeps a message under its limit in bytes too, however long the ids are."""
RESEND_AFTER_CALLS = 4
RESEND_AFTER_S = 5
"""A report that changed nothing is sent again after both; in lock step, after the calls alone."""

_VisitReport = ReportDeparture | ReportArrival | ReportCompletion
_COMMANDS: dict[str, type[_VisitReport]] = {
    "departure": ReportDeparture,
    "arrival": ReportArrival,
    "completion": ReportCompletion,
}


class _Due(NamedTuple):
    at: int
    key: str
    revision: int


class _Sent(NamedTuple):
    due: _Due
    call_no: int
    at: int


class Simulation:
    """Its memory is only an index of the state and of what is in the post, so it may restart at any time."""

    def __init__(self) -> None:
        self._revision = 0
        self._agenda: list[_Due] = []
        """A heap. An item whose courier has changed since is dropped when it comes to the top."""
        self._unheard: dict[str, _Sent] = {}
        self._call_no = 0

    def next_action_at(self, state: State) -> int | None:
        """When a courier's next report is due: in the past if it is owed, None if all are done."""
        if not state.simulated or state.closed:
            return None
        self._follow(state)
        times = [sent.due.at for sent in self._unheard.values()]
        if due := self._first(state):
            times.append(due.at)
        return min(times, default=None)

    def decide(self, state: State) -> Message | None:
        if not (state.simulated and state.may_decide("simulation")):
            return None
        self._call_no += 1
        self._follow(state)
        self._retry_unheard(state)
        commands: list[_VisitReport] = []
        while (due := self._first(state)) and due.at <= state.now:
            if len(commands) + MAX_REPORTS_PER_COURIER > MAX_REPORTS:
                break
            heappop(self._agenda)
            self._unheard[due.key] = _Sent(due, self._call_no, state.now)
            commands += _due_reports(state, state.couriers[due.key])
        return Message(operation=state.operation, commands=tuple(commands)) if commands else None

    def _follow(self, state: State) -> None:
        if state.revision < self._revision:  # The host has gone back to an earlier state.
            self._revision, self._agenda, self._unheard = 0, [], {}
        for courier in state.couriers_changed_since(self._revision):
            self._unheard.pop(courier.key, None)
            if (courier.leg or courier.itinerary) and (report := next(reports_ahead(state, courier), None)):
                heappush(self._agenda, _Due(report.sent_at, courier.key, courier.revision))
        self._revision = state.revision
        if len(self._agenda) > 2 * len(state.couriers) + 64:
            self._agenda = [due for due in self._agenda if _stands(state, due)]
            heapify(self._agenda)

    def _first(self, state: State) -> _Due | None:
        while self._agenda and not _stands(state, self._agenda[0]):
            heappop(self._agenda)
        return self._agenda[0] if self._agenda else None

    def _retry_unheard(self, state: State) -> None:
        for sent in list(self._unheard.values()):
            waited = state.clock_mode == "lockstep" or state.now >= sent.at + RESEND_AFTER_S
            if waited and self._call_no >= sent.call_no + RESEND_AFTER_CALLS:
                heappush(self._agenda, self._unheard.pop(sent.due.key).due)


def _stands(state: State, due: _Due) -> bool:
    courier = state.couriers.get(due.key)
    if courier is None or courier.revision != due.revision:
        return False
    return courier.leg is not None or courier.key not in state.unscheduled


def _due_reports(state: State, courier: Courier) -> Iterator[_VisitReport]:
    due = takewhile(lambda report: report.sent_at <= state.now, reports_ahead(state, courier))
    return (_as_command(state, courier, report) for report in islice(due, MAX_REPORTS_PER_COURIER))


def _as_command(state: State, courier: Courier, report: DueReport) -> _VisitReport:
    shift = courier.shift
    ambiguous = len(state.shifts_of[shift.vehicle_id]) > 1 and shift.starts_at != ALWAYS
    return _COMMANDS[report.step](
        vehicle_id=shift.vehicle_id,
        shift_start=datetime.fromtimestamp(shift.starts_at, UTC) if ambiguous else None,
        at=datetime.fromtimestamp(report.at, UTC),
        kind=report.visit.kind,
        request_id=report.visit.request_id,
        itinerary_no=courier.itinerary_no,
    )
