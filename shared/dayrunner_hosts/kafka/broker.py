"""The `Bus` implementation for a real broker, on aiokafka."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable, Mapping
from typing import Any, Self

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import KafkaError, KafkaTimeoutError, OffsetOutOfRangeError

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka import setup
from dayrunner_hosts.kafka.bus import BrokerError, Headers, Record, Topic
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.topics import CONFIGS

FETCH_OPTIONS = {
    "enable_auto_commit": False,
    # A busy consumer can leave a partition out of a fetch, and then waits this long for its records.
    "fetch_max_wait_ms": 200,
    "max_poll_records": 500,
}
GROUP_OPTIONS = {
    # The brokers' default minimum. A crashed replica keeps its partitions for this long.
    "session_timeout_ms": 6_000,
    "heartbeat_interval_ms": 250,
    "partition_assignment_strategy": [RangePartitionAssignor],
}
_QUERY_TIMEOUT_S = 10
_SETUP_TIMEOUT_S = 90
_JOIN_TIMEOUT_S = 120
_CLOSE_TIMEOUT_S = 3


class Broker:
    def __init__(self, connection: Connection, admin: Any, counts: Mapping[Topic, int]) -> None:
        self.connection = connection
        self._admin = admin
        self._partition_counts = counts
        self._producer = AIOKafkaProducer(**connection.client_options(), enable_idempotence=True, acks="all")
        # A separate consumer, so that offset queries do not queue behind a fetch.
        self._offset_reader = AIOKafkaConsumer(**connection.client_options())

    @classmethod
    @contextlib.asynccontextmanager
    async def connect(cls, connection: Connection, create_topics: bool = True) -> AsyncIterator[Self]:
        admin = await setup.connect_admin(connection)
        async with contextlib.AsyncExitStack() as clients:
            clients.push_async_callback(admin.close)
            async with _broker_call(connection, "set up the topics", _SETUP_TIMEOUT_S):
                if create_topics:
                    await setup.create_topics(admin, connection)
                elif connection.name("journal") not in await admin.list_topics():
                    raise BrokerError(f"there is no topic {connection.name('journal')}; is --prefix right?")
                topics: list[Topic] = list(CONFIGS) if create_topics else ["journal", "snapshots"]
                broker = cls(connection, admin, await setup.partition_counts(admin, connection, topics))
                await clients.enter_async_context(_running(broker._offset_reader))
                await clients.enter_async_context(_running(broker._producer))
            yield broker

    def partition_count(self, topic: Topic) -> int:
        return self._partition_counts[topic]

    async def write(
        self, topic: Topic, partition: int, key: str, value: bytes | None, headers: Headers = ()
    ) -> int:
        name = self.connection.name(topic)
        while True:
            try:
                sent = await self._producer.send(name, value, key.encode(), partition, headers=list(headers))
                return int((await sent).offset)
            except KafkaTimeoutError:
                continue  # The batch stayed full, as in an outage, so the record was never queued.
            except KafkaError as error:
                # An idempotent producer cannot recover from this, so the process must exit.
                raise BrokerError(f"the broker refused a record for {name}: {error!r}") from None

    async def offset_ranges(self, topic: Topic) -> list[range]:
        partitions = self._topic_partitions(topic, range(self._partition_counts[topic]))
        async with _broker_call(self.connection, f"find the ends of {topic}", _QUERY_TIMEOUT_S):
            firsts = await self._offset_reader.beginning_offsets(partitions)
            ends = await self._offset_reader.end_offsets(partitions)
        return [range(firsts[tp], ends[tp]) for tp in partitions]

    async def read(self, topic: Topic, offsets: Mapping[int, int]) -> AsyncGenerator[list[Record], None]:
        reader = AIOKafkaConsumer(
            **self.connection.client_options(), **FETCH_OPTIONS, auto_offset_reset="none"
        )
        try:
            async with _running(reader):
                reader.assign(partitions := self._topic_partitions(topic, offsets))
                for tp in partitions:
                    reader.seek(tp, offsets[tp.partition])
                while True:
                    fetched = await reader.getmany(timeout_ms=60_000)
                    yield [_as_record(topic, got) for batch in fetched.values() for got in batch]
        except OffsetOutOfRangeError as error:
            raise JournalError(f"a gap in {self.connection.name(topic)}: no longer held: {error}") from None
        except KafkaError as error:
            raise BrokerError(f"cannot read {self.connection.name(topic)}: {error!r}") from None

    @contextlib.asynccontextmanager
    async def membership(
        self, group: str, on_assign: Callable[[frozenset[int]], None]
    ) -> AsyncIterator[None]:
        member = AIOKafkaConsumer(
            **self.connection.client_options(),
            **GROUP_OPTIONS,
            group_id=self.connection.name(group),
            enable_auto_commit=False,
            # This consumer never polls, and would otherwise be evicted from the group.
            max_poll_interval_ms=2**53,
        )

        def assigned(partitions: Iterable[Any]) -> None:
            member.pause(*partitions)
            on_assign(frozenset(tp.partition for tp in partitions))

        member.subscribe([self.connection.name("journal")], listener=_RebalanceListener(assigned))
        async with contextlib.AsyncExitStack() as stack:
            async with _broker_call(self.connection, f"join group {group}", _JOIN_TIMEOUT_S):
                await stack.enter_async_context(_running(member))
            yield

    async def active_groups(self) -> set[str]:
        prefix = self.connection.name("")
        async with _broker_call(self.connection, "list the groups", _QUERY_TIMEOUT_S):
            names = [name for name, *_ in await self._admin.list_consumer_groups() if name.startswith(prefix)]
            # One group per request: aiokafka cannot decode a response about several.
            answers = await asyncio.gather(*(self._admin.describe_consumer_groups([name]) for name in names))
        groups = [group for [answer] in answers for group in answer.to_object()["groups"]]
        active = (group["group"] for group in groups if group["members"] or group["error_code"])
        return {name.removeprefix(prefix) for name in active}

    def _topic_partitions(self, topic: Topic, partitions: Iterable[int]) -> list[Any]:
        return [TopicPartition(self.connection.name(topic), partition) for partition in partitions]


def _as_record(topic: Topic, got: Any) -> Record:
    key = (got.key or b"").decode(errors="replace")
    return Record(topic, got.partition, got.offset, got.value or b"", got.headers, got.timestamp, key)


class _RebalanceListener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, assigned: Callable[[Iterable[Any]], None]) -> None:
        self._assigned = assigned

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        """Work continues until the new assignment arrives. The fold resolves any overlap."""

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        self._assigned(assigned)


@contextlib.asynccontextmanager
async def _running(client: Any) -> AsyncIterator[None]:
    try:
        await client.start()
        yield
    finally:
        # In an outage a client would wait for ever to flush or to leave its group.
        stopping = asyncio.ensure_future(client.stop())
        await asyncio.wait([stopping], timeout=_CLOSE_TIMEOUT_S)
        stopping.cancel()


@contextlib.asynccontextmanager
async def _broker_call(connection: Connection, purpose: str, timeout_s: float) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except (KafkaError, TimeoutError, ConnectionError) as error:
        raise BrokerError(f"cannot {purpose} on Kafka at {connection.servers}: {error!r}") from None
