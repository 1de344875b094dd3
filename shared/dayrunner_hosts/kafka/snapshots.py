"""Ledgers on the snapshots topic. One that is missing or damaged only makes a start slower."""

from contextlib import aclosing

import structlog

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka import fragments
from dayrunner_hosts.kafka.bus import Bus, Record
from dayrunner_hosts.kafka.partition_state import PartitionState

log = structlog.get_logger()


async def save(bus: Bus, partition: int, partition_state: PartitionState) -> int:
    """Returns its size in bytes. The cursor must be between entries."""
    data = partition_state.encode()
    for number, (value, headers) in enumerate(fragments.split(data)):
        # Keyed by number, so that compaction leaves about one snapshot.
        await bus.write("snapshots", partition, str(number), value, headers)
    return len(data)


async def load(bus: Bus, partition: int, held: range) -> PartitionState:
    """The newest whole snapshot among the offsets `held`, else an empty ledger."""
    if not held:
        return PartitionState()
    try:
        last = await _read(bus, partition, held[-1:])
        label = fragments.Label.of(last[-1])
        # Twice its length reaches the one before, should its writer have died half way.
        records = await _read(bus, partition, held[-2 * label.total - 1 :]) if label else last
        assembler = fragments.Assembler()
        if whole := [value for record in records if (value := assembler.take(record))]:
            return PartitionState.decode(whole[-1])
        raise JournalError("no snapshot is whole")
    except JournalError as error:
        log.warning("folding the journal from its start", partition=partition, reason=str(error))
        return PartitionState()


async def _read(bus: Bus, partition: int, offsets: range) -> list[Record]:
    records: list[Record] = []
    async with aclosing(bus.read("snapshots", {partition: offsets.start})) as batches:
        while not records or records[-1].offset < offsets[-1]:
            records += await anext(batches)
    return records
