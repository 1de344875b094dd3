"""The `Bus` implementation for a real cluster."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka.bus import (
    BrokerError,
    BrokerOutageError,
    GroupMember,
    Headers,
    OffsetGoneError,
    Partition,
    Record,
    Topic,
    TopicInfo,
)
from dayrunner_hosts.kafka.client import groups
from dayrunner_hosts.kafka.client.connecting import (
    QUERY_TIMEOUT_S,
    broker_call,
    connect_admin,
    explained,
    running,
)
from dayrunner_hosts.kafka.client.setup import TopicSetup
from dayrunner_hosts.kafka.client.writer import Writer
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.topics import CONFIGS

FETCH_OPTIONS = {
    "enable_auto_commit": False,
    "auto_offset_reset": "none",
    "isolation_level": "read_committed",
    "fetch_max_wait_ms": 1_000,
    "max_poll_records": 500,
}
_SETUP_TIMEOUT_S = 90
_IDLE_AFTER_MS = 1_000

log = structlog.get_logger()


class Broker:
    def __init__(self, connection: Connection, admin: Any, topics: Sequence[Topic]) -> None:
        self.connection = connection
        self.topics: Mapping[Topic, TopicInfo] = {}
        self._admin, self._setup, self._writer = (
            admin,
            TopicSetup(admin, connection, topics),
            Writer(connection),
        )
        self._offset_readers: dict[bool, Any] = {}
        """Apart from the readers of records, so that a query does not queue behind a fetch."""
        self._clients = contextlib.AsyncExitStack()

    @classmethod
    @contextlib.asynccontextmanager
    async def connect(cls, connection: Connection, create_topics: bool = True) -> AsyncIterator[Self]:
        """Without `create_topics` it has only the journal and the snapshots, and checks no settings."""
        admin = await connect_admin(connection)
        broker = cls(connection, admin, list(CONFIGS) if create_topics else ["journal", "snapshots"])
        async with broker._clients as clients:
            clients.push_async_callback(admin.close)
            await broker._set_up(create_topics)
            yield broker

    async def refresh(self) -> None:
        async with broker_call(self.connection, "describe the topics", QUERY_TIMEOUT_S):
            found = await self._setup.describe()
            if changed := [topic for topic, info in found.items() if info != self.topics[topic]]:
                self._require_kept(found)
                await self._setup.check()
                log.warning("topics were made again, or given more partitions", topics=changed)
                self.topics = found

    async def write(
        self, topic: Topic, partition: int, key: str, value: bytes | None, headers: Headers = ()
    ) -> int:
        return await self._writer.write(self.connection.name(topic), partition, key, value, headers)

    async def offset_ranges(self, topic: Topic, readable: bool = False) -> list[range]:
        partitions = self._topic_partitions(topic, range(self.topics[topic].partition_count))
        reader = await self._offset_reader(readable)
        async with broker_call(self.connection, f"find the ends of {topic}", QUERY_TIMEOUT_S):
            # The fetcher's own calls, since the consumer's would cancel a request before it times out.
            firsts = await reader._fetcher.beginning_offsets(partitions, 1000 * QUERY_TIMEOUT_S)
            ends = await reader._fetcher.end_offsets(partitions, 1000 * QUERY_TIMEOUT_S)
        return [range(firsts[tp], ends[tp]) for tp in partitions]

    async def read(
        self,
        topic: Topic,
        offsets: Mapping[int, int],
        on_idle: Callable[[dict[int, int]], None] | None = None,
    ) -> AsyncGenerator[list[Record], None]:
        name, partitions = self.connection.name(topic), self._topic_partitions(topic, offsets)
        try:
            async with running(self.connection, lambda: self._consumer([topic], **FETCH_OPTIONS)) as reader:
                reader.assign(partitions)
                for tp in partitions:
                    reader.seek(tp, offsets[tp.partition])
                while True:
                    if fetched := await reader.getmany(timeout_ms=_IDLE_AFTER_MS):
                        # Or it would fetch ahead, and a caller that pauses would get two batches for one.
                        reader.pause(*partitions)
                        yield [_as_record(topic, got) for batch in fetched.values() for got in batch]
                        reader.resume(*partitions)
                    elif on_idle:
                        on_idle({tp.partition: await reader.position(tp) for tp in partitions})
        except OffsetOutOfRangeError as error:
            raise OffsetGoneError(f"a gap in {name}: no longer held: {error}") from None
        except KafkaError as error:
            raise explained(self.connection, f"read {name}", error) from None

    async def delete_before(self, topic: Topic, partition: int, offset: int) -> None:
        [tp] = self._topic_partitions(topic, [partition])
        async with broker_call(self.connection, f"delete records of {tp.topic}", QUERY_TIMEOUT_S):
            await self._admin.delete_records({tp: RecordsToDelete(offset)})

    def membership(
        self,
        group: str,
        on_assign: Callable[[frozenset[Partition]], None],
        topics: Sequence[Topic] = ("journal",),
        on_revoke: Callable[[], Awaitable[None]] | None = None,
    ) -> contextlib.AbstractAsyncContextManager[GroupMember]:
        return groups.Member(self.connection, topics, on_assign, on_revoke).joined(group)

    async def active_groups(self) -> set[str]:
        return await groups.active_groups(self._admin, self.connection)

    async def _set_up(self, create_topics: bool) -> None:
        """Tries again, since one broker may be down, and a new topic reaches the others after a moment."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _SETUP_TIMEOUT_S
        while not self.topics:
            try:
                async with broker_call(self.connection, "set up the topics", QUERY_TIMEOUT_S):
                    self.topics = await self._prepared_topics(create_topics)
            except BrokerOutageError:
                if loop.time() > deadline:
                    raise
                await asyncio.sleep(0.1)
        self._clients.push_async_callback(self._writer.stop)

    async def _prepared_topics(self, create_topics: bool) -> dict[Topic, TopicInfo]:
        if missing := await self._setup.missing():
            if not create_topics:
                raise BrokerError(f"there is no topic {self.connection.name(missing[0])}; is --prefix right?")
            await self._setup.create(missing)
        if create_topics:
            await self._setup.check()
        return await self._setup.describe()

    def _require_kept(self, found: Mapping[Topic, TopicInfo]) -> None:
        """What a process has read from these would no longer be true."""
        for topic in ("journal", "private"):
            old, new = self.topics.get(topic), found.get(topic)
            if old and new and old != new:
                change = "was deleted and made again"
                if old.id == new.id:
                    change = (
                        f"has more partitions; give every service --journal-partitions {old.partition_count}"
                    )
                raise JournalError(f"topic {self.connection.name(topic)} {change}")

    async def _offset_reader(self, readable: bool) -> Any:
        if readable not in self._offset_readers:
            level = "read_committed" if readable else "read_uncommitted"
            self._offset_readers[readable] = await self._clients.enter_async_context(
                running(self.connection, lambda: self._consumer(self.topics, isolation_level=level))
            )
        return self._offset_readers[readable]

    def _consumer(self, topics: Iterable[Topic], **options: Any) -> Any:
        consumer = AIOKafkaConsumer(**self.connection.client_options(), **options)
        consumer._client.set_topics([self.connection.name(topic) for topic in topics])
        return consumer

    def _topic_partitions(self, topic: Topic, partitions: Iterable[int]) -> list[Any]:
        return [TopicPartition(self.connection.name(topic), partition) for partition in partitions]


def _as_record(topic: Topic, got: Any) -> Record:
    key = (got.key or b"").decode(errors="replace")
    return Record(topic, got.partition, got.offset, got.value or b"", got.headers, got.timestamp, key)
