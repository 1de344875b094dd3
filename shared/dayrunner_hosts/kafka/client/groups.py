"""Membership of a consumer group. A member is only told its partitions; the host reads them by itself."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import KafkaError

from dayrunner_hosts.kafka.bus import Commit, Partition, Topic
from dayrunner_hosts.kafka.client.connecting import (
    QUERY_TIMEOUT_S,
    broker_call,
    explained,
    is_outage,
    running,
)
from dayrunner_hosts.kafka.connection import Connection

GROUP_OPTIONS = {
    # The brokers' default minimum. A crashed replica keeps its partitions for this long.
    "session_timeout_ms": 6_000,
    "heartbeat_interval_ms": 1_000,
    # A broker answers a join only when the others have joined, or their sessions have run out.
    "request_timeout_ms": 7_000,
    "partition_assignment_strategy": [RangePartitionAssignor],
    "enable_auto_commit": False,
    # A member never polls, and would otherwise be evicted from the group.
    "max_poll_interval_ms": 2**53,
}

log = structlog.get_logger()


class Member(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(
        self,
        connection: Connection,
        topics: Sequence[Topic],
        on_assign: Callable[[frozenset[Partition]], None],
        on_revoke: Callable[[], Awaitable[None]] | None,
    ) -> None:
        self._connection, self._on_assign, self._on_revoke = connection, on_assign, on_revoke
        self._topics = {connection.name(topic): topic for topic in topics}
        self._consumer: Any = None

    @contextlib.asynccontextmanager
    async def joined(self, group: str) -> AsyncIterator["Member"]:
        def subscribed() -> Any:
            options = self._connection.client_options() | GROUP_OPTIONS
            self._consumer = AIOKafkaConsumer(**options, group_id=self._connection.name(group))
            self._consumer.subscribe(list(self._topics), listener=self)
            return self._consumer

        async with running(self._connection, subscribed), asyncio.TaskGroup() as tasks:
            watching = tasks.create_task(self._watch(group))
            yield self
            watching.cancel()

    async def committed(self, partitions: Collection[Partition]) -> dict[Partition, Commit]:
        async with broker_call(self._connection, "read the committed offsets", QUERY_TIMEOUT_S):
            found = await self._consumer._coordinator.fetch_committed_offsets(
                list(map(self._named, partitions))
            )
        return {
            (self._topics[tp.topic], tp.partition): Commit(offset, topic_id or "")
            for tp, (offset, topic_id) in found.items()
            if offset >= 0
        }

    async def commit(self, commits: Mapping[Partition, Commit]) -> bool:
        offsets = {
            self._named(partition): OffsetAndMetadata(*commit) for partition, commit in commits.items()
        }
        try:
            async with asyncio.timeout(QUERY_TIMEOUT_S):
                await self._consumer.commit(offsets)
        except (KafkaError, TimeoutError) as error:
            log.debug("offsets not committed", error=repr(error))
            return False
        return True

    async def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        """Work continues until the new assignment arrives. The fold resolves any overlap."""
        if self._on_revoke:
            await self._on_revoke()

    def on_partitions_assigned(self, assigned: Collection[Any]) -> None:
        self._consumer.pause(*assigned)
        self._on_assign(frozenset((self._topics[tp.topic], tp.partition) for tp in assigned))

    async def _watch(self, group: str) -> None:
        """aiokafka stays out of the group after an error until someone asks for it, as polling would."""
        while True:
            await asyncio.sleep(1)
            try:
                self._consumer._coordinator.check_errors()
            except KafkaError as error:
                if not is_outage(error):
                    raise explained(self._connection, f"stay in group {group}", error) from None
                log.warning("joining the group again", group=group, reason=repr(error))

    def _named(self, partition: Partition) -> Any:
        return TopicPartition(self._connection.name(partition[0]), partition[1])


async def active_groups(admin: Any, connection: Connection) -> set[str]:
    prefix = connection.name("")
    async with broker_call(connection, "list the groups", QUERY_TIMEOUT_S):
        names = [name for name, *_ in await admin.list_consumer_groups() if name.startswith(prefix)]
        # One group per request: aiokafka cannot decode a response about several.
        answers = await asyncio.gather(*(admin.describe_consumer_groups([name]) for name in names))
    groups = [group for [answer] in answers for group in answer.to_object()["groups"]]
    active = (group["group"] for group in groups if group["members"] or group["error_code"])
    return {name.removeprefix(prefix) for name in active}
