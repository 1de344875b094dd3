"""Decides when to write snapshots."""

import asyncio

import structlog

from dayrunner_hosts.kafka import snapshots
from dayrunner_hosts.kafka.journal import Journal

MIN_PAUSE_S = 2.0
MAX_PAUSE_S = 300
_MAX_DUTY_CYCLE = 0.1
"""The longer a round of snapshots takes, the longer the pause."""

log = structlog.get_logger()


async def keep_snapshots(journal: Journal, every_records: int) -> None:
    loop = asyncio.get_running_loop()
    while True:
        began_s = loop.time()
        await save_snapshots(journal, every_records)
        pause_s = (loop.time() - began_s) / _MAX_DUTY_CYCLE
        await asyncio.sleep(max(MIN_PAUSE_S, min(pause_s, MAX_PAUSE_S)))


async def save_snapshots(journal: Journal, after_records: int = 1) -> None:
    """Write each partition that has at least that many new records."""
    for partition, state in list(journal.partition_states.items()):
        next_offset = state.cursor.next_offset
        if next_offset - state.snapshot_offset >= after_records and state.cursor.between_entries:
            size = await snapshots.save(journal.bus, partition, state)
            state.snapshot_offset = next_offset
            log.info("snapshot written", partition=partition, next_offset=next_offset, bytes=size)
