"""What the host needs from a broker."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Literal, NamedTuple, Protocol, TypeVar

from dayrunner_core.errors import JournalError

Topic = Literal[
    "requests",
    "telemetry",
    "control",
    "forwarded",
    "journal",
    "assignments",
    "snapshots",
    "private",
    "dead-letters",
]
Headers = Sequence[tuple[str, bytes]]
Partition = tuple[Topic, int]

RETRY_AFTER_S = 1
GIVE_UP_AFTER_S = 180
"""How long an outage or a stall may last before a process exits."""

_Result = TypeVar("_Result")


class BrokerError(OSError):
    """The broker cannot be reached, or refuses what a service needs."""


class BrokerOutageError(BrokerError):
    """Trying again later may help."""


class PartitionGoneError(BrokerError):
    """The topic was deleted, or made again with fewer partitions."""


class OffsetGoneError(JournalError):
    """A partition no longer has the offset that was to be read next."""


class Record(NamedTuple):
    topic: Topic
    partition: int
    offset: int
    value: bytes
    headers: Headers = ()
    written_at_ms: int = 0
    key: str = ""

    def header(self, name: str) -> bytes | None:
        return next((value for key, value in self.headers if key == name), None)


class TopicInfo(NamedTuple):
    id: str
    """Another one if the topic is deleted and made again. Empty if the broker gives topics no ids."""
    partition_count: int


class Commit(NamedTuple):
    offset: int
    topic_id: str


class GroupMember(Protocol):
    async def committed(self, partitions: Collection[Partition]) -> dict[Partition, Commit]:
        """Of those that have one."""

    async def commit(self, commits: Mapping[Partition, Commit]) -> bool:
        """Returns False if it failed, as it does once the partitions have moved."""


class Bus(Protocol):
    """Topics and groups go by their short names, without the prefix."""

    @property
    def topics(self) -> Mapping[Topic, TopicInfo]:
        """As they were at the last `refresh`."""

    async def refresh(self) -> None:
        """Raises `BrokerOutageError` while a topic is missing too, and another error if one is unsafe."""

    async def write(
        self, topic: Topic, partition: int, key: str, value: bytes | None, headers: Headers = ()
    ) -> int:
        """Returns the record's offset once it is durable. Blocks during an outage, and may write it twice."""

    async def offset_ranges(self, topic: Topic, readable: bool = False) -> list[range]:
        """Each partition's offsets, from log start to log end. Raises `BrokerOutageError` in an outage.

        The `readable` ones end where a transaction is still open.
        """

    def read(
        self,
        topic: Topic,
        offsets: Mapping[int, int],
        on_idle: Callable[[dict[int, int]], None] | None = None,
    ) -> AsyncGenerator[list[Record], None]:
        """Yields batches for ever. `offsets` maps each partition to read to its starting offset.

        While no record comes, `on_idle` is given the next offsets, which pass the markers of transactions.
        """

    async def delete_before(self, topic: Topic, partition: int, offset: int) -> None: ...

    def membership(
        self,
        group: str,
        on_assign: Callable[[frozenset[Partition]], None],
        topics: Sequence[Topic] = ("journal",),
        on_revoke: Callable[[], Awaitable[None]] | None = None,
    ) -> AbstractAsyncContextManager[GroupMember]:
        """Join the consumer group. Topics with as many partitions are shared out alike."""

    async def active_groups(self) -> set[str]:
        """The consumer groups that have a member. Raises `BrokerOutageError` in an outage."""


async def despite_outages(call: Callable[[], Awaitable[_Result]]) -> _Result:
    """Waits without end. A service's watchdog ends the process if the outage lasts too long."""
    while True:
        try:
            return await call()
        except BrokerOutageError:
            await asyncio.sleep(RETRY_AFTER_S)


async def offset_ranges_with_retry(bus: Bus, topic: Topic) -> list[range]:
    return await despite_outages(lambda: bus.offset_ranges(topic))
