"""Tracks the records that are read and not yet dealt with, and so the offsets that are safe to commit."""

import asyncio
from collections import OrderedDict
from collections.abc import Mapping
from typing import NamedTuple

from dayrunner_hosts.kafka.bus import Partition, Record

MAX_PENDING_RECORDS = 10_000
MAX_PENDING_BYTES = 2**27


class Ticket(NamedTuple):
    """Where a message was read. A forwarded record has several parts."""

    partition: Partition
    offset: int
    part: int


class PendingRecords:
    def __init__(self, starts: Mapping[Partition, int]) -> None:
        self.next_offsets = dict(starts)
        self.count = 0
        self._sizes = {partition: OrderedDict[Ticket, int]() for partition in starts}
        self._bytes = 0
        self._progress = asyncio.Event()

    def add(self, record: Record, part: int, size: int) -> Ticket:
        ticket = Ticket((record.topic, record.partition), record.offset, part)
        self.next_offsets[ticket.partition] = record.offset + 1
        self._sizes[ticket.partition][ticket] = size
        self.count, self._bytes = self.count + 1, self._bytes + size
        return ticket

    def finish(self, ticket: Ticket) -> None:
        self.count, self._bytes = self.count - 1, self._bytes - self._sizes[ticket.partition].pop(ticket)
        self._progress.set()

    def finished_offsets(self) -> dict[Partition, int]:
        """Every record before them has been dealt with."""
        return {
            partition: next(iter(sizes)).offset if sizes else self.next_offsets[partition]
            for partition, sizes in self._sizes.items()
        }

    async def wait_for_room(self) -> None:
        while self.count >= MAX_PENDING_RECORDS or self._bytes >= MAX_PENDING_BYTES:
            self._progress.clear()
            await self._progress.wait()
