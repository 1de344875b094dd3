"""Reads one assignment of input partitions, for as long as the topics stay as they are."""

import asyncio
from collections.abc import Collection, Mapping
from contextlib import aclosing, suppress
from typing import Self

import structlog

from dayrunner_hosts.kafka.bus import (
    Commit,
    GroupMember,
    OffsetGoneError,
    Partition,
    Topic,
    TopicInfo,
    despite_outages,
)
from dayrunner_hosts.kafka.intake import repeats
from dayrunner_hosts.kafka.intake.consumer import IntakeConsumer, IntakeParts
from dayrunner_hosts.kafka.intake.pending import PendingRecords
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.pacing import Pacer
from dayrunner_hosts.kafka.topics import INPUT_TOPICS

READ_TOPICS: tuple[Topic, ...] = ("forwarded", *INPUT_TOPICS)
COMMIT_EVERY_S = 1.0
CHECK_EVERY_S = 0.5
CATCH_UP_POLL_S = 0.01
LONGEST_CATCH_UP_S = 40
"""Longer than a broker's failure lasts. Two replicas can wait for each other, so it needs a limit."""

log = structlog.get_logger()


class Session:
    """Learns the topics' ids first, and then reads the topics by name.

    If one is made again meanwhile, its first records may get the old id, and the next session reads them
    again. An old record never gets the new id, which would make new input look like repeats.
    """

    def __init__(
        self,
        journal: Journal,
        member: GroupMember,
        topics: Mapping[Topic, TopicInfo],
        starts: Mapping[Partition, int],
        forwarded_ends: Mapping[Partition, int],
    ) -> None:
        self.pending = PendingRecords(starts)
        self._journal, self._member, self._topics = journal, member, topics
        self._forwarded_ends = forwarded_ends
        self._has_lost_offset = False
        self._catching_up, self._caught_up_to_s = asyncio.Lock(), float("-inf")
        self._committed: dict[Partition, int] = {}

    @classmethod
    async def prepare(cls, journal: Journal, member: GroupMember, assigned: Collection[Partition]) -> Self:
        """A replica holds the journal partitions whose partitions of `forwarded` it is assigned."""
        await journal.hold({number for topic, number in assigned if topic == "forwarded"})
        return await despite_outages(lambda: cls._prepare(journal, member, assigned))

    @classmethod
    async def _prepare(cls, journal: Journal, member: GroupMember, assigned: Collection[Partition]) -> Self:
        bus, topics = journal.bus, None
        while topics != bus.topics:  # The offsets must be those of the topics with these ids.
            await bus.refresh()
            topics = bus.topics
            await journal.sync()
            # Copied before the ends are asked for, since an earlier holder may still be admitting.
            read = {name: dict(state.sequences) for name, state in journal.states.items() if not state.closed}
            own = sorted(each for each in assigned if each[1] < topics[each[0]].partition_count)
            commits = await member.committed(own) if own else {}
            ranges = {topic: await bus.offset_ranges(topic) for topic in READ_TOPICS}
            await bus.refresh()
        assert topics is not None
        for operation, sequences in read.items():
            repeats.require_not_truncated(sequences, topics, ranges)
            await asyncio.gather(*map(journal.append, repeats.id_notes(operation, sequences, topics, ranges)))
        retained = {(topic, number): ranges[topic][number] for topic, number in own}
        starts = {each: _start(each, commits.get(each), topics[each[0]].id, retained[each]) for each in own}
        ends = {each: retained[each].stop for each in own if each[0] == "forwarded"}
        return cls(journal, member, topics, starts, ends)

    async def run(self, parts: IntakeParts) -> None:
        """Returns when a topic has changed, or has lost the next record."""
        # Not ended by an exception: a task group that is failing would swallow a cancellation.
        async with asyncio.TaskGroup() as tasks:
            working = tasks.create_task(self._work(parts))
            while self._is_current() and not self._has_lost_offset:
                await asyncio.sleep(CHECK_EVERY_S)
            log.warning("reading the input anew, since a topic has changed")
            working.cancel()

    async def commit(self) -> None:
        """If it fails, the records are read again, and dropped as repeats."""
        finished = self.pending.finished_offsets()
        moved = {each: offset for each, offset in finished.items() if offset != self._committed.get(each)}
        commits = {each: Commit(offset, self._topics[each[0]].id) for each, offset in moved.items()}
        if commits and await self._member.commit(commits):
            self._committed |= moved

    async def _work(self, parts: IntakeParts) -> None:
        async with asyncio.TaskGroup() as tasks:
            consumer = IntakeConsumer(self._journal, parts, self.pending, tasks.create_task, self._catch_up)
            tasks.create_task(consumer.keep_time())
            tasks.create_task(self._read("forwarded", consumer))
            for topic in INPUT_TOPICS:
                tasks.create_task(self._read_after_forwarded(topic, consumer))
            while True:
                await asyncio.sleep(COMMIT_EVERY_S)
                await self.commit()

    async def _catch_up(self, until_s: float) -> None:
        """An opening may wait on a partition whose replica has died, or be on its way from another."""
        async with self._catching_up:
            if self._caught_up_to_s < until_s:
                self._caught_up_to_s = asyncio.get_running_loop().time()
                with suppress(TimeoutError):
                    async with asyncio.timeout(LONGEST_CATCH_UP_S):
                        await despite_outages(self._wait_for_control)
                await self._journal.sync()

    async def _wait_for_control(self) -> None:
        bus, own = self._journal.bus, self.pending.next_offsets
        ends: dict[Partition, int] = {
            ("control", number): retained.stop
            for number, retained in enumerate(await bus.offset_ranges("control", readable=True))
            if retained
        }
        others = [each for each in ends if each not in own]
        while others:
            commits = await self._member.committed(others)
            if all(each in commits and commits[each].offset >= ends[each] for each in others):
                break
            await asyncio.sleep(CHECK_EVERY_S)
        forwarded = await bus.offset_ranges("forwarded")
        await self._wait_until_read(ends | {("forwarded", n): each.stop for n, each in enumerate(forwarded)})

    async def _wait_until_read(self, ends: Mapping[Partition, int]) -> None:
        while any(self.pending.next_offsets.get(each, end) < end for each, end in ends.items()):
            await asyncio.sleep(CATCH_UP_POLL_S)

    def _is_current(self) -> bool:
        return all(self._topics[topic] == self._journal.bus.topics[topic] for topic in READ_TOPICS)

    async def _read_after_forwarded(self, topic: Topic, consumer: IntakeConsumer) -> None:
        """Earlier records of the same partitions may have been forwarded before the rebalance."""
        await self._wait_until_read(self._forwarded_ends)
        await self._read(topic, consumer)

    async def _read(self, topic: Topic, consumer: IntakeConsumer) -> None:
        def note_positions(positions: dict[int, int]) -> None:
            self.pending.next_offsets |= {(topic, number): offset for number, offset in positions.items()}

        bus, pacer = self._journal.bus, Pacer()
        starts = {number: at for (name, number), at in self.pending.next_offsets.items() if name == topic}
        if not starts:
            return
        try:
            async with aclosing(bus.read(topic, starts, note_positions)) as batches:
                async for records in batches:
                    # The reader of an empty partition goes straight on into a topic that was made again.
                    if any(record.offset == 0 for record in records):
                        await despite_outages(bus.refresh)
                    if not self._is_current():
                        return
                    for record in records:
                        consumer.offer(record, self._topics[topic].id)
                        await self.pending.wait_for_room()
                    await pacer.pause_after(records)
        except OffsetGoneError:
            self._has_lost_offset = True


def _start(partition: Partition, commit: Commit | None, topic_id: str, retained: range) -> int:
    """Release 0.1 committed no id."""
    topic, number = partition
    if commit is None or commit.topic_id not in (topic_id, ""):
        return retained.start
    if commit.offset > retained.stop:
        if commit.topic_id != topic_id:
            return retained.start
        raise repeats.truncated(topic, number)
    if commit.offset < retained.start:
        lost = retained.start - commit.offset
        log.error("input was deleted before it was read", topic=topic, partition=number, records=lost)
    return max(commit.offset, retained.start)
