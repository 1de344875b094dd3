"""Passes each command of a message to its handler, and records refusals as `InputRefused` events."""

from collections.abc import Callable
from typing import Any

from dayrunner_core.errors import InputError
from dayrunner_core.fold.clock_reset import CLOCK_SOURCE
from dayrunner_core.inputs import commands
from dayrunner_core.journal import events
from dayrunner_core.state import State
from dayrunner_intake import control, reports, requests, visits
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry
from dayrunner_intake.ticks import is_busy, is_tick_due
from dayrunner_intake.watch import watch


class Intake:
    """Stateless, so one instance serves any number of operations."""

    def admit(
        self, state: State, message: commands.Message, source: str, sequence: int, wall_clock: int
    ) -> events.Entry:
        pending = PendingEntry(state, wall_clock)
        if moves_clock := _is_live(state) and wall_clock > state.now:
            pending.move_clock(wall_clock)
        for index, command in enumerate(message.commands):
            try:
                _handle(pending, command)
            except (CommandRefused, InputError) as error:
                pending.add(_refusal_event(pending, index, command, error))
        if moves_clock and len(pending.events) == 1 and not is_busy(state, wall_clock):
            pending.events.clear()  # Or a parked courier's positions would write a tick each second.
        more = _more_flag(pending.before, message)
        if not pending.events and more not in (None, state.awaiting_input) and not state.closed:
            pending.move_clock(pending.now)  # Hosts drop an entry without events, which would lose the flag.
        return events.Entry(
            operation=message.operation,
            source=source,
            sequence=sequence,
            events=(*pending.events,),
            more=more,
        )

    def tick(self, state: State, wall_clock: int) -> events.Entry | None:
        """Also adds what the passing of time has brought about, at most once a second."""
        if (
            not _is_live(state)
            or wall_clock < state.now
            or wall_clock <= state.sequences.get(CLOCK_SOURCE, 0)
        ):
            return None
        noticed = tuple(watch(state, wall_clock))
        if not (noticed or is_tick_due(state, wall_clock)):
            return None
        facts = events.ClockTicked(at=wall_clock, idle=not is_busy(state, wall_clock)), *noticed
        return events.Entry(operation=state.operation, source=CLOCK_SOURCE, sequence=wall_clock, events=facts)


def _is_live(state: State) -> bool:
    return state.opened and not state.closed and state.clock_mode == "live"


def _more_flag(state: State, message: commands.Message) -> bool | None:
    """The entry's `more` flag. Reports can be redelivered at any time, so they must not clear it."""
    if state.clock_mode != "lockstep" or (not message.more and message.topic == "telemetry"):
        return None
    return message.more


def _handle(pending: PendingEntry, command: commands.Command) -> None:
    if not pending.before.opened and not isinstance(command, commands.OpenOperation):
        raise CommandRefused("unknown", f"operation {pending.before.operation!r} is not open; open it first")
    _HANDLERS[command.type](pending, command)
    if isinstance(command, commands.CourierReport):
        reports.note_heard(pending, command)


def _refusal_event(
    pending: PendingEntry, index: int, command: commands.Command, error: Exception
) -> events.InputRefused:
    rejected_id = None
    if isinstance(command, commands.RejectRow) or (
        isinstance(command, commands.SubmitRequest) and requests.as_submitted(pending, command.id) is None
    ):
        rejected_id = command.id
    code = error.code if isinstance(error, CommandRefused) else "invalid"
    return events.InputRefused(index=index, code=code, reason=str(error), rejected_id=rejected_id)


_HANDLERS: dict[str, Callable[[PendingEntry, Any], None]] = {
    "request": requests.submit,
    "change": requests.change,
    "cancel": requests.cancel,
    "pin": requests.pin,
    "retry": requests.retry,
    "reject": requests.reject,
    "position": reports.position,
    "heartbeat": reports.heartbeat,
    "departure": visits.progress,
    "arrival": visits.progress,
    "completion": visits.progress,
    "failure": visits.progress,
    "undo": visits.undo,
    "refusal": reports.refusal,
    "breakdown": reports.breakdown,
    "open": control.open_operation,
    "close": control.close_operation,
    "tick": control.tick,
    "settings": control.change_settings,
    "reset_clock": control.reset_clock,
    "send": control.send_courier,
    "depot": control.put_depot,
    "shift": control.put_shift,
    "end_shift": control.end_shift,
    "resume_shift": control.resume_shift,
    "history": control.add_history,
    "matrix": control.add_matrix_rows,
}
