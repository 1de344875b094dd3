"""One process's view of the journal topic: the current state of every operation, and appending to it.

Each process folds all partitions, but decides only for those assigned to it. So a replica takes over a
partition without a rebuild, and intake can validate a message from any input partition.
"""

import asyncio
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from contextlib import aclosing

from dayrunner_core.errors import JournalError
from dayrunner_core.fold import Change
from dayrunner_core.journal.codec import encode_entry
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.kafka import fragments, snapshots
from dayrunner_hosts.kafka.bus import Bus, Record, offset_ranges_with_retry
from dayrunner_hosts.kafka.partition_state import PartitionState
from dayrunner_hosts.kafka.topics import partition_of

EntryObserver = Callable[[Entry, Change | None], None]
"""The change is None for an entry that was ignored, such as a duplicate."""


class Journal:
    def __init__(self, bus: Bus, partition_states: Mapping[int, PartitionState]) -> None:
        self.bus = bus
        self.partition_states = partition_states
        self.states: Mapping[str, State] = ChainMap(*(each.states for each in partition_states.values()))
        self.observers: list[EntryObserver] = []
        self._advanced = {number: asyncio.Event() for number in partition_states}

    @classmethod
    async def rebuild(cls, bus: Bus, partitions: Iterable[int] | None = None) -> "Journal":
        """Load the snapshots, and fold what has been written since."""
        # Snapshots first: one that is written in between would seem to lie beyond the journal's end.
        stored = await bus.offset_ranges("snapshots")
        count = bus.partition_count("journal")
        if len(stored) != count:
            raise JournalError(
                f"the journal has {count} partitions and the snapshots topic has {len(stored)}; they must be "
                "equal, and the journal's number must never change"
            )
        numbers = range(count) if partitions is None else partitions
        journal = cls(bus, {number: await snapshots.load(bus, number, stored[number]) for number in numbers})
        ranges = await bus.offset_ranges("journal")
        for number, offset in journal.next_offsets().items():
            require_retained(number, offset, ranges[number])
        if journal.lag(ranges):
            async with aclosing(bus.read("journal", journal.next_offsets())) as batches:
                while journal.lag(ranges):
                    journal.fold(await anext(batches))
                    await asyncio.sleep(0)
        return journal

    def partition_of(self, operation: str) -> int:
        return partition_of(self.bus, "journal", operation)

    def state_of(self, operation: str) -> State:
        return self.partition_states[self.partition_of(operation)].state_of(operation)

    def next_offsets(self) -> dict[int, int]:
        return {number: each.cursor.next_offset for number, each in self.partition_states.items()}

    def lag(self, ranges: list[range]) -> int:
        return sum(max(ranges[number].stop - offset, 0) for number, offset in self.next_offsets().items())

    async def follow(self, pause_s: float = 0) -> None:
        """Fold new records until cancelled. A pause makes for fewer and larger fetches."""
        async with aclosing(self.bus.read("journal", self.next_offsets())) as batches:
            async for records in batches:
                self.fold(records)
                await asyncio.sleep(pause_s)

    def fold(self, records: Iterable[Record]) -> None:
        for record in records:
            partition_state = self.partition_states[record.partition]
            if entry := partition_state.cursor.advance(record):
                if self.partition_of(entry.operation) != record.partition:
                    raise JournalError(
                        f"journal partition {record.partition}, offset {record.offset}: operation "
                        f"{entry.operation!r} belongs on another; was the number of partitions changed?"
                    )
                change = partition_state.fold(entry)
                for observe in self.observers:
                    observe(entry, change)
            self._advanced[record.partition].set()

    async def append(self, entry: Entry) -> None:
        """Returns once the entry has been read back, and so folded or dropped as a duplicate."""
        partition = self.partition_of(entry.operation)
        for value, headers in fragments.split(encode_entry(entry)):
            offset = await self.bus.write("journal", partition, entry.operation, value, headers)
        await self._wait_for_offset(partition, offset + 1)

    async def sync(self) -> None:
        """Wait until everything written so far is folded. Blocks during an outage."""
        ranges = await offset_ranges_with_retry(self.bus, "journal")
        for number in self.partition_states:
            await self._wait_for_offset(number, ranges[number].stop)

    async def _wait_for_offset(self, partition: int, next_offset: int) -> None:
        while self.partition_states[partition].cursor.next_offset < next_offset:
            self._advanced[partition].clear()
            await self._advanced[partition].wait()


def require_retained(partition: int, next_offset: int, retained: range) -> None:
    if next_offset < retained.start:
        raise JournalError(
            f"a gap in journal partition {partition}: offsets {next_offset} to {retained.start - 1} have "
            "been deleted, and no snapshot covers them. Restore the topic; it needs retention.ms=-1"
        )
    if next_offset > retained.stop:
        raise JournalError(
            f"a gap in journal partition {partition}: it ends at offset {retained.stop}, but a snapshot "
            f"reaches {next_offset}. Restore the journal, or delete the snapshots topic to go on without "
            "the rest"
        )
