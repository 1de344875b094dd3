"""Decides when to write snapshots."""

import asyncio
from collections.abc import Callable, Collection

import structlog

from dayrunner_hosts.kafka import snapshots
from dayrunner_hosts.kafka.journal import Journal

LOOK_EVERY_S = 2.0
_MAX_SHARE_OF_TIME = 0.1

log = structlog.get_logger()


class Snapshotter:
    def __init__(self, journal: Journal, share: Callable[[], Collection[int]], every_records: int) -> None:
        self._journal, self._share, self._every_records = journal, share, every_records
        # Where the stored ones stand is not known, so a start soon replaces any that were deleted.
        self._saved_at = dict.fromkeys(journal.partition_states, 0)

    async def run(self) -> None:
        """Until cancelled. The larger the state, the longer it rests."""
        loop = asyncio.get_running_loop()
        while True:
            began_s = loop.time()
            await self.save(self._every_records)
            await asyncio.sleep(max(LOOK_EVERY_S, min((loop.time() - began_s) / _MAX_SHARE_OF_TIME, 300)))

    async def save(self, after_records: int = 1) -> None:
        """Write each partition that has at least that many new records."""
        for partition in self._share():
            partition_state = self._journal.partition_states[partition]
            next_offset = partition_state.cursor.next_offset
            if (
                next_offset - self._saved_at[partition] >= after_records
                and partition_state.cursor.between_entries
            ):
                size = await snapshots.save(self._journal.bus, partition, partition_state)
                self._saved_at[partition] = next_offset
                log.info("snapshot written", partition=partition, next_offset=next_offset, bytes=size)
