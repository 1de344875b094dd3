"""Plays a scenario's customers, breakdowns and clock, on any host."""

from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

from dayrunner_core import limits
from dayrunner_core.clock import midnight, to_seconds
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.batches import batches
from dayrunner_core.inputs.commands import Command, Message
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import DAY_S, NEVER
from dayrunner_core.state import State
from dayrunner_simulation import script
from dayrunner_simulation.service import Simulation

OVERTIME_S = 15 * DAY_S
"""A replay that is still busy this long after the last time in its scenario is closed."""
EMPTY_DAY_STARTS_AT = 946_684_800
"""The year 2000, for a scenario that names no time at all."""
MAX_BATCH_BYTES = limits.MAX_MESSAGE_BYTES * 3 // 4
"""Leaves room for the tick and the message's own fields."""


class Replay:
    """Single use. All its messages go to the control topic, which keeps them in order."""

    def __init__(
        self,
        scenario: Scenario,
        operation: str,
        seed: int = 0,
        clock: Literal["lockstep", "paced"] = "lockstep",
    ) -> None:
        self._scenario, self._operation, self._seed, self._clock = scenario, operation, seed, clock
        self._timeline = deque(script.timeline(scenario))
        self._simulation = Simulation()
        self._outbox: deque[Message] = deque()
        self._begun = self._closing = False
        zone = scenario.settings.zone
        starts = [to_seconds(row.shift_start, zone) for row in scenario.shifts if row.shift_start]
        ends = [to_seconds(row.shift_end, zone) for row in scenario.shifts if row.shift_end]
        window_times = [
            at for row in scenario.requests for at in (row.ready_at, row.deliver_after, row.due_at) if at
        ]
        window_times += [
            closes for row in scenario.requests for _, closes in (*row.pickup_windows, *row.delivery_windows)
        ]
        event_times = [event.at for event in self._timeline]
        self.starts_at: int = min([*starts, *event_times], default=EMPTY_DAY_STARTS_AT)
        self._last_event_at = self.starts_at
        # Closing sooner would reveal to an anticipating strategy that no more requests will come.
        self._day_ends_at = max([midnight(max([self.starts_at, *starts, *event_times]), zone, 1), *ends])
        self._ends_by = max([self._day_ends_at, *(to_seconds(at, zone) for at in window_times)]) + OVERTIME_S

    def next_message(self, state: State) -> Message | None:
        """Lock step: the next message, or None until the services are done. Ask again once it is folded."""
        if not self._outbox and not self._closing:
            if not self._begun:
                self._outbox += self._messages(self.starts_at, self._take_due(state, self.starts_at))
            elif _is_settled(state):
                self._advance(state)
        return self._outbox.popleft() if self._outbox else None

    def messages_until(self, state: State, at: int) -> list[Message]:
        """For a paced replay: the unsent messages up to `at`. `state` may lag behind earlier ones."""
        if self._closing:
            return []
        # Messages are folded in order, so a later tick in the state implies all earlier messages.
        caught_up = self._begun and state.opened and state.now > self._last_event_at
        if caught_up and (state.now > self._ends_by or (_is_settled(state) and self._next_at(state) is None)):
            return [self._close()]
        due = [] if self._begun else self._take_due(state, self.starts_at)
        while self._timeline and (event_at := self._timeline[0].at) <= at:
            due += [_tick(event_at), *self._take_due(state, event_at)]
        messages = self._messages(self.starts_at, due) if due else []
        return messages + self._messages(max(at, self.starts_at), [])

    def _advance(self, state: State) -> None:
        at = self._next_at(state)
        if at is None or at > self._ends_by:
            self._outbox.append(self._close())
        elif at > state.now:
            self._outbox += self._messages(at, self._take_due(state, at))

    def _next_at(self, state: State) -> int | None:
        """The time of the next event. It is not after now while a courier's report is outstanding."""
        action_at = self._simulation.next_action_at(state)
        at = min(self._timeline[0].at if self._timeline else NEVER, NEVER if action_at is None else action_at)
        if state.wake_at is not None and (state.jobs or state.wake_at <= self._day_ends_at):
            at = min(at, max(state.wake_at, state.now + 1))
        if state.retime_at is not None and action_at is not None:
            at = min(at, max(state.retime_at, state.now + 1))
        return None if at == NEVER else at

    def _take_due(self, state: State, at: int) -> list[Command]:
        due = [] if self._begun else list(self._opening())
        self._begun = True
        while self._timeline and self._timeline[0].at <= at:
            event = self._timeline.popleft()
            self._last_event_at = event.at
            if isinstance(event.row, ShiftRow):
                due += _breakdown(state, event.row)
            elif not event.cancels:
                due.append(script.submission(event.row))
            elif event.row.id in state.jobs or not _has_ended(state, event.row):
                due.append(commands.CancelRequest(id=event.row.id))
        return due

    def _opening(self) -> Iterator[Command]:
        yield commands.OpenOperation(
            settings=self._scenario.settings,
            clock=self._clock,
            starts_at=datetime.fromtimestamp(self.starts_at, UTC),
            simulated=True,
            seed=self._seed,
        )
        yield from script.setup_commands(self._scenario, self.starts_at)

    def _messages(self, at: int, due: list[Command]) -> list[Message]:
        """Each starts with an opening or a tick, so that it yields an entry and belongs on `control`."""
        parts = list(batches(due, MAX_BATCH_BYTES)) or [[]]
        return [
            Message(
                operation=self._operation,
                commands=tuple(batch) if batch and batch[0].type == "open" else (_tick(at), *batch),
                more=self._clock == "lockstep" and batch is not parts[-1],
            )
            for batch in parts
        ]

    def _close(self) -> Message:
        self._closing = True
        return Message(operation=self._operation, commands=(commands.CloseOperation(),))


def _is_settled(state: State) -> bool:
    return (
        state.opened
        and not state.closed
        and not state.awaiting_input
        and not (state.owes("forecasting") or state.owes("routing") or state.owes("scheduling"))
    )


def _tick(at: int) -> commands.Tick:
    return commands.Tick(to=datetime.fromtimestamp(at, UTC))


def _has_ended(state: State, row: RequestRow) -> bool:
    """Whether a request that is not open has ended, as opposed to being sent and not yet folded."""
    return row.id in state.finished or script.created_at(row, state.settings.zone) < state.now


def _breakdown(state: State, row: ShiftRow) -> list[Command]:
    """Empty if the shift ended so long ago that the state has dropped it."""
    if state.opened and state.couriers and row.resolve(state.settings).key not in state.couriers:
        return []
    return [commands.ReportBreakdown(vehicle_id=row.id, shift_start=row.shift_start)]
