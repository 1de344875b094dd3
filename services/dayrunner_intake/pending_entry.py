"""Collects the events of one message, and tracks the state that they lead to."""

from collections.abc import Sequence
from functools import cached_property

from dayrunner_core import fold
from dayrunner_core.journal import events
from dayrunner_core.model import Request
from dayrunner_core.state import State

CLOCK_SKEW_S = 2
"""Live input dated no further ahead than this is taken to mean now."""


class CommandRefused(Exception):  # noqa: N818 - an ordinary outcome, not an error
    """Turns a command into a dead letter. Must be raised before the command has added any event."""

    def __init__(self, code: events.RefusalCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class PendingEntry:
    """Copying the state is expensive, so events are folded into a copy only when a command needs them."""

    def __init__(self, state: State, wall_clock: int) -> None:
        self.before = state
        """Cheap to read, but may lack this message's events, other than an opening, a closing or a depot."""
        self.wall_clock = wall_clock
        self.now = state.now
        self.events: list[events.Event] = []
        self.open_requests = len(state.jobs) + len(state.deferred)  # The count before this message.
        self.submitted: dict[str, Request] = {}  # New requests of this message.
        self.moved: set[str] = set()
        """Vehicles for which this message has added a progress or position event."""
        self.heard: set[str] = set()
        self.base_cells: set[tuple[float, float]] | None = None
        """The rounded places of all depots and starts of shifts; computed on first use."""
        self._original = state
        self._folded = 0

    @property
    def state(self) -> State:
        """The state with all events so far folded in."""
        if self._folded < len(self.events):
            fold.apply_events(self._fork(), self.events[self._folded :])
            self._folded = len(self.events)
        return self.before

    @cached_property
    def deferred_requests(self) -> dict[str, Request]:
        """Requests that earlier messages dated ahead."""
        return {request.id: request for request in self._original.deferred_requests()}

    def add(self, event: events.Event) -> None:
        self.events.append(event)

    def add_at(
        self, at: int, fact: events.RequestReceived | events.RequestCancelled | events.VehicleFailed
    ) -> None:
        """Add the fact now or, if it is dated ahead, for when the clock gets there."""
        if not self.is_ahead(at):
            self.add(fact)
        elif isinstance(fact, events.RequestReceived) or (at, fact) not in self._deferred_facts:
            self.add(events.FactDeferred(until=at, fact=fact))

    def add_checked(self, event: events.Event) -> None:
        """Add the event, or refuse the command with the fold's reason if the fold would ignore it."""
        self.fold_events()
        if void := fold.apply_events(self._fork(), [event]).void:
            raise CommandRefused("conflict", void[0][1])
        self.add(event)
        self._folded += 1

    def add_together(self, facts: Sequence[events.Event]) -> None:
        """Add all of the events, or refuse the command if the fold would ignore any."""
        if void := fold.apply_events(fold.fork(self.state), facts).void:
            raise CommandRefused("conflict", void[0][1])
        self.events += facts

    def fold_events(self) -> None:
        """Bring `before` and `now` up to date."""
        self.now = self.state.now

    def move_clock(self, to: int) -> None:
        self.now = max(self.now, to)
        self.add(events.ClockTicked(at=self.now))

    def is_ahead(self, at: int) -> bool:
        return at > self.now + (CLOCK_SKEW_S if self.before.clock_mode == "live" else 0)

    def require_running(self) -> None:
        if self.before.closed:
            raise CommandRefused("conflict", f"operation {self.before.operation!r} is closed")

    @cached_property
    def _deferred_facts(self) -> set[tuple[int, object]]:
        """Cancellations and breakdowns that earlier messages dated ahead."""
        return {
            (deferred.until, deferred.fact)
            for deferred in self._original.deferred
            if not isinstance(deferred.fact, events.RequestReceived)
        }

    def _fork(self) -> State:
        if self.before is self._original:
            self.before = fold.fork(self._original)
        return self.before
