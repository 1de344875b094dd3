"""Saves and loads snapshots of journal partitions. A missing or damaged one only slows the start."""

from contextlib import aclosing

import structlog

from dayrunner_core.errors import JournalError, NewerFormatError
from dayrunner_hosts.compression import compress_in_turns
from dayrunner_hosts.kafka import fragments
from dayrunner_hosts.kafka.bus import Bus, Record
from dayrunner_hosts.kafka.partition_state import PartitionState

log = structlog.get_logger()


async def save(bus: Bus, partition: int, partition_state: PartitionState) -> int:
    """Returns its size in bytes. The cursor must be between entries."""
    data = await compress_in_turns(partition_state.parts())
    for number, (value, headers) in enumerate(fragments.split(data)):
        # Keyed by number, so that compaction leaves about one snapshot.
        await bus.write("snapshots", partition, str(number), value, headers)
    return len(data)


async def load(bus: Bus, partition: int, retained: range) -> PartitionState:
    """The newest complete snapshot among the `retained` offsets, or else an empty state."""
    if not retained:
        return PartitionState()
    try:
        last = await _read(bus, partition, retained[-1:])
        header = fragments.FragmentHeader.of(last[-1])
        # Read back twice as far, to reach the previous snapshot if the last writer died half way.
        records = await _read(bus, partition, retained[-2 * header.total - 1 :]) if header else last
        assembler = fragments.Assembler()
        if whole := [value for record in records if (value := assembler.take(record))]:
            found = PartitionState.decode(whole[-1])
            found.snapshot_offset = found.cursor.next_offset
            return found
        raise JournalError("no snapshot is whole")
    except NewerFormatError as error:
        raise NewerFormatError(f"snapshots partition {partition}: {error}") from None
    except JournalError as error:
        log.warning("folding the journal from its start", partition=partition, reason=str(error))
        return PartitionState()


async def _read(bus: Bus, partition: int, offsets: range) -> list[Record]:
    records: list[Record] = []
    async with aclosing(bus.read("snapshots", {partition: offsets.start})) as batches:
        while not records or records[-1].offset < offsets[-1]:
            records += await anext(batches)
    return records
