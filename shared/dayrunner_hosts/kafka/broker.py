"""The bus on a real broker, through aiokafka."""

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
    # A busy process can leave a partition out of one fetch, and then hears nothing of it for this long.
    "fetch_max_wait_ms": 200,
    "max_poll_records": 500,
}
GROUP_OPTIONS = {
    # The least that a broker allows by default: how long a crashed replica keeps its partitions.
    "session_timeout_ms": 6_000,
    "heartbeat_interval_ms": 250,
    "partition_assignment_strategy": [RangePartitionAssignor],
}
_QUERY_S = 10
_CLOSE_S = 3


class Broker:
    def __init__(self, connection: Connection, admin: Any, counts: Mapping[Topic, int]) -> None:
        self.connection = connection
        self._admin = admin
        self._counts = counts
        self._producer = AIOKafkaProducer(**connection.client_options(), enable_idempotence=True, acks="all")
        # Of its own, so that a question about offsets does not queue behind a fetch.
        self._surveyor = AIOKafkaConsumer(**connection.client_options())

    @classmethod
    @contextlib.asynccontextmanager
    async def connect(cls, connection: Connection, create_topics: bool = True) -> AsyncIterator[Self]:
        admin = await setup.connect_admin(connection)
        async with contextlib.AsyncExitStack() as clients:
            clients.push_async_callback(admin.close)
            async with _asking(connection, "set up the topics", timeout_s=90):
                if create_topics:
                    await setup.create_topics(admin, connection)
                elif connection.name("journal") not in await admin.list_topics():
                    raise BrokerError(f"there is no topic {connection.name('journal')}; is --prefix right?")
                topics: list[Topic] = list(CONFIGS) if create_topics else ["journal", "snapshots"]
                broker = cls(connection, admin, await setup.partition_counts(admin, connection, topics))
                await clients.enter_async_context(_running(broker._surveyor))
                await clients.enter_async_context(_running(broker._producer))
            yield broker

    def partition_count(self, topic: Topic) -> int:
        return self._counts[topic]

    async def write(
        self, topic: Topic, partition: int, key: str, value: bytes | None, headers: Headers = ()
    ) -> int:
        name = self.connection.name(topic)
        while True:
            try:
                sent = await self._producer.send(name, value, key.encode(), partition, headers=list(headers))
                return int((await sent).offset)
            except KafkaTimeoutError:
                continue  # In an outage its batch stayed full, so this record has not been queued.
            except KafkaError as error:
                # An idempotent producer has no way on from here, so the process must end.
                raise BrokerError(f"the broker refused a record for {name}: {error!r}") from None

    async def extents(self, topic: Topic) -> list[range]:
        places = self._places(topic, range(self._counts[topic]))
        async with _asking(self.connection, f"find the ends of {topic}"):
            firsts = await self._surveyor.beginning_offsets(places)
            ends = await self._surveyor.end_offsets(places)
        return [range(firsts[place], ends[place]) for place in places]

    async def read(self, topic: Topic, offsets: Mapping[int, int]) -> AsyncGenerator[list[Record], None]:
        reader = AIOKafkaConsumer(
            **self.connection.client_options(), **FETCH_OPTIONS, auto_offset_reset="none"
        )
        try:
            async with _running(reader):
                reader.assign(places := self._places(topic, offsets))
                for place in places:
                    reader.seek(place, offsets[place.partition])
                while True:
                    fetched = await reader.getmany(timeout_ms=60_000)
                    yield [
                        Record(topic, got.partition, got.offset, got.value or b"", got.headers, got.timestamp)
                        for of_one_partition in fetched.values()
                        for got in of_one_partition
                    ]
        except OffsetOutOfRangeError as error:
            raise JournalError(f"a gap in {self.connection.name(topic)}: no longer held: {error}") from None
        except KafkaError as error:
            raise BrokerError(f"cannot read {self.connection.name(topic)}: {error!r}") from None

    @contextlib.asynccontextmanager
    async def membership(self, group: str, on_share: Callable[[frozenset[int]], None]) -> AsyncIterator[None]:
        member = AIOKafkaConsumer(
            **self.connection.client_options(),
            **GROUP_OPTIONS,
            group_id=self.connection.name(group),
            enable_auto_commit=False,
            # It never polls, which would otherwise get it put out of the group.
            max_poll_interval_ms=2**53,
        )

        def assigned(places: Iterable[Any]) -> None:
            member.pause(*places)
            on_share(frozenset(place.partition for place in places))

        member.subscribe([self.connection.name("journal")], listener=_Listener(assigned))
        async with contextlib.AsyncExitStack() as stack:
            async with _asking(self.connection, f"join group {group}", timeout_s=120):
                await stack.enter_async_context(_running(member))
            yield

    async def active_groups(self) -> set[str]:
        start = self.connection.name("")
        async with _asking(self.connection, "list the groups"):
            names = [name for name, *_ in await self._admin.list_consumer_groups() if name.startswith(start)]
            # One at a time: the client cannot decode an answer about several.
            answers = await asyncio.gather(*(self._admin.describe_consumer_groups([name]) for name in names))
        groups = [group for [answer] in answers for group in answer.to_object()["groups"]]
        return {
            group["group"].removeprefix(start) for group in groups if group["members"] or group["error_code"]
        }

    def _places(self, topic: Topic, partitions: Iterable[int]) -> list[Any]:
        return [TopicPartition(self.connection.name(topic), partition) for partition in partitions]


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, assigned: Callable[[Iterable[Any]], None]) -> None:
        self._assigned = assigned

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        """Work goes on until the new share is known. The fold settles any overlap."""

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        self._assigned(assigned)


@contextlib.asynccontextmanager
async def _running(client: Any) -> AsyncIterator[None]:
    try:
        await client.start()
        yield
    finally:
        # In an outage a client would wait for ever to flush, or to say goodbye.
        stopping = asyncio.ensure_future(client.stop())
        await asyncio.wait([stopping], timeout=_CLOSE_S)
        stopping.cancel()


@contextlib.asynccontextmanager
async def _asking(connection: Connection, purpose: str, timeout_s: float = _QUERY_S) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except (KafkaError, TimeoutError, ConnectionError) as error:
        raise BrokerError(f"cannot {purpose} on Kafka at {connection.servers}: {error!r}") from None
