"""The folded state of all operations on one journal partition."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Self

from pydantic import BaseModel, ValidationError

from dayrunner_core import fold
from dayrunner_core.errors import JournalError
from dayrunner_core.journal.codec import Snapshot, decode_entry, decode_snapshot
from dayrunner_core.journal.events import Entry
from dayrunner_core.journal.parts import snapshot_parts
from dayrunner_core.state import State
from dayrunner_hosts.compression import compress, decompress
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.fragments import Assembler

CHECKPOINT = "checkpoint"
"""The header of a journal record that holds no entry but a `PartitionState`; see `checkpoints`."""
CLOSED_STATES_KEPT = 2
"""The most recently closed operations stay readable."""
CLOSED_NAMES_KEPT = 10_000
"""Of older ones only the name is kept, so that it cannot be opened again."""


class Cursor:
    """Decodes a partition's records into entries, and raises on a gap in the offsets."""

    def __init__(self, next_offset: int = 0) -> None:
        self.next_offset = next_offset
        self._assembler = Assembler()

    @property
    def between_entries(self) -> bool:
        return self._assembler.idle

    def advance(self, record: Record) -> Entry | None:
        """None for a fragment that completes nothing, a checkpoint, and a record that was already read."""
        if record.offset < self.next_offset:
            return None
        try:
            if record.offset > self.next_offset:
                raise JournalError(f"a gap, up to offset {record.offset}")
            value = self._assembler.take(record) if record.header(CHECKPOINT) is None else None
            entry = None if value is None else decode_entry(value)
        except JournalError as error:
            raise JournalError(
                f"journal partition {record.partition}, offset {self.next_offset}: {error}"
            ) from None
        self.next_offset += 1
        return entry


class _Heading(BaseModel):
    """The first line of a partition's snapshot. A line for each operation follows."""

    next_offset: int
    closed: list[str]


@dataclass(slots=True)
class PartitionState:
    """Closed operations are evicted by count and never by time, so all readers hold the same state."""

    cursor: Cursor = field(default_factory=Cursor)
    states: dict[str, State] = field(default_factory=dict)
    closed: dict[str, None] = field(default_factory=dict)  # In the order of closing.
    snapshot_offset: int = 0  # The `next_offset` of the latest snapshot that this process knows of.

    def state_of(self, operation: str) -> State:
        """Returns an empty state for an operation that was never opened, or has been evicted."""
        closed = operation in self.closed
        return self.states.get(operation) or State(operation=operation, opened=closed, closed=closed)

    def fold(self, entry: Entry) -> fold.Change | None:
        state = self.state_of(entry.operation)
        if state.closed and entry.operation not in self.states:
            return None
        change = fold.apply(state, entry)
        if state.opened:
            self.states[entry.operation] = state
        if state.closed and entry.operation not in self.closed:
            self._record_closure(entry.operation)
        return change

    def parts(self, next_offset: int | None = None) -> Iterator[bytes]:
        """A snapshot of this moment, whatever is folded while its parts are being encoded."""
        next_offset = self.cursor.next_offset if next_offset is None else next_offset
        heading = _Heading(next_offset=next_offset, closed=list(self.closed)).model_dump_json().encode()
        snapshots = [
            Snapshot(offset=next_offset - 1, state=fold.fork(state)) for state in self.states.values()
        ]
        return chain([heading], *(chain([b"\n"], snapshot_parts(snapshot)) for snapshot in snapshots))

    def encode(self, next_offset: int | None = None) -> bytes:
        return compress(self.parts(next_offset))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            first, *others = decompress(data).split(b"\n")
            heading = _Heading.model_validate_json(first)
        except ValidationError as error:
            raise JournalError(f"damaged snapshot: {error}") from None
        states = [decode_snapshot(line).state for line in others]
        by_name = {state.operation: state for state in states}
        return cls(Cursor(heading.next_offset), by_name, dict.fromkeys(heading.closed))

    def _record_closure(self, operation: str) -> None:
        self.closed[operation] = None
        names = list(self.closed)
        for name in names[:-CLOSED_STATES_KEPT]:
            self.states.pop(name, None)
        self.closed = dict.fromkeys(names[-CLOSED_NAMES_KEPT:])
