"""Turns input into journal entries or dead letters, or passes it on to the replica that holds its operation.

Each record's dead letters are written first, then its entry, and then its offset is committed. After a crash
in between, the record is read again, and its partition and offset identify the entry as a duplicate.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import NamedTuple, cast

import structlog

from dayrunner_core.errors import InputError, suggest
from dayrunner_core.inputs.commands import InputTopic, Message
from dayrunner_core.journal.events import Entry, InputRefused, RefusalCode
from dayrunner_core.runtime.service import Gate
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.fragments import FRAGMENT_BYTES
from dayrunner_hosts.kafka.intake.dead_letters import write_dead_letter
from dayrunner_hosts.kafka.intake.forwarding import Input, bundle, unbundle
from dayrunner_hosts.kafka.intake.pending import PendingRecords, Ticket
from dayrunner_hosts.kafka.intake.queues import InputQueue, QueuedMessage
from dayrunner_hosts.kafka.intake.repeats import is_repeat
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.probes import Probes

OPENING_GRACE_S = 3.0
"""How long input waits for its operation to open, since Kafka keeps no order between topics."""
OPENING_POLL_S = 0.05

Spawn = Callable[[Coroutine[None, None, None]], object]
"""Starts a task whose failure ends the process."""
CatchUp = Callable[[float], Awaitable[None]]
"""Returns once every opening written by this time, on the event loop's clock, is queued or folded."""

log = structlog.get_logger()


class IntakeParts(NamedTuple):
    """What the host needs to run intake."""

    gate: Gate
    parse: Callable[[InputTopic, bytes], Message]
    clock: Callable[[], float]
    details: DetailBook
    probes: Probes


class IntakeConsumer:
    """Serves one assignment of partitions. After a rebalance its tasks are cancelled."""

    def __init__(
        self, journal: Journal, parts: IntakeParts, pending: PendingRecords, spawn: Spawn, catch_up: CatchUp
    ) -> None:
        self._journal, self._bus = journal, journal.bus
        self._gate, self._parse, self._clock, self._details, self._probes = parts
        self._pending, self._spawn, self._catch_up = pending, spawn, catch_up
        self._queues: dict[str, InputQueue] = {}

    def offer(self, record: Record, topic_id: str) -> None:
        try:
            inputs = (
                list(unbundle(record.value)) if record.topic == "forwarded" else [Input(record, topic_id)]
            )
        except InputError as error:
            self._spawn(self._reject(record, self._pending.add(record, 0, 0), "invalid", str(error)))
            return
        for part, given in enumerate(inputs):
            self._enqueue(given, self._pending.add(record, part, len(given.record.value)))

    async def keep_time(self) -> None:
        """Once a second, advance each live clock held here that is due to tick."""
        while True:
            now = int(self._clock())
            ticks = [self._gate.tick(state, now) for state in self._journal.states.values()]
            await asyncio.gather(*(self._journal.append(tick) for tick in ticks if tick))
            await asyncio.sleep(1 - self._clock() % 1)

    def _enqueue(self, given: Input, ticket: Ticket) -> None:
        record = given.record
        try:
            message = self._parse(cast(InputTopic, record.topic), record.value)
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else self._report_bug(record, error)
            self._spawn(self._reject(record, ticket, "invalid", reason))
            return
        if (operation := message.operation) not in self._queues:
            self._queues[operation] = InputQueue()
            self._spawn(
                (self._drain_queue if self._journal.holds(operation) else self._forward_queue)(operation)
            )
        self._queues[operation].add(QueuedMessage(given, ticket, message, asyncio.get_running_loop().time()))

    async def _forward_queue(self, operation: str) -> None:
        """One write at a time, so that the holder gets each partition's records in order."""
        queue, partition = self._queues[operation], self._journal.partition_of(operation)
        while queue:
            batch = queue.take_oldest(FRAGMENT_BYTES)
            await self._bus.write("forwarded", partition, operation, bundle([each.given for each in batch]))
            self._probes.forwarded.inc(len(batch))
            self._finish(batch)
        del self._queues[operation]

    async def _drain_queue(self, operation: str) -> None:
        """Processes messages one at a time, each against a state that includes the previous one."""
        queue, loop, synced_s = self._queues[operation], asyncio.get_running_loop(), float("-inf")
        while queue:
            state = self._journal.state_of(operation)
            head = queue.peek(state.opened)
            if is_repeat(state, head.given):
                self._finish(queue.take(head))
            elif state.opened or head.opens:
                await self._admit(state, queue.take(head, merge=state.clock_mode == "live"))
            elif loop.time() < head.arrived_s + OPENING_GRACE_S:
                await asyncio.sleep(OPENING_POLL_S)
            elif synced_s < head.arrived_s + OPENING_GRACE_S / 2:
                await self._catch_up(synced_s := head.arrived_s + OPENING_GRACE_S)
            elif head.wants_receipt:
                await self._admit(state, queue.take(head))
            else:
                hint = suggest(operation, self._journal.states)
                reason = f"operation {operation!r} is not open{hint or '; open it on the control topic'}"
                queue.take(head)
                self._spawn(self._reject(head.record, head.ticket, "unknown", reason, operation))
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
        self._finish(batch)

    async def _dead_letter_command(self, batch: list[QueuedMessage], refusal: InputRefused) -> None:
        # Merged messages have one command each, so the index then counts messages.
        position, index = (refusal.index, 0) if len(batch) > 1 else (0, refusal.index)
        record, message = batch[position].record, batch[position].message
        if len(message.commands) > 1:  # Quote only the refused command.
            quoted = message.commands[index].model_dump_json(exclude_none=True)
            record = record._replace(value=quoted.encode())
        await write_dead_letter(self._bus, record, refusal.code, refusal.reason, message.operation, index)

    async def _reject(
        self, record: Record, ticket: Ticket, code: RefusalCode, reason: str, operation: str | None = None
    ) -> None:
        await write_dead_letter(self._bus, record, code, reason, operation)
        self._probes.unreadable.inc()
        self._pending.finish(ticket)

    def _report_bug(self, record: Record, error: Exception) -> str:
        """Returns the dead letter's reason. Raising would crash intake at this record on every restart."""
        log.error("intake failed", topic=record.topic, offset=record.offset, exc_info=error)
        self._probes.errors.inc()
        return f"intake failed on this message: {error!r}"

    def _finish(self, batch: list[QueuedMessage]) -> None:
        for queued in batch:
            self._pending.finish(queued.ticket)
