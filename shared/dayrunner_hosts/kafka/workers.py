"""The work of each kind of process. Intake's is in `intake.worker`."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from dayrunner_hosts.kafka.assignments import Assignments
from dayrunner_hosts.kafka.bus import Partition
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.private_store import KafkaPrivateStore
from dayrunner_hosts.kafka.replica import Decider, Replica
from dayrunner_hosts.kafka.snapshotter import keep_snapshots, save_snapshots
from dayrunner_hosts.probes import Probes

FETCH_PAUSE_S = {"forecasting": 0.5, "simulation": 0.2, "monitor": 0.1}
"""Dispatch does not wait for these, so they read the journal in fewer, larger fetches."""

Chores = Callable[[Callable[[str], bool]], Awaitable[None]]


class Backlog(NamedTuple):
    records: int = 0
    progress: object = None  # Any value that changes whenever some of the records have been processed.


class Worker(ABC):
    """Its journal holds no partition until `work` loads some."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal

    @property
    @abstractmethod
    def ready(self) -> bool: ...

    @abstractmethod
    async def work(self) -> None:
        """Runs until cancelled."""

    async def follow(self) -> None:
        """Keeps folding the journal, during both `work` and `shut_down`."""
        await self.journal.follow()

    async def shut_down(self) -> None:  # noqa: B027 - most have nothing to do
        """Called after `work` has been cancelled, on a graceful stop."""

    async def backlog(self) -> Backlog:
        """The lag on topics other than the journal."""
        return Backlog()


class DecidingWorker(Worker):
    """Scheduling also publishes the assignments. Forecasting, the least urgent, writes snapshots."""

    def __init__(self, journal: Journal, decider: Decider, probes: Probes, snapshot_every: int) -> None:
        super().__init__(journal)
        self._decider, self._snapshot_every = decider, snapshot_every
        self._replica = Replica(journal, decider, probes)

    @property
    def ready(self) -> bool:
        return self._replica.is_loaded

    async def follow(self) -> None:
        await self.journal.follow(FETCH_PAUSE_S.get(self._decider.name, 0))

    async def work(self) -> None:
        deployment = self._decider.deployment
        async with asyncio.TaskGroup() as tasks:
            if self._decider.name == "forecasting":
                tasks.create_task(keep_snapshots(self.journal, self._snapshot_every))
            if deployment and deployment.role == "scheduling":
                tasks.create_task(Assignments(self.journal, deployment.in_charge).run())
            tasks.create_task(self._replica.run())

    async def shut_down(self) -> None:
        await self._replica.resign()
        if self._decider.name == "forecasting":
            await self.journal.sync()
            await save_snapshots(self.journal)


class MonitorWorker(Worker):
    """Any replica may be asked about any operation, so each holds the whole journal.

    Replicas share out `chores`, which is told whether this one is responsible for an operation.
    """

    def __init__(self, journal: Journal, private: KafkaPrivateStore, chores: Chores) -> None:
        super().__init__(journal)
        self._private, self._chores = private, chores
        self._share = frozenset[Partition]()

    @property
    def ready(self) -> bool:
        return bool(self.journal.partition_states) and self._private.caught_up.is_set()

    async def follow(self) -> None:
        await self.journal.follow(FETCH_PAUSE_S["monitor"])

    async def work(self) -> None:
        bus = self.journal.bus
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._private.follow(bus))
            await self.journal.hold(self.journal.all_partitions)
            await self._private.caught_up.wait()
            async with bus.membership("webhooks", self._take_share):
                await self._chores(
                    lambda operation: ("journal", self.journal.partition_of(operation)) in self._share
                )

    def _take_share(self, partitions: frozenset[Partition]) -> None:
        self._share = partitions
