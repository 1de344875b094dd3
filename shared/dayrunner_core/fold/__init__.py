"""Folds entries into state. Only the fold decides whether an event takes effect, so all readers agree.

An event that contradicts newer facts raises nothing: it is recorded as void, and the state is unchanged.
"""

from collections.abc import Callable, Iterable
from copy import copy, deepcopy
from dataclasses import fields
from typing import Any

from dayrunner_core.fold import (
    clock_reset,
    corrections,
    decisions,
    fleet,
    handover,
    operation,
    presence,
    progress,
    requests,
    timings,
)
from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.journal import events
from dayrunner_core.state import State

__all__ = ["Change", "apply", "apply_events", "fork", "rebuild"]


def apply(state: State, entry: events.Entry) -> Change | None:
    """Fold one entry in place. Returns what it changed, or None if it is a duplicate."""
    if state.has_folded(entry.source, entry.sequence):
        return None
    state.sequences[entry.source] = entry.sequence
    state.position += 1
    if entry.more is not None:
        state.awaiting_input = entry.more
    return apply_events(state, entry.events)


def apply_events(state: State, facts: Iterable[events.Event]) -> Change:
    """Fold events that belong to no entry, as on a `fork`."""
    change = Change(state)
    for event in facts:
        _apply_event(change, event)
        while state.deferred and state.deferred[0].until <= state.now:
            _apply_event(change, state.deferred.pop(0).fact)
    return change


def fork(state: State) -> State:
    """A copy on which events can be tried out. It shares only what is immutable."""
    forked = copy(state)
    for field in fields(State):
        if isinstance(held := getattr(state, field.name), dict | list):
            setattr(forked, field.name, held.copy())
    mutable = deepcopy((state.deployments, state.tallies, state.withdrawn))
    forked.deployments, forked.tallies, forked.withdrawn = mutable
    return forked


def rebuild(operation_id: str, entries: Iterable[events.Entry]) -> State:
    state = State(operation=operation_id)
    for entry in entries:
        apply(state, entry)
    return state


def _apply_event(change: Change, event: events.Event) -> None:
    state = change.state
    try:
        if state.closed or not (state.opened or isinstance(event, events.OperationOpened)):
            raise Overtaken("the operation is not open")
        _HANDLERS[type(event)](change, event)
    except Overtaken as reason:
        change.void.append((event, str(reason)))
    else:
        change.events.append(event)


_HANDLERS: dict[type, Callable[[Change, Any], None]] = {
    events.OperationOpened: operation.open_operation,
    events.OperationClosed: operation.close_operation,
    events.ClockTicked: operation.tick,
    events.ClockSetBack: clock_reset.set_clock_back,
    events.SettingsChanged: operation.change_settings,
    events.InputRefused: operation.count_refusal,
    events.FactDeferred: operation.defer,
    events.HistoryRecorded: operation.record_history,
    events.MatrixExtended: operation.extend_matrix,
    events.RequestReceived: requests.receive,
    events.RequestChanged: requests.amend,
    events.RequestCancelled: requests.cancel,
    events.RequestPinned: requests.pin,
    events.RequestRefused: requests.refuse,
    events.RequestAtRisk: requests.flag_at_risk,
    events.OutcomeOverruled: corrections.overrule,
    events.DepotDeclared: fleet.declare_depot,
    events.ShiftDeclared: fleet.declare_shift,
    events.ShiftEnded: fleet.end_shift,
    events.VehicleFailed: fleet.fail_vehicle,
    events.CourierProgressed: progress.progress,
    events.ReportUndone: corrections.undo,
    events.ShiftHandedOver: handover.hand_over,
    events.CourierResumed: fleet.resume,
    events.CourierSent: fleet.send_now,
    events.CourierHeard: presence.hear,
    events.CourierSilent: presence.pass_over,
    events.CourierLocated: progress.locate,
    events.ForecastIssued: decisions.adopt_forecast,
    events.ForecastKept: decisions.keep_forecast,
    events.PaceLearned: timings.adopt_pace,
    events.Claimed: decisions.claim,
    events.Resigned: decisions.resign,
    events.RoutesPlanned: decisions.adopt_plan,
    events.ItinerariesIssued: decisions.adopt_itineraries,
}
