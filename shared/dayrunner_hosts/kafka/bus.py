"""What the host needs from a broker."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Literal, NamedTuple, Protocol

Topic = Literal["requests", "telemetry", "control", "journal", "assignments", "snapshots", "dead-letters"]
Headers = Sequence[tuple[str, bytes]]
Partition = tuple[Topic, int]
"""A topic and one of its partitions."""


class BrokerError(OSError):
    """The broker cannot be reached, or refuses what a service needs."""


class Record(NamedTuple):
    topic: Topic
    partition: int
    offset: int
    value: bytes
    headers: Headers = ()
    written_at_ms: int = 0

    def header(self, name: str) -> bytes | None:
        return next((value for key, value in self.headers if key == name), None)


class Bus(Protocol):
    """Topics and groups go by their short names, without the prefix."""

    def partition_count(self, topic: Topic) -> int: ...

    async def write(
        self, topic: Topic, partition: int, key: str, value: bytes | None, headers: Headers = ()
    ) -> int:
        """Returns the record's offset once it is durable. Waits out an outage."""

    async def extents(self, topic: Topic) -> list[range]:
        """The offsets that each partition holds. Raises `BrokerError` in an outage."""

    def read(self, topic: Topic, offsets: Mapping[int, int]) -> AsyncGenerator[list[Record], None]:
        """Batches from these partitions, from these offsets on, without end."""

    def membership(
        self, group: str, on_share: Callable[[frozenset[int]], None]
    ) -> AbstractAsyncContextManager[None]:
        """Be in the group for the block, and hear of each new share of the journal's partitions."""

    async def active_groups(self) -> set[str]:
        """Those that have a member. Raises `BrokerError` in an outage."""


async def awaited_extents(bus: Bus, topic: Topic) -> list[range]:
    """Waits out an outage."""
    while True:
        try:
            return await bus.extents(topic)
        except BrokerError:
            await asyncio.sleep(1)
