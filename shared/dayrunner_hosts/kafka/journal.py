"""One process's view of the journal topic: the operations on the partitions that it holds, and appending."""

import asyncio
import gc
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import aclosing, contextmanager, suppress

import structlog

from dayrunner_core.errors import JournalError
from dayrunner_core.fold import Change
from dayrunner_core.journal.codec import encode_entry
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.kafka import checkpoints, fragments, snapshots
from dayrunner_hosts.kafka.bus import Bus, Record, despite_outages, offset_ranges_with_retry
from dayrunner_hosts.kafka.pacing import Pacer
from dayrunner_hosts.kafka.partition_state import PartitionState
from dayrunner_hosts.kafka.topics import partition_of

EntryObserver = Callable[[Entry, Change | None], None]
"""The change is None for an entry that was ignored, such as a duplicate."""

log = structlog.get_logger()


class Journal:
    def __init__(self, bus: Bus) -> None:
        self.bus = bus
        self.partition_states: dict[int, PartitionState] = {}
        self.states: dict[str, State] = {}
        self.observers: list[EntryObserver] = []
        self.on_moved: list[Callable[[], None]] = []
        """Called when partitions have been let go of or loaded. `observers` see none of a load's entries."""
        self.load_s = 0.0  # How long the latest load took.
        self._advanced: dict[int, asyncio.Event] = defaultdict(asyncio.Event)
        self._moved, self._awaited, self._waiters = asyncio.Event(), asyncio.Event(), 0

    @classmethod
    async def rebuild(cls, bus: Bus, partitions: Collection[int] | None = None) -> "Journal":
        """Load the snapshots, and fold what has been written since. By default, of every partition."""
        journal = cls(bus)
        numbers = journal.all_partitions if partitions is None else partitions
        # Snapshots first: one that is written in between would seem to lie beyond the journal's end.
        stored = await bus.offset_ranges("snapshots")
        with _collector_paused():
            starts = {number: await snapshots.load(bus, number, stored[number]) for number in numbers}
            ranges = await bus.offset_ranges("journal")
            for number, start in starts.items():
                journal._adopt(number, await _usable_start(bus, number, start, ranges[number]))
            if journal.lag(ranges):
                async with aclosing(bus.read("journal", journal.next_offsets())) as batches:
                    while journal.lag(ranges):
                        journal.fold(await anext(batches))
                        await asyncio.sleep(0)
        return journal

    @property
    def all_partitions(self) -> range:
        return range(self.bus.topics["journal"].partition_count)

    async def hold(self, partitions: Collection[int]) -> None:
        """Let go of the other partitions at once, and load those that are new. Blocks during an outage."""
        if unwanted := self.partition_states.keys() - partitions:
            for number in unwanted:
                del self.partition_states[number]
                self._advanced[number].set()
            self._note_move()
        if new := [
            number
            for number in self.all_partitions
            if number in partitions and number not in self.partition_states
        ]:
            began_s = time.perf_counter()
            loaded = await despite_outages(lambda: Journal.rebuild(self.bus, new))
            self.partition_states |= loaded.partition_states
            self.load_s = time.perf_counter() - began_s
            log.info(
                "caught up", partitions=new, operations=len(loaded.states), seconds=round(self.load_s, 3)
            )
            self._note_move()

    def partition_of(self, operation: str) -> int:
        return partition_of(self.bus, "journal", operation)

    def holds(self, operation: str) -> bool:
        return self.partition_of(operation) in self.partition_states

    def state_of(self, operation: str) -> State:
        return self.states.get(operation) or self.partition_states[self.partition_of(operation)].state_of(
            operation
        )

    def next_offsets(self) -> dict[int, int]:
        return {number: each.cursor.next_offset for number, each in self.partition_states.items()}

    def lag(self, ranges: list[range]) -> int:
        return sum(max(ranges[number].stop - offset, 0) for number, offset in self.next_offsets().items())

    async def follow(self, least_pause_s: float = 0) -> None:
        """Fold new records until cancelled.

        A service that dispatch does not wait for may leave `least_pause_s` between fetches. It does not
        while a replay runs, or while the process itself waits for a record.
        """
        while True:
            self._moved.clear()
            async with asyncio.TaskGroup() as tasks:
                reading = tasks.create_task(self._read(least_pause_s))
                await self._moved.wait()
                reading.cancel()

    def fold(self, records: Iterable[Record]) -> None:
        for record in records:
            if (partition_state := self.partition_states.get(record.partition)) is None:
                continue
            if entry := partition_state.cursor.advance(record):
                is_new = entry.operation not in self.states
                if is_new:
                    self._require_placed(entry.operation, record.partition)
                change = partition_state.fold(entry)
                if change and change.state.opened and (is_new or change.state.closed):
                    self._index()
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
        for number in list(self.partition_states):
            await self._wait_for_offset(number, ranges[number].stop)

    @contextmanager
    def without_pauses(self) -> Iterator[None]:
        """While it lasts, `follow` skips its `least_pause_s`."""
        self._waiters += 1
        self._awaited.set()
        try:
            yield
        finally:
            self._waiters -= 1
            if not self._waiters:
                self._awaited.clear()

    async def _read(self, least_pause_s: float) -> None:
        if self.partition_states:
            pacer = Pacer()
            async with aclosing(self.bus.read("journal", self.next_offsets())) as batches:
                async for records in batches:
                    self.fold(records)
                    await pacer.pause_after(records)
                    if least_pause_s and not any(map(_is_replay, self.states.values())):
                        with suppress(TimeoutError):
                            async with asyncio.timeout(least_pause_s):
                                await self._awaited.wait()

    async def _wait_for_offset(self, partition: int, next_offset: int) -> None:
        """Also returns if the partition moves away."""
        with self.without_pauses():
            while (held := self.partition_states.get(partition)) and held.cursor.next_offset < next_offset:
                self._advanced[partition].clear()
                await self._advanced[partition].wait()

    def _adopt(self, partition: int, partition_state: PartitionState) -> None:
        for operation in partition_state.states:
            self._require_placed(operation, partition)
        self.partition_states[partition] = partition_state
        self._index()

    def _index(self) -> None:
        self.states.clear()
        for each in self.partition_states.values():
            self.states |= each.states

    def _note_move(self) -> None:
        self._index()
        self._moved.set()
        for notify in self.on_moved:
            notify()

    def _require_placed(self, operation: str, partition: int) -> None:
        if self.partition_of(operation) != partition:
            raise JournalError(
                f"operation {operation!r} is on journal partition {partition}, but belongs on another. If "
                "partitions were added, give every service --journal-partitions with the old number"
            )


async def _usable_start(
    bus: Bus, partition: int, snapshot: PartitionState, retained: range
) -> PartitionState:
    next_offset = snapshot.cursor.next_offset
    if next_offset > retained.stop:
        raise JournalError(
            f"a gap in journal partition {partition}: it ends at offset {retained.stop}, but a snapshot "
            f"reaches {next_offset}. Restore the journal, or delete the snapshots topic to go on without "
            "the rest"
        )
    return (
        snapshot
        if next_offset >= retained.start
        else await checkpoints.state_at_start(bus, partition, retained)
    )


def _is_replay(state: State) -> bool:
    return state.clock_mode != "live" and not state.closed


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A load makes many objects that stay, and the garbage collector would scan them again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
