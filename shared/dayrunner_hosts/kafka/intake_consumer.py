"""Intake on Kafka: records from the input topics become journal entries or dead letters.

Each record's dead letters are written first, then its entry, and then its offset is committed. After a crash
in between, the record is read again, and its partition and offset identify the entry as a duplicate.
"""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Collection, Coroutine
from typing import cast

import structlog

from dayrunner_core.errors import InputError, JournalError, suggest
from dayrunner_core.inputs.commands import InputTopic, Message
from dayrunner_core.journal.events import Entry, InputRefused, RefusalCode
from dayrunner_core.runtime.service import Gate
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import Partition, Record, offset_ranges_with_retry
from dayrunner_hosts.kafka.dead_letters import write_dead_letter
from dayrunner_hosts.kafka.inputs import source_of
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.queues import InputQueue, QueuedMessage
from dayrunner_hosts.kafka.topics import INPUT_TOPICS, partition_of
from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.private.store import PrivateStore
from dayrunner_hosts.probes import Probes

OPENING_GRACE_S = 3.0
"""How long input waits for its operation to open, since Kafka keeps no order between topics."""
OPENING_POLL_S = 0.05
MAX_PENDING_RECORDS = 10_000
MAX_PENDING_BYTES = 2**27
TICK_EVERY_S = 0.5

Parse = Callable[[InputTopic, bytes], Message]
Spawn = Callable[[Coroutine[None, None, None]], object]
"""Starts a task whose failure ends the process."""

log = structlog.get_logger()


class IntakeConsumer:
    def __init__(
        self,
        journal: Journal,
        gate: Gate,
        parse: Parse,
        spawn: Spawn,
        probes: Probes,
        clock: Callable[[], float],
        details: DetailBook | None = None,
    ) -> None:
        self._journal, self._bus = journal, journal.bus
        self._gate, self._parse = gate, parse
        self._spawn, self._probes, self._clock = spawn, probes, clock
        self._details = details or DetailBook(PrivateStore())
        self._queues: dict[str, InputQueue] = {}
        self._pending: dict[Partition, OrderedDict[int, int]] = {}
        """The size of each record that is read and not yet processed, by offset."""
        self._pending_bytes = 0
        self._next_offsets: dict[Partition, int] = {}
        self._progress = asyncio.Event()

    @property
    def backlog(self) -> int:
        return sum(map(len, self._pending.values()))

    async def assign(self, starts: dict[Partition, int]) -> dict[Partition, int]:
        """Start over on these partitions. The caller must then offer their records from these offsets."""
        self.revoke()
        await self._journal.sync()
        await self._require_topics_not_recreated(starts)
        self._pending = {partition: OrderedDict() for partition in starts}
        self._next_offsets = dict(starts)
        return starts

    def revoke(self) -> None:
        for queue in self._queues.values():
            queue.clear()
        self._pending, self._next_offsets, self._pending_bytes = {}, {}, 0
        self._progress.set()

    def finished_offsets(self) -> dict[Partition, int]:
        """The offsets that are safe to commit: every record before them has been processed."""
        return {key: next(iter(sizes), self._next_offsets[key]) for key, sizes in self._pending.items()}

    async def offer(self, record: Record) -> None:
        """Queues the record. Blocks while too many records or bytes are pending."""
        partition = record.topic, record.partition
        if partition not in self._pending or record.offset < self._next_offsets[partition]:
            return
        self._next_offsets[partition] = record.offset + 1
        self._pending[partition][record.offset] = len(record.value)
        self._pending_bytes += len(record.value)
        self._enqueue(record)
        while self.backlog >= MAX_PENDING_RECORDS or self._pending_bytes >= MAX_PENDING_BYTES:
            self._progress.clear()
            await self._progress.wait()

    async def keep_time(self) -> None:
        """Advance the clock of each live operation whose control partition is assigned here."""
        while True:
            now = int(self._clock())
            owned = filter(self._owns_clock, self._journal.states.values())
            ticks = [self._gate.tick(state, now) for state in owned]
            await asyncio.gather(*(self._journal.append(tick) for tick in ticks if tick))
            await asyncio.sleep(TICK_EVERY_S)

    def _owns_clock(self, state: State) -> bool:
        partition = "control", partition_of(self._bus, "control", state.operation)
        return state.clock_mode == "live" and not state.closed and partition in self._pending

    def _enqueue(self, record: Record) -> None:
        try:
            message = self._parse(cast(InputTopic, record.topic), record.value)
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else self._report_bug(record, error)
            self._spawn(self._reject(record, "invalid", reason))
            return
        if message.operation not in self._queues:
            self._queues[message.operation] = InputQueue()
            self._spawn(self._drain_queue(message.operation))
        queued = QueuedMessage(record, message, asyncio.get_running_loop().time())
        self._queues[message.operation].add(queued)

    async def _drain_queue(self, operation: str) -> None:
        """Processes messages one at a time, each against a state that includes the previous one."""
        queue, loop, synced_s = self._queues[operation], asyncio.get_running_loop(), float("-inf")
        while queue:
            state = self._journal.state_of(operation)
            head = queue.peek(state.opened)
            if head.record.offset <= state.sequences.get(head.source, -1):
                self._mark_done(queue.take(head)[0].record)
            elif state.opened or head.opens:
                await self._admit(state, queue.take(head, merge=state.clock_mode == "live"))
            elif loop.time() < head.arrived_s + OPENING_GRACE_S:
                await asyncio.sleep(OPENING_POLL_S)
            elif synced_s < head.arrived_s + OPENING_GRACE_S / 2:
                synced_s = loop.time()  # The opening may be in the journal and not yet folded here.
                await self._journal.sync()
            elif head.wants_receipt:
                await self._admit(state, queue.take(head))
            else:
                hint = suggest(operation, self._journal.states)
                reason = f"operation {operation!r} is not open{hint or '; open it on the control topic'}"
                self._spawn(self._reject(queue.take(head)[0].record, "unknown", reason, operation))
                await asyncio.sleep(0)
        del self._queues[operation]

    async def _admit(self, state: State, batch: list[QueuedMessage]) -> None:
        last = batch[-1]
        commands = tuple(command for queued in batch for command in queued.message.commands)
        message = last.message.model_copy(update={"commands": commands})
        try:
            entry = self._gate.admit(state, message, last.source, last.record.offset, int(self._clock()))
        except Exception as error:
            if len(batch) > 1:
                for queued in batch:
                    await self._admit(state, [queued])
                return
            reason = self._report_bug(last.record, error)
            failed = tuple(
                InputRefused(index=index, code="invalid", reason=reason) for index in range(len(commands))
            )
            entry = Entry(
                operation=state.operation, source=last.source, sequence=last.record.offset, events=failed
            )
        if refusals := [event for event in entry.events if isinstance(event, InputRefused)]:
            await asyncio.gather(*(self._dead_letter_command(batch, refusal) for refusal in refusals))
        refused = {refusal.index for refusal in refusals}
        accepted = [command for index, command in enumerate(commands) if index not in refused]
        # Before the entry, since a record that has one is not read again.
        now = int(self._clock())
        await self._details.confirm(state, await self._details.prepare(state, accepted, now), accepted, now)
        if entry.events or last.wants_receipt:
            await self._journal.append(entry)
        else:
            await asyncio.sleep(0)
        for queued in batch:
            self._mark_done(queued.record)

    async def _dead_letter_command(self, batch: list[QueuedMessage], refusal: InputRefused) -> None:
        # Merged messages have one command each, so the index then counts messages.
        position, index = (refusal.index, 0) if len(batch) > 1 else (0, refusal.index)
        record, message, _ = batch[position]
        if len(message.commands) > 1:  # Quote only the refused command.
            quoted = message.commands[index].model_dump_json(exclude_none=True)
            record = record._replace(value=quoted.encode())
        await write_dead_letter(self._bus, record, refusal.code, refusal.reason, message.operation, index)

    async def _reject(
        self, record: Record, code: RefusalCode, reason: str, operation: str | None = None
    ) -> None:
        await write_dead_letter(self._bus, record, code, reason, operation)
        self._probes.unreadable.inc()
        self._mark_done(record)

    def _report_bug(self, record: Record, error: Exception) -> str:
        """Returns the dead letter's reason. Raising would crash intake at this record on every restart."""
        log.error("intake failed", topic=record.topic, offset=record.offset, exc_info=error)
        self._probes.errors.inc()
        return f"intake failed on this message: {error!r}"

    def _mark_done(self, record: Record) -> None:
        if sizes := self._pending.get((record.topic, record.partition)):
            self._pending_bytes -= sizes.pop(record.offset, 0)
        self._progress.set()

    async def _require_topics_not_recreated(self, partitions: Collection[Partition]) -> None:
        """A recreated topic starts again at offset 0, so new input would be dropped as duplicates."""
        consumed = [
            (state.operation, topic, number, offset)
            for state in self._journal.states.values()
            for topic, number in partitions
            if not state.closed and (offset := state.sequences.get(source_of(topic, number))) is not None
        ]
        ranges: dict[str, list[range]] = {
            topic: await offset_ranges_with_retry(self._bus, topic) for topic in INPUT_TOPICS if consumed
        }
        for operation, topic, number, offset in consumed:
            if offset >= ranges[topic][number].stop:
                raise JournalError(
                    f"operation {operation!r} has read {source_of(topic, number)} up to offset {offset}, "
                    "but that partition now ends sooner. If the topic was deleted, see 'Recovery' in "
                    "docs/kafka.md"
                )
