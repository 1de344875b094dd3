"""The work of each kind of process, once it has caught up with the journal."""

import asyncio
import time
import uuid
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from dayrunner_core.runtime.service import Gate
from dayrunner_hosts.kafka.assignments import Assignments
from dayrunner_hosts.kafka.bus import Partition, Record
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.intake_consumer import IntakeConsumer, Parse
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.private_store import KafkaPrivateStore
from dayrunner_hosts.kafka.replica import Decider, Replica
from dayrunner_hosts.kafka.snapshotter import Snapshotter
from dayrunner_hosts.kafka.topics import INPUT_TOPICS
from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.probes import Probes

COMMIT_EVERY_S = 1.0
FORECASTING_FETCH_PAUSE_S = 0.05
"""Forecasting is not sensitive to latency, so it reads the journal in fewer, larger fetches."""

Chores = Callable[[Callable[[str], bool]], Awaitable[None]]


class Backlog(NamedTuple):
    records: int = 0
    progress: object = None  # Any value that changes whenever some of the records have been processed.


class Worker:
    """The defaults suit a process that only follows the journal."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal

    @property
    def ready(self) -> bool:
        return True

    async def follow(self) -> None:
        """Keeps folding the journal, during both `work` and `shut_down`."""
        await self.journal.follow()

    async def work(self) -> None:
        await asyncio.Event().wait()

    async def shut_down(self) -> None:
        """Called after `work` has been cancelled, on a graceful stop."""

    async def backlog(self) -> Backlog:
        """The lag on topics other than the journal."""
        return Backlog()


class DecidingWorker(Worker):
    """Scheduling also publishes the assignments. Forecasting, the least urgent, writes snapshots."""

    def __init__(self, journal: Journal, decider: Decider, probes: Probes, snapshot_every: int) -> None:
        super().__init__(journal)
        self._decider = decider
        self._replica = replica = Replica(journal, decider, probes)
        self._snapshotter = Snapshotter(journal, lambda: replica.partitions or (), snapshot_every)

    @property
    def ready(self) -> bool:
        return self._replica.partitions is not None

    async def follow(self) -> None:
        await self.journal.follow(FORECASTING_FETCH_PAUSE_S if self._decider.name == "forecasting" else 0)

    async def work(self) -> None:
        replica, deployment = self._replica, self._decider.deployment
        async with asyncio.TaskGroup() as tasks:
            if self._decider.name == "forecasting":
                tasks.create_task(self._snapshotter.run())
            if deployment and deployment.role == "scheduling":
                assignments = Assignments(
                    self.journal, lambda state: replica.owns(state.operation) and deployment.in_charge(state)
                )
                replica.on_assigned.append(assignments.refresh)
                tasks.create_task(assignments.run())
            tasks.create_task(replica.run())

    async def shut_down(self) -> None:
        await self._replica.resign()
        if self._decider.name == "forecasting":
            await self._snapshotter.save()


class IntakeWorker(Worker):
    """A Faust agent feeds the input topics to an `IntakeConsumer`."""

    def __init__(
        self, journal: Journal, connection: Connection, gate: Gate, parse: Parse, probes: Probes
    ) -> None:
        from dayrunner_hosts.kafka.agents import Agent  # Slow to import, and only two services need it.

        super().__init__(journal)
        self._tasks = asyncio.TaskGroup()
        self._private = KafkaPrivateStore()
        self._consumer = consumer = IntakeConsumer(
            journal, gate, parse, self._tasks.create_task, probes, time.time, DetailBook(self._private)
        )
        self._agent = Agent(
            connection, "intake", INPUT_TOPICS, consumer.offer, consumer.assign, self._on_revoked
        )

    @property
    def ready(self) -> bool:
        return self._agent.assigned

    async def work(self) -> None:
        async with self._tasks as tasks:
            tasks.create_task(self._private.follow(self.journal.bus))
            await self._private.caught_up.wait()
            tasks.create_task(self._consumer.keep_time())
            tasks.create_task(self._agent.run())
            while True:
                await asyncio.sleep(COMMIT_EVERY_S)
                await self._agent.commit(self._consumer.finished_offsets())

    async def backlog(self) -> Backlog:
        positions = await self._agent.positions()
        topics = {topic for topic, _ in positions}
        ranges = {topic: await self.journal.bus.offset_ranges(topic) for topic in topics}
        unread = sum(max(ranges[topic][number].stop - at, 0) for (topic, number), at in positions.items())
        return Backlog(unread + self._consumer.backlog, (positions, self._consumer.finished_offsets()))

    async def _on_revoked(self) -> None:
        finished = self._consumer.finished_offsets()
        self._consumer.revoke()
        await self._agent.commit(finished)


class MonitorWorker(Worker):
    """A Faust agent follows the journal from where the rebuild ended.

    Replicas share out `chores`, which is told whether this one is responsible for an operation.
    """

    def __init__(
        self, journal: Journal, connection: Connection, private: KafkaPrivateStore, chores: Chores
    ) -> None:
        from dayrunner_hosts.kafka.agents import Agent

        super().__init__(journal)
        # Any replica may be asked about any operation, so each is a group of its own.
        group = f"monitor.{uuid.uuid4().hex[:12]}"
        self._agent = Agent(connection, group, ["journal"], self._on_record, self._on_assigned)
        self._private, self._chores = private, chores
        self._partitions = frozenset[int]()

    @property
    def ready(self) -> bool:
        return self._agent.assigned and self._private.caught_up.is_set()

    async def work(self) -> None:
        bus = self.journal.bus
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._private.follow(bus))
            await self._private.caught_up.wait()
            async with bus.membership("webhooks", self._on_share):
                await self._chores(lambda operation: self.journal.partition_of(operation) in self._partitions)

    def _on_share(self, partitions: frozenset[int]) -> None:
        self._partitions = partitions

    async def follow(self) -> None:
        await self._agent.run()

    async def _on_record(self, record: Record) -> None:
        self.journal.fold([record])

    async def _on_assigned(self, _: dict[Partition, int]) -> dict[Partition, int]:
        return {("journal", number): offset for number, offset in self.journal.next_offsets().items()}
