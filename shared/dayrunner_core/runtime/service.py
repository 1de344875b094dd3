"""What a host needs from a service. Services do no I/O and read no clock; hosts do both for them.

A host keeps one instance of a service for each operation. It calls `decide` after folding new entries,
and not again until whatever `decide` gave it has been folded (an entry) or sent (a message).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.events import Entry, Event
from dayrunner_core.state import State


@dataclass(slots=True)
class Meter:
    """How far a running task has come, in its work and in its time."""

    share_done: float = 0.0
    time_used: Callable[[], float] = lambda: 0.0
    """Set by the host: the share of `wrap_up_s` that has passed."""

    def report(self, share_done: float) -> None:
        self.share_done = max(self.share_done, min(float(share_done), 1.0))


@dataclass(frozen=True, slots=True)
class Task:
    """Slow work that touches no state, so that a host can run it on another thread and keep folding.

    While a task runs, the host goes on calling `decide`, which may return a second task.
    """

    run: Callable[[Callable[[], bool]], object]  # Its argument returns True once it should wrap up.
    finish: Callable[[State, object, float], Entry | None]
    """Receives the newest state, what `run` returned or raised, and the milliseconds it took."""
    wrap_up_s: float | None
    """When to ask `run` to wrap up. None in lock step, where budgets count iterations."""
    give_up_s: float
    """When to pass `finish` a `TimeoutError`. Without `wrap_up_s`, it counts from the latest progress."""
    meter: Meter = field(default_factory=Meter)
    is_quick: bool = False
    """It is our own code and soon done, so a host with nothing else to do need not spend a thread on it."""
    in_background: bool = False
    """Nobody waits for it, so other work on the machine may go first."""


class Service(Protocol):
    def decide(self, state: State) -> Entry | Message | Task | None: ...


class Gate(Protocol):
    """The interface through which hosts call intake."""

    def admit(self, state: State, message: Message, source: str, sequence: int, wall_clock: int) -> Entry:
        """Turn a message into facts and refusals. An entry with no events need not be appended."""

    def tick(self, state: State, wall_clock: int) -> Entry | None:
        """Move a live operation's clock."""


def decision(state: State, source: str, *events: Event) -> Entry:
    """An entry whose sequence is the state's position, so that a repeated decision is a duplicate."""
    return Entry(operation=state.operation, source=source, sequence=state.position, events=events)
