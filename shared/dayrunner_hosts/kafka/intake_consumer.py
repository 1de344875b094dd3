"""Intake on Kafka: records from the input topics become journal entries or dead letters.

For each record the order is: dead letters, the entry, and last the offset. A crash in between means that
the record is read again, and the fold knows its entry by the record's place.
"""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Collection, Coroutine
from typing import cast

import structlog

from dayrunner_core.errors import InputError, JournalError, suggest
from dayrunner_core.inputs.commands import InputTopic, Message
from dayrunner_core.journal.events import Entry, InputRefused
from dayrunner_core.runtime.service import Gate
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import Partition, Record, awaited_extents
from dayrunner_hosts.kafka.dead_letters import Code, write_dead_letter
from dayrunner_hosts.kafka.inputs import source_of
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.queues import Arrival, InputQueue
from dayrunner_hosts.kafka.topics import INPUT_TOPICS, partition_of
from dayrunner_hosts.probes import Probes

OPENING_GRACE_S = 3.0
"""Topics have no order between them, so a request may be read just before its operation's opening."""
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
    ) -> None:
        self._journal, self._bus = journal, journal.bus
        self._gate, self._parse = gate, parse
        self._spawn, self._probes, self._clock = spawn, probes, clock
        self._queues: dict[str, InputQueue] = {}
        self._pending: dict[Partition, OrderedDict[int, int]] = {}
        """The size of each record that is read and not yet dealt with, by offset."""
        self._pending_bytes = 0
        self._next_offsets: dict[Partition, int] = {}
        self._progress = asyncio.Event()

    @property
    def backlog(self) -> int:
        return sum(map(len, self._pending.values()))

    async def assign(self, starts: dict[Partition, int]) -> dict[Partition, int]:
        """Begin anew on these partitions, whose records are to be offered from these offsets on."""
        self.revoke()
        await self._journal.sync()
        await self._require_offsets_to_rise(starts)
        self._pending = {place: OrderedDict() for place in starts}
        self._next_offsets = dict(starts)
        return starts

    def revoke(self) -> None:
        for queue in self._queues.values():
            queue.clear()
        self._pending, self._next_offsets, self._pending_bytes = {}, {}, 0
        self._progress.set()

    def finished_offsets(self) -> dict[Partition, int]:
        """What is safe to commit: every record before these has been dealt with."""
        return {place: next(iter(sizes), self._next_offsets[place]) for place, sizes in self._pending.items()}

    async def offer(self, record: Record) -> None:
        """Returns at once, unless too much is pending."""
        place = record.topic, record.partition
        if place not in self._pending or record.offset < self._next_offsets[place]:
            return
        self._next_offsets[place] = record.offset + 1
        self._pending[place][record.offset] = len(record.value)
        self._pending_bytes += len(record.value)
        self._sort(record)
        while self._is_full():
            self._progress.clear()
            await self._progress.wait()

    async def keep_time(self) -> None:
        """Tick each live operation whose control partition is this replica's, until cancelled."""
        while True:
            now = int(self._clock())
            ticks = [
                self._gate.tick(state, now) for state in self._journal.states.values() if self._ticks(state)
            ]
            await asyncio.gather(*(self._journal.append(tick) for tick in ticks if tick))
            await asyncio.sleep(TICK_EVERY_S)

    def _ticks(self, state: State) -> bool:
        place = "control", partition_of(self._bus, "control", state.operation)
        return state.clock_mode == "live" and not state.closed and place in self._pending

    def _is_full(self) -> bool:
        return self.backlog >= MAX_PENDING_RECORDS or self._pending_bytes >= MAX_PENDING_BYTES

    def _sort(self, record: Record) -> None:
        try:
            message = self._parse(cast(InputTopic, record.topic), record.value)
        except InputError as error:
            self._spawn(self._turn_away(record, "invalid", str(error)))
            return
        except Exception as error:
            self._spawn(self._turn_away(record, "invalid", self._note_bug(record, error)))
            return
        if message.operation not in self._queues:
            self._queues[message.operation] = InputQueue()
            self._spawn(self._work_off(message.operation))
        self._queues[message.operation].add(Arrival(record, message, asyncio.get_running_loop().time()))

    async def _work_off(self, operation: str) -> None:
        """One message at a time, each judged on a state that has the last one in it."""
        queue, loop, synced_s = self._queues[operation], asyncio.get_running_loop(), float("-inf")
        while queue:
            state = self._journal.state_of(operation)
            head = queue.peek(state.opened)
            if head.record.offset <= state.sequences.get(head.source, -1):
                self._finish(queue.take(head)[0].record)
            elif state.opened or head.opens:
                await self._admit(state, queue.take(head, merge=state.clock_mode == "live"))
            elif loop.time() < head.arrived_s + OPENING_GRACE_S:
                await asyncio.sleep(0.05)
            elif synced_s < head.arrived_s + OPENING_GRACE_S / 2:
                synced_s = loop.time()
                await self._journal.sync()
            elif head.wants_receipt:
                await self._admit(state, queue.take(head))
            else:
                hint = suggest(operation, self._journal.states)
                reason = f"operation {operation!r} is not open{hint or '; open it on the control topic'}"
                self._spawn(self._turn_away(queue.take(head)[0].record, "unknown", reason, operation))
                await asyncio.sleep(0)
        del self._queues[operation]

    async def _admit(self, state: State, arrivals: list[Arrival]) -> None:
        last = arrivals[-1]
        commands = tuple(command for arrival in arrivals for command in arrival.message.commands)
        message = last.message.model_copy(update={"commands": commands})
        try:
            entry = self._gate.admit(state, message, last.source, last.record.offset, int(self._clock()))
        except Exception as error:
            if arrivals[1:]:
                for arrival in arrivals:
                    await self._admit(state, [arrival])
                return
            reason = self._note_bug(last.record, error)
            failed = tuple(
                InputRefused(index=index, code="invalid", reason=reason) for index in range(len(commands))
            )
            entry = Entry(
                operation=state.operation, source=last.source, sequence=last.record.offset, events=failed
            )
        if refusals := [event for event in entry.events if isinstance(event, InputRefused)]:
            await asyncio.gather(*(self._bury_refused(arrivals, refusal) for refusal in refusals))
        if entry.events or last.wants_receipt:
            await self._journal.append(entry)
        else:
            await asyncio.sleep(0)
        for arrival in arrivals:
            self._finish(arrival.record)

    async def _bury_refused(self, arrivals: list[Arrival], refusal: InputRefused) -> None:
        (record, message, _), index = (
            (arrivals[refusal.index], 0) if arrivals[1:] else (arrivals[0], refusal.index)
        )
        quoted = message.commands[index].model_dump_json(exclude_none=True) if message.commands[1:] else ""
        await write_dead_letter(
            self._bus, record, refusal.code, refusal.reason, message.operation, index, quoted.encode()
        )

    async def _turn_away(self, record: Record, code: Code, reason: str, operation: str | None = None) -> None:
        await write_dead_letter(self._bus, record, code, reason, operation)
        self._probes.unreadable.inc()
        self._finish(record)

    def _note_bug(self, record: Record, error: Exception) -> str:
        """To exit would stop all intake at this record, at every restart."""
        log.error("intake failed", topic=record.topic, offset=record.offset, exc_info=error)
        self._probes.errors.inc()
        return f"intake failed on this message: {error!r}"

    def _finish(self, record: Record) -> None:
        if sizes := self._pending.get((record.topic, record.partition)):
            self._pending_bytes -= sizes.pop(record.offset, 0)
        self._progress.set()

    async def _require_offsets_to_rise(self, places: Collection[Partition]) -> None:
        """On a topic that was deleted and made again, new input would pass for repeats."""
        marks = [
            (mark, source_of(*place), place, state.operation)
            for state in self._journal.states.values()
            for place in places
            if not state.closed and (mark := state.sequences.get(source_of(*place))) is not None
        ]
        held = {topic: await awaited_extents(self._bus, topic) for topic in INPUT_TOPICS if marks}
        for mark, source, (topic, partition), operation in marks:
            if mark >= held[cast(InputTopic, topic)][partition].stop:
                raise JournalError(
                    f"operation {operation!r} has read {source} up to offset {mark}, but that partition now "
                    "ends sooner. If the topic was deleted, see 'Recovery' in docs/kafka.md"
                )
