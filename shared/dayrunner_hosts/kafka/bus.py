"""What the host needs from a broker."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Literal, NamedTuple, Protocol

Topic = Literal[
    "requests", "telemetry", "control", "journal", "assignments", "snapshots", "private", "dead-letters"
]
Headers = Sequence[tuple[str, bytes]]
Partition = tuple[Topic, int]


class BrokerError(OSError):
    """The broker cannot be reached, or refuses what a service needs."""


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


class Bus(Protocol):
    """Topics and groups go by their short names, without the prefix."""

    def partition_count(self, topic: Topic) -> int: ...

    async def write(
        self, topic: Topic, partition: int, key: str, value: bytes | None, headers: Headers = ()
    ) -> int:
        """Returns the record's offset once it is durable. Blocks during an outage."""

    async def offset_ranges(self, topic: Topic) -> list[range]:
        """Each partition's offsets, from log start to log end. Raises `BrokerError` in an outage."""

    def read(self, topic: Topic, offsets: Mapping[int, int]) -> AsyncGenerator[list[Record], None]:
        """Yields batches for ever. `offsets` maps each partition to read to its starting offset."""

    def membership(
        self, group: str, on_assign: Callable[[frozenset[int]], None]
    ) -> AbstractAsyncContextManager[None]:
        """Join the consumer group. `on_assign` gets the journal partitions after each rebalance."""

    async def active_groups(self) -> set[str]:
        """The consumer groups that have a member. Raises `BrokerError` in an outage."""


async def offset_ranges_with_retry(bus: Bus, topic: Topic) -> list[range]:
    while True:
        try:
            return await bus.offset_ranges(topic)
        except BrokerError:
            await asyncio.sleep(1)
