"""Intake's process: a member of its group, with a session for each assignment."""

import asyncio
from collections import Counter

import structlog

from dayrunner_hosts.kafka.bus import GroupMember, Partition
from dayrunner_hosts.kafka.intake.consumer import IntakeParts
from dayrunner_hosts.kafka.intake.session import READ_TOPICS, Session
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.private_store import KafkaPrivateStore
from dayrunner_hosts.kafka.workers import Backlog, Worker

LAST_COMMIT_TIMEOUT_S = 2
CHECKS_BEFORE_WARNING = 3
"""A transaction that is found open so many times running is not about to end."""

log = structlog.get_logger()


class IntakeWorker(Worker):
    def __init__(self, journal: Journal, parts: IntakeParts, private: KafkaPrivateStore) -> None:
        super().__init__(journal)
        self._parts, self._private = parts, private
        self._assigned = frozenset[Partition]()
        self._reassigned = asyncio.Event()
        self._session: Session | None = None
        self._has_begun = False
        self._open_transactions = Counter[tuple[Partition, int]]()

    @property
    def ready(self) -> bool:
        return self._has_begun

    async def work(self) -> None:
        bus = self.journal.bus
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._private.follow(bus))
            await self._private.caught_up.wait()
            async with bus.membership("intake", self._assign, READ_TOPICS, self._commit) as member:
                try:
                    await self._serve_assignments(member)
                finally:
                    await self._commit()

    async def backlog(self) -> Backlog:
        if (session := self._session) is None:
            return Backlog()
        bus, positions, unread = self.journal.bus, dict(session.pending.next_offsets), 0
        held_back: dict[tuple[Partition, int], int] = {}
        for topic in READ_TOPICS:
            ranges = dict(enumerate(await bus.offset_ranges(topic)))
            behind = [n for n, each in ranges.items() if positions.get((topic, n), each.stop) < each.stop]
            readable = await bus.offset_ranges(topic, readable=True) if behind else []
            for number in behind:
                unread += max(readable[number].stop - positions[topic, number], 0)
                if (records := ranges[number].stop - readable[number].stop) > 0:
                    held_back[(topic, number), readable[number].stop] = records
        self._note_open_transactions(held_back)
        return Backlog(unread + session.pending.count, (positions, session.pending.finished_offsets()))

    def _note_open_transactions(self, held_back: dict[tuple[Partition, int], int]) -> None:
        """Records behind one cannot be read until it ends, which is no fault of this process."""
        self._open_transactions = Counter({key: self._open_transactions[key] + 1 for key in held_back})
        lasting = [key for key, checks in self._open_transactions.items() if checks >= CHECKS_BEFORE_WARNING]
        self._parts.probes.held_back.set(sum(held_back[key] for key in lasting))
        for key in lasting:
            if self._open_transactions[key] == CHECKS_BEFORE_WARNING:
                (topic, number), offset = key
                log.warning(
                    "input waits behind a client's open transaction",
                    topic=topic,
                    partition=number,
                    offset=offset,
                )

    def _assign(self, partitions: frozenset[Partition]) -> None:
        held = sorted(number for topic, number in partitions if topic == "forwarded")
        log.info("partitions assigned", group="intake", partitions=held)
        self._assigned, self._session = partitions, None
        self._reassigned.set()

    async def _serve_assignments(self, member: GroupMember) -> None:
        await self._reassigned.wait()
        while True:
            self._reassigned.clear()
            async with asyncio.TaskGroup() as tasks:
                serving = tasks.create_task(self._serve(member, self._assigned))
                await self._reassigned.wait()
                serving.cancel()

    async def _serve(self, member: GroupMember, assigned: frozenset[Partition]) -> None:
        while True:
            self._session = session = await Session.prepare(self.journal, member, assigned)
            self._has_begun = True
            await session.run(self._parts)
            self._session = None

    async def _commit(self) -> None:
        """Spares the next reader from judging the last second's records again."""
        if self._session:
            committing = asyncio.ensure_future(self._session.commit())
            await asyncio.wait([committing], timeout=LAST_COMMIT_TIMEOUT_S)
            committing.cancel()
