"""Decides when to write snapshots."""

import asyncio
from collections.abc import Callable, Collection

import structlog

from dayrunner_hosts.kafka import snapshots
from dayrunner_hosts.kafka.journal import Journal

MIN_PAUSE_S = 2.0
MAX_PAUSE_S = 300
_MAX_DUTY_CYCLE = 0.1
"""Encoding blocks the event loop, so the longer a round of snapshots takes, the longer the pause."""

log = structlog.get_logger()


class Snapshotter:
    def __init__(self, journal: Journal, assigned: Callable[[], Collection[int]], every_records: int) -> None:
        self._journal, self._assigned, self._every_records = journal, assigned, every_records
        # The stored snapshots' offsets are unknown. Assuming 0 soon replaces any that were deleted.
        self._saved_at = dict.fromkeys(journal.partition_states, 0)

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            began_s = loop.time()
            await self.save(self._every_records)
            pause_s = (loop.time() - began_s) / _MAX_DUTY_CYCLE
            await asyncio.sleep(max(MIN_PAUSE_S, min(pause_s, MAX_PAUSE_S)))

    async def save(self, after_records: int = 1) -> None:
        """Write each partition that has at least that many new records."""
        for partition in self._assigned():
            state = self._journal.partition_states[partition]
            next_offset = state.cursor.next_offset
            if next_offset - self._saved_at[partition] >= after_records and state.cursor.between_entries:
                size = await snapshots.save(self._journal.bus, partition, state)
                self._saved_at[partition] = next_offset
                log.info("snapshot written", partition=partition, next_offset=next_offset, bytes=size)
