"""Plays a scenario's customers, breakdowns and clock, on any host."""

from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

from dayrunner_core import limits
from dayrunner_core.clock import midnight, to_seconds
from dayrunner_core.inputs import commands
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


class Replay:
    """One use only. Every message is for the control topic, so that they stay in order."""

    def __init__(
        self,
        scenario: Scenario,
        operation: str,
        seed: int = 0,
        clock: Literal["lockstep", "paced"] = "lockstep",
    ) -> None:
        self._scenario, self._operation, self._seed, self._clock = scenario, operation, seed, clock
        self._cues = deque(script.cues(scenario))
        self._couriers = Simulation()
        self._outbox: deque[Message] = deque()
        self._begun = self._closing = False
        zone = scenario.settings.zone
        starts = [to_seconds(row.shift_start, zone) for row in scenario.shifts if row.shift_start]
        ends = [to_seconds(row.shift_end, zone) for row in scenario.shifts if row.shift_end]
        openings = [
            at for row in scenario.requests for at in (row.ready_at, row.deliver_after, row.due_at) if at
        ]
        cued = [cue.at for cue in self._cues]
        self.starts_at: int = min([*starts, *cued[:1]], default=EMPTY_DAY_STARTS_AT)
        self._last_cued_at = self.starts_at
        # Closing sooner would tell a strategy that plans for requests to come that none will.
        self._day_ends_at = max([midnight(max([self.starts_at, *starts, *cued[-1:]]), zone, 1), *ends])
        self._gives_up_at = max([self._day_ends_at, *(to_seconds(at, zone) for at in openings)]) + OVERTIME_S

    def next_message(self, state: State) -> Message | None:
        """In lock step: the next message, or None while something is owed. Ask again once it is folded."""
        if not self._outbox and not self._closing:
            if not self._begun:
                self._outbox += self._messages(self.starts_at, self._due(state, self.starts_at))
            elif _is_settled(state):
                self._advance(state)
        return self._outbox.popleft() if self._outbox else None

    def messages_until(self, state: State, at: int) -> list[Message]:
        """Paced: all that has not been sent up to `at`. `state` may lag behind what was sent before."""
        if self._closing:
            return []
        # A later tick in the state shows that all that was sent before it is there too.
        heard = self._begun and state.opened and state.now > self._last_cued_at
        if heard and (state.now > self._gives_up_at or (_is_settled(state) and self._next_at(state) is None)):
            return [self._close()]
        said = [] if self._begun else self._due(state, self.starts_at)
        while self._cues and (cued_at := self._cues[0].at) <= at:
            said += [_tick(cued_at), *self._due(state, cued_at)]
        messages = self._messages(self.starts_at, said) if said else []
        return messages + self._messages(max(at, self.starts_at), [])

    def _advance(self, state: State) -> None:
        at = self._next_at(state)
        if at is None or at > self._gives_up_at:
            self._outbox.append(self._close())
        elif at > state.now:
            self._outbox += self._messages(at, self._due(state, at))

    def _next_at(self, state: State) -> int | None:
        """When something next happens; not after now if a courier's report is owed."""
        action_at = self._couriers.next_action_at(state)
        at = min(self._cues[0].at if self._cues else NEVER, NEVER if action_at is None else action_at)
        if state.wake_at is not None and (state.jobs or state.wake_at <= self._day_ends_at):
            at = min(at, max(state.wake_at, state.now + 1))
        return None if at == NEVER else at

    def _due(self, state: State, at: int) -> list[Command]:
        said = [] if self._begun else list(self._opening())
        self._begun = True
        while self._cues and self._cues[0].at <= at:
            cue = self._cues.popleft()
            self._last_cued_at = cue.at
            if isinstance(cue.row, ShiftRow):
                said += _breakdown(state, cue.row)
            elif not cue.calls_off:
                said.append(script.submission(cue.row))
            elif cue.row.id in state.jobs or not _is_over(state, cue.row):
                said.append(commands.CancelRequest(id=cue.row.id))
        return said

    def _opening(self) -> Iterator[Command]:
        yield commands.OpenOperation(
            settings=self._scenario.settings,
            clock=self._clock,
            starts_at=datetime.fromtimestamp(self.starts_at, UTC),
            simulated=True,
            seed=self._seed,
        )
        yield from script.preamble(self._scenario, self.starts_at)

    def _messages(self, at: int, said: list[Command]) -> list[Message]:
        """Each opens the operation or ticks, so that each has an entry and none is for another topic."""
        batches = list(script.batches(said, limits.MAX_MESSAGE_BYTES * 3 // 4)) or [[]]
        return [
            Message(
                operation=self._operation,
                commands=tuple(batch) if batch and batch[0].type == "open" else (_tick(at), *batch),
                more=self._clock == "lockstep" and batch is not batches[-1],
            )
            for batch in batches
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


def _is_over(state: State, row: RequestRow) -> bool:
    """Whether a request that is not open has been and gone, rather than being still in the post."""
    return row.id in state.finished or script.created_at(row, state.settings.zone) < state.now


def _breakdown(state: State, row: ShiftRow) -> list[Command]:
    """Nothing, if the shift is so long over that the operation has forgotten it."""
    if state.opened and state.couriers and row.resolve(state.settings).key not in state.couriers:
        return []
    return [commands.ReportBreakdown(vehicle_id=row.id, shift_start=row.shift_start)]
