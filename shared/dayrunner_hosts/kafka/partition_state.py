"""One partition of the journal, folded: the state of each operation that lives on it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from pydantic import BaseModel, ValidationError

from dayrunner_core import fold
from dayrunner_core.errors import JournalError
from dayrunner_core.journal.codec import Snapshot, decode_entry, decode_snapshot, encode_snapshot
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.fragments import Assembler

CLOSED_STATES_KEPT = 2
"""The operations closed last can still be looked at."""
CLOSED_NAMES_KEPT = 10_000
"""Those closed before them leave only a name, which cannot be opened again."""


class Cursor:
    """Turns a partition's records into entries, and lets none go missing."""

    def __init__(self, next_offset: int = 0) -> None:
        self.next_offset = next_offset
        self._assembler = Assembler()

    @property
    def between_entries(self) -> bool:
        return self._assembler.idle

    def advance(self, record: Record) -> Entry | None:
        """None for a fragment that completes nothing, and for a record that was already read."""
        if record.offset < self.next_offset:
            return None
        try:
            if record.offset > self.next_offset:
                raise JournalError(f"a gap, up to offset {record.offset}")
            value = self._assembler.take(record)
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
    """What it forgets depends on the records alone, so every reader holds the same."""

    cursor: Cursor = field(default_factory=Cursor)
    states: dict[str, State] = field(default_factory=dict)
    closed: dict[str, None] = field(default_factory=dict)
    """In the order of closing."""

    def state_of(self, operation: str) -> State:
        """A blank stands in for an operation that was never opened, or is long closed."""
        over = operation in self.closed
        return self.states.get(operation) or State(operation=operation, opened=over, closed=over)

    def fold(self, entry: Entry) -> fold.Change | None:
        state = self.state_of(entry.operation)
        if state.closed and entry.operation not in self.states:
            return None
        change = fold.apply(state, entry)
        if state.opened:
            self.states[entry.operation] = state
        if state.closed and entry.operation not in self.closed:
            self._retire(entry.operation)
        return change

    def encode(self) -> bytes:
        return zlib.compress(b"\n".join(self._lines()), level=1)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            first, *others = zlib.decompress(data).split(b"\n")
            heading = _Heading.model_validate_json(first)
        except (zlib.error, ValidationError) as error:
            raise JournalError(f"damaged snapshot: {error}") from None
        states = [decode_snapshot(line).state for line in others]
        by_name = {state.operation: state for state in states}
        return cls(Cursor(heading.next_offset), by_name, dict.fromkeys(heading.closed))

    def _lines(self) -> Iterator[bytes]:
        next_offset = self.cursor.next_offset
        yield _Heading(next_offset=next_offset, closed=list(self.closed)).model_dump_json().encode()
        for state in self.states.values():
            yield encode_snapshot(Snapshot(offset=next_offset - 1, state=state))

    def _retire(self, operation: str) -> None:
        self.closed[operation] = None
        names = list(self.closed)
        for name in names[:-CLOSED_STATES_KEPT]:
            self.states.pop(name, None)
        self.closed = dict.fromkeys(names[-CLOSED_NAMES_KEPT:])
