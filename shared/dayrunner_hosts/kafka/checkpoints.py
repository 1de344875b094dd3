"""What the archived records of a journal partition led to.

A checkpoint is written into the journal itself before they are deleted. Snapshots cannot serve: compaction
may drop the last whole one, and the journal must be enough without them.
"""

from contextlib import aclosing

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka import fragments
from dayrunner_hosts.kafka.bus import Bus
from dayrunner_hosts.kafka.partition_state import CHECKPOINT, PartitionState


async def save(bus: Bus, partition: int, encoded: bytes, next_offset: int) -> None:
    for value, headers in fragments.split(encoded):
        await bus.write("journal", partition, "", value, [*headers, (CHECKPOINT, str(next_offset).encode())])


async def state_at_start(bus: Bus, partition: int, retained: range) -> PartitionState:
    """The state to fold the `retained` records into."""
    if retained.start == 0:
        return PartitionState()
    assembler, next_offset, later = fragments.Assembler(), retained.start, None
    async with aclosing(bus.read("journal", {partition: next_offset})) as batches:
        while next_offset < retained.stop:
            for record in await anext(batches):
                next_offset, covered = record.offset + 1, record.header(CHECKPOINT)
                if covered and int(covered) >= retained.start and (encoded := assembler.take(record)):
                    if int(covered) == retained.start:
                        return PartitionState.decode(encoded)
                    later = later or encoded  # From a run that was interrupted before it deleted anything.
    if later:
        return PartitionState.decode(later)
    raise JournalError(
        f"a gap in journal partition {partition}: offsets 0 to {retained.start - 1} have been deleted, and "
        "no snapshot or checkpoint covers them. Restore the topic; it needs retention.ms=-1"
    )
