"""The journal topic as one process sees it: every operation's state, kept up to date, and a way to append.

Each process folds all partitions, and decides only for its share. So a replica takes over a partition
without a pause, and intake can judge a message that arrived anywhere.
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
from dayrunner_hosts.kafka.bus import Bus, Record, awaited_extents
from dayrunner_hosts.kafka.partition_state import PartitionState
from dayrunner_hosts.kafka.topics import partition_of

EntryObserver = Callable[[Entry, Change | None], None]
"""The change is None for an entry that did not count."""


class Journal:
    def __init__(self, bus: Bus, partition_states: Mapping[int, PartitionState]) -> None:
        self.bus = bus
        self.partition_states = partition_states
        self.states: Mapping[str, State] = ChainMap(
            *(partition_state.states for partition_state in partition_states.values())
        )
        self.observers: list[EntryObserver] = []
        self._waiting: dict[int, list[tuple[int, asyncio.Future[None]]]] = {
            number: [] for number in partition_states
        }

    @classmethod
    async def rebuild(cls, bus: Bus, partitions: Iterable[int] | None = None) -> "Journal":
        """Load the snapshots, and fold what has been written since."""
        # Snapshots first: one that is written in between would seem to lie beyond the journal's end.
        stored = await bus.extents("snapshots")
        count = bus.partition_count("journal")
        if len(stored) != count:
            raise JournalError(
                f"the journal has {count} partitions and the snapshots topic has {len(stored)}; they must be "
                "equal, and the journal's number must never change"
            )
        numbers = range(count) if partitions is None else partitions
        journal = cls(bus, {number: await snapshots.load(bus, number, stored[number]) for number in numbers})
        held = await bus.extents("journal")
        for number, offset in journal.next_offsets().items():
            require_held(number, offset, held[number])
        if journal.lag(held):
            async with aclosing(bus.read("journal", journal.next_offsets())) as batches:
                while journal.lag(held):
                    journal.take(await anext(batches))
                    await asyncio.sleep(0)
        return journal

    def partition_of(self, operation: str) -> int:
        return partition_of(self.bus, "journal", operation)

    def state_of(self, operation: str) -> State:
        return self.partition_states[self.partition_of(operation)].state_of(operation)

    def next_offsets(self) -> dict[int, int]:
        return {
            number: partition_state.cursor.next_offset
            for number, partition_state in self.partition_states.items()
        }

    def lag(self, held: list[range]) -> int:
        return sum(max(held[number].stop - offset, 0) for number, offset in self.next_offsets().items())

    async def follow(self, pause_s: float = 0) -> None:
        """Fold new records until cancelled. A pause makes for fewer and larger fetches."""
        async with aclosing(self.bus.read("journal", self.next_offsets())) as batches:
            async for records in batches:
                self.take(records)
                await asyncio.sleep(pause_s)

    def take(self, records: Iterable[Record]) -> None:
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
            if self._waiting[record.partition]:
                self._release(record.partition)

    async def append(self, entry: Entry) -> None:
        """Returns once the entry has come back, and so has been folded or found to be a repeat."""
        partition = self.partition_of(entry.operation)
        for value, headers in fragments.split(encode_entry(entry)):
            offset = await self.bus.write("journal", partition, entry.operation, value, headers)
        await self._reach(partition, offset + 1)

    async def sync(self) -> None:
        """Wait until all that has been written so far is folded, through an outage too."""
        held = await awaited_extents(self.bus, "journal")
        for number in self.partition_states:
            await self._reach(number, held[number].stop)

    async def _reach(self, partition: int, next_offset: int) -> None:
        if self.partition_states[partition].cursor.next_offset < next_offset:
            reached = asyncio.get_running_loop().create_future()
            self._waiting[partition].append((next_offset, reached))
            await reached

    def _release(self, partition: int) -> None:
        next_offset = self.partition_states[partition].cursor.next_offset
        for wanted, reached in self._waiting[partition]:
            if wanted <= next_offset and not reached.done():
                reached.set_result(None)
        self._waiting[partition] = [waiter for waiter in self._waiting[partition] if not waiter[1].done()]


def require_held(partition: int, next_offset: int, held: range) -> None:
    if next_offset < held.start:
        raise JournalError(
            f"a gap in journal partition {partition}: offsets {next_offset} to {held.start - 1} have been "
            "deleted, and no snapshot covers them. Restore the topic; it needs retention.ms=-1"
        )
    if next_offset > held.stop:
        raise JournalError(
            f"a gap in journal partition {partition}: it ends at offset {held.stop}, but a snapshot reaches "
            f"{next_offset}. Restore the journal, or delete the snapshots topic to go on without the rest"
        )
