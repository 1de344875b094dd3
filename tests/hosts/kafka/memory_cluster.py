"""The real services and the real Kafka host, as tasks on a `MemoryBroker`."""

import asyncio
import contextlib
import functools
from unittest import mock

from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_forecasting import Forecasting
from dayrunner_hosts import driver
from dayrunner_hosts.kafka.bus import OffsetGoneError, despite_outages
from dayrunner_hosts.kafka.intake.consumer import IntakeParts
from dayrunner_hosts.kafka.intake.worker import IntakeWorker
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.private_store import KafkaPrivateStore
from dayrunner_hosts.kafka.process import SHUT_DOWN_WITHIN_S
from dayrunner_hosts.kafka.replica import Decider
from dayrunner_hosts.kafka.watchdog import CHECK_EVERY_S
from dayrunner_hosts.kafka.workers import DecidingWorker
from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.tasks import TaskResult
from dayrunner_intake import Intake, parse
from dayrunner_routing import Routing
from dayrunner_scheduling import Scheduling
from dayrunner_simulation import Simulation
from tests.support.builders import second

SERVICES = ("intake", "forecasting", "routing", "scheduling", "simulation")
DEFAULT_METHODS = {"routing": "insertion", "scheduling": "drive-first"}
OPTIONS = {"reoptimize": {"iterations": 5}}


@functools.cache
def method_named(role, name):
    return plugins.create(role, name, OPTIONS.get(name))


class Cluster:
    """Use as `async with`. A process that fails by itself fails the block."""

    def __init__(self, broker, snapshot_every=20):
        self.broker, self.snapshot_every = broker, snapshot_every
        self.probes = Probes("all")
        self.gate = Intake()
        self.processes = []
        self.may_fall_behind_an_archive = False
        self.search_s = broker.delay_s
        self.tasks = asyncio.TaskGroup()
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self):
        self._stack.enter_context(mock.patch.object(driver, "await_task", self._search))
        await self._stack.enter_async_context(self.tasks)
        return self

    async def __aexit__(self, *outcome):
        for process in self.running():
            process.crash()
        return await self._stack.__aexit__(*outcome)

    def start(self, name, method=None):
        self.processes.append(process := Process(self, name, method or DEFAULT_METHODS.get(name)))
        return process

    def start_all(self):
        return {name: self.start(name) for name in SERVICES}

    def running(self, name=None):
        return [each for each in self.processes if each.alive and name in (None, each.name)]

    @property
    def service_errors(self):
        return self.probes.registry.get_sample_value("dayrunner_service_errors_total", {"service": "all"})

    async def _search(self, task, inline):
        """Without a thread, so that a seed always gives the same run."""
        outcome = TaskResult(task.run(lambda: False), 0.0)
        await asyncio.sleep(self.search_s())
        return outcome


class Process:
    def __init__(self, cluster, name, method):
        self.cluster, self.name, self.method = cluster, name, method
        self._bus = cluster.broker.client()
        self.alive, self.journal = True, Journal(self._bus)
        self._worker = self._working = None
        self._living = cluster.tasks.create_task(self._live())

    def crash(self):
        self.alive, self._bus.crashed = False, True
        self._living.cancel()

    async def stop(self):
        self.alive = False
        if self._working:
            self._working.cancel()
            await asyncio.wait([self._working])
            with contextlib.suppress(OSError):
                await asyncio.wait_for(self._worker.shut_down(), SHUT_DOWN_WITHIN_S)
        self._living.cancel()

    async def _live(self):
        try:
            await self._work()
        except* OffsetGoneError:
            assert self.cluster.may_fall_behind_an_archive
            if self.alive:
                self.alive = False
                self.cluster.start(self.name, self.method)

    async def _work(self):
        cluster = self.cluster
        if self.name == "intake":
            private = KafkaPrivateStore()
            parts = IntakeParts(cluster.gate, parse, wall_clock, DetailBook(private), cluster.probes)
            self._worker = IntakeWorker(self.journal, parts, private)
        else:
            self._worker = DecidingWorker(
                self.journal, self._decider(), cluster.probes, cluster.snapshot_every
            )
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._worker.follow())
            tasks.create_task(self._watch_topics())
            self._working = tasks.create_task(self._worker.work())

    async def _watch_topics(self):
        """All that the watchdog does for dispatch."""
        while True:
            await asyncio.sleep(CHECK_EVERY_S)
            await despite_outages(self._bus.refresh)

    async def backlog(self):
        return (await self._worker.backlog()).records

    def _decider(self):
        if self.method is None:
            return Decider(self.name, {"forecasting": Forecasting, "simulation": Simulation}[self.name])
        started_at_ms = self.cluster.processes.index(self)
        deployment = Deployment(
            role=self.name, method=self.method, id=self.method, started_at_ms=started_at_ms
        )
        service = {"routing": Routing, "scheduling": Scheduling}[self.name]
        return Decider(
            self.name, lambda: service(method_named(self.name, self.method), deployment), deployment
        )


def wall_clock():
    return second(0) + asyncio.get_running_loop().time()
