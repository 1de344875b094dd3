"""The private store on Kafka: a compacted topic, which each process that needs it reads whole."""

import asyncio
from collections.abc import Mapping
from contextlib import aclosing

from dayrunner_hosts.kafka.bus import Bus, offset_ranges_with_retry
from dayrunner_hosts.kafka.topics import partition_of
from dayrunner_hosts.private.store import PrivateStore, PrivateStoreError, RecordKey

MARK_EVERY_S = 1_800
"""A segment is compacted only once a later write has closed it, so a quiet topic would keep erased text."""
_MARK = "mark"


class KafkaPrivateStore(PrivateStore):
    """Exists before the broker is reached, so that the probes can answer meanwhile."""

    def __init__(self, timeout_s: float | None = None) -> None:
        """Without a time limit, a write blocks during an outage."""
        super().__init__()
        self._timeout_s = timeout_s
        self.caught_up = asyncio.Event()
        self._bus: Bus | None = None
        self._next_offsets: dict[int, int] = {}
        self._advanced = asyncio.Event()

    async def follow(self, bus: Bus) -> None:
        """Runs until cancelled."""
        self._bus, ranges = bus, await offset_ranges_with_retry(bus, "private")
        self._next_offsets = {number: retained.start for number, retained in enumerate(ranges)}
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._read(bus))
            while True:
                # Compaction may have removed a partition's last record, so only a new one shows its end.
                await asyncio.gather(*(self._write(number, _MARK, None) for number in range(len(ranges))))
                self.caught_up.set()
                await asyncio.sleep(MARK_EVERY_S)

    async def write(self, values: Mapping[RecordKey, bytes | None]) -> None:
        await self.caught_up.wait()
        assert self._bus is not None
        writes = (
            self._write(partition_of(self._bus, "private", str(key)), str(key), value)
            for key, value in values.items()
        )
        try:
            await asyncio.wait_for(asyncio.gather(*writes), self._timeout_s)
        except TimeoutError:
            raise PrivateStoreError("the broker has not confirmed a write to the private topic") from None

    async def _write(self, partition: int, key: str, value: bytes | None) -> None:
        assert self._bus is not None
        offset = await self._bus.write("private", partition, key, value)
        while self._next_offsets[partition] <= offset:
            self._advanced.clear()
            await self._advanced.wait()

    async def _read(self, bus: Bus) -> None:
        async with aclosing(bus.read("private", dict(self._next_offsets))) as batches:
            async for records in batches:
                for record in records:
                    self.apply(RecordKey.parse(record.key), record.value)
                    self._next_offsets[record.partition] = record.offset + 1
                self._advanced.set()
