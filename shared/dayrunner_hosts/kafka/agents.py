"""Runs a Faust agent over some topics, with positions and commits left to the host.

Faust's tables, web server, producer and acknowledgements are all off: the journal is the state, and only
the host knows when a record has been processed.
"""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from typing import Any, TypeVar

import faust
import mode
import structlog
from aiokafka import AIOKafkaConsumer, OffsetAndMetadata, TopicPartition
from aiokafka.errors import KafkaError
from faust.app.base import BootStrategy
from faust.contrib.asgi import faust_app_running
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from dayrunner_hosts.kafka.broker import FETCH_OPTIONS, GROUP_OPTIONS
from dayrunner_hosts.kafka.bus import BrokerError, Partition, Record, Topic
from dayrunner_hosts.kafka.connection import Connection

_STOP_TIMEOUT_S = 5
_CALL_TIMEOUT_S = 3

_Result = TypeVar("_Result")

log = structlog.get_logger()


class Agent:
    """`on_assigned` receives each partition's committed offset, and returns the offsets to seek to."""

    def __init__(
        self,
        connection: Connection,
        group: str,
        topics: Sequence[Topic],
        on_record: Callable[[Record], Awaitable[None]],
        on_assigned: Callable[[dict[Partition, int]], Awaitable[Mapping[Partition, int]]],
        on_revoked: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        self.assigned = False  # Whether it has completed its first rebalance.
        self._connection, self._group = connection, connection.name(group)
        self._topics = {connection.name(topic): topic for topic in topics}
        self._on_record, self._on_assigned, self._on_revoked = on_record, on_assigned, on_revoked
        self._thread: Any = None
        self._committed: dict[Partition, int] = {}
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self) -> None:
        """Until cancelled, or until a callback or Faust fails."""
        async with self._running() as app:
            stopped = asyncio.ensure_future(app.wait_until_stopped())
            try:
                await asyncio.wait([stopped, self._failure], return_when=asyncio.FIRST_COMPLETED)
            finally:
                stopped.cancel()
                if self._on_revoked:
                    await self._on_revoked()
            if self._failure.done():
                self._failure.result()
            raise BrokerError(f"the agent of group {self._group} stopped: {app.crash_reason!r}")

    async def commit(self, offsets: Mapping[Partition, int]) -> None:
        """Failures are only logged: the records are then read again, and dropped as duplicates."""
        changed = {key: offset for key, offset in offsets.items() if offset != self._committed.get(key)}
        if not changed:
            return
        stored = {
            TopicPartition(self._connection.name(topic), partition): OffsetAndMetadata(offset, "")
            for (topic, partition), offset in changed.items()
        }
        try:
            await self._on_consumer_thread(self._thread._consumer.commit(stored), _CALL_TIMEOUT_S)
        except (KafkaError, TimeoutError) as error:
            log.debug("offsets not committed", error=repr(error))
        else:
            self._committed |= changed

    async def positions(self) -> dict[Partition, int]:
        """The fetch position of each assigned partition; empty during a rebalance."""
        if not self.assigned:
            return {}
        try:
            found = await self._on_consumer_thread(_positions(self._thread._consumer), _CALL_TIMEOUT_S)
        except (KafkaError, TimeoutError):
            return {}
        return {(self._topics[tp.topic], tp.partition): offset for tp, offset in found.items()}

    @contextlib.asynccontextmanager
    async def _running(self) -> AsyncIterator[faust.App]:
        with tempfile.TemporaryDirectory(prefix="dayrunner-faust-") as unused_folder:
            app = self._app(unused_folder)
            running = faust_app_running(app)
            await running.__aenter__()
            try:
                yield app
            finally:
                # Stopping can hang in an outage, and raise after a crash.
                stopping = asyncio.ensure_future(running.__aexit__(None, None, None))
                stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
                await asyncio.wait([stopping], timeout=_STOP_TIMEOUT_S)

    def _app(self, folder: str) -> faust.App:
        app = _FaustApp(
            self._group,
            broker=[f"aiokafka://{server}" for server in self._connection.server_list],
            datadir=folder,
            key_serializer="raw",
            value_serializer="raw",
            web_enabled=False,
            topic_disable_leader=True,
            topic_allow_declare=False,
            stream_wait_empty=False,
            # In effect never: on this timeout, Faust delivers records although the seek is not done.
            broker_request_timeout=86_400,
            stream_buffer_maxsize=2_048,
            agent_supervisor=mode.CrashingSupervisor,
        )
        app.host = self
        transport: Any = app.transport
        transport.Consumer = _Consumer
        app.agent(app.topic(*self._topics, acks=False), name=self._group)(self._agent)
        return app

    async def _agent(self, stream: faust.StreamT[bytes]) -> None:
        async for event in stream.events():
            message = event.message
            record = Record(
                self._topics[message.topic],
                message.partition,
                message.offset,
                message.value or b"",
                list(message.headers or ()),
                round(1000 * message.timestamp),
            )
            await self._fail_on_error(self._on_record(record))

    async def _seek(self, consumer: "_Consumer") -> None:
        partitions = {tp: (self._topics[tp.topic], tp.partition) for tp in consumer.assignment()}
        offsets = await self._on_consumer_thread(_committed_offsets(self._thread._consumer, list(partitions)))
        self._committed = dict(zip(partitions.values(), offsets, strict=True))
        starts = await self._fail_on_error(self._on_assigned(dict(self._committed)))
        await consumer.seek_wait({tp: starts[partition] for tp, partition in partitions.items()})
        self.assigned = True

    async def _fail_on_error(self, work: Awaitable[_Result]) -> _Result:
        """On an exception Faust would skip the record. Instead, fail `run` and block until it ends."""
        try:
            return await work
        except Exception as error:
            if not self._failure.done():
                self._failure.set_exception(error)
            return await asyncio.Future[_Result]()

    async def _on_consumer_thread(self, work: Any, timeout_s: float | None = None) -> Any:
        future = asyncio.run_coroutine_threadsafe(work, self._thread.thread_loop)
        return await asyncio.wait_for(asyncio.wrap_future(future), timeout_s)


async def _committed_offsets(client: Any, partitions: list[TP]) -> list[int]:
    offsets = await asyncio.gather(*(client.committed(TopicPartition(*tp)) for tp in partitions))
    return [offset or 0 for offset in offsets]


async def _positions(client: Any) -> dict[Any, int]:
    return {tp: await client.position(tp) for tp in client.assignment()}


class _NoProducer(BootStrategy):
    enable_kafka_producer = False


class _FaustApp(faust.App):
    BootStrategy = _NoProducer
    host: Agent


class _Thread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: Any) -> Any:
        """Uses the host's security and timeouts, and skips the records of aborted transactions."""
        host: Agent = transport.app.host
        return AIOKafkaConsumer(
            **host._connection.client_options(),
            **FETCH_OPTIONS,
            **GROUP_OPTIONS,
            group_id=host._group,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
        )

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Disabled, since it logs an error for each idle partition. The watchdog detects stalls."""

    verify_recovery_event_path = verify_event_path


class _Consumer(driver.Consumer):
    app: _FaustApp

    def _new_consumer_thread(self) -> _Thread:
        thread = self.app.host._thread = _Thread(self, loop=self.loop, beacon=self.beacon)
        return thread

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        # Faust leaves the flow on if it had no partitions, and records would then come before the seek.
        self.stop_flow()
        if self.app.host._on_revoked:
            await self.app.host._on_revoked()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        await super().on_partitions_assigned(assigned, generation_id)
        self.app.host.assigned |= not assigned

    async def _wait_next_records(self, timeout: float) -> Any:
        """Drop records fetched during a rebalance. Faust would seek again, racing `perform_seek`."""
        fetched = await super()._wait_next_records(timeout)
        return fetched if self.flow_active else (None, None)

    async def perform_seek(self) -> None:
        """The only hook in which Faust does not undo a seek."""
        await self.app.host._seek(self)
