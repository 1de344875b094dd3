"""Archives the journal topic, a partition at a time, while the services go on."""

import asyncio
from contextlib import aclosing

from dayrunner.archiving.archiver import Archived, ArchiveOptions, Archiver
from dayrunner.progress import Progress, silent
from dayrunner_hosts.kafka import checkpoints
from dayrunner_hosts.kafka.bus import Bus
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.partition_state import PartitionState

CATCH_UP_S = 3
"""The cut may be at the journal's end. A service that has not read that far when it is made must restart."""


async def archive_cluster(connection: Connection, options: ArchiveOptions, progress: Progress) -> Archived:
    async with Broker.connect(connection, create_topics=False) as broker:
        return await archive_topic(broker, options, progress)


async def archive_topic(bus: Bus, options: ArchiveOptions, progress: Progress = silent) -> Archived:
    archived, cuts, ranges = Archived(), {}, await bus.offset_ranges("journal")
    with options.locked_folder():
        for partition, retained in enumerate(ranges):
            progress("Archiving", partition, len(ranges))
            held = await checkpoints.state_at_start(bus, partition, retained)
            if cut := await _write_old_days(bus, partition, held, retained.stop, Archiver(options, archived)):
                cuts[partition], checkpoint = cut
                await checkpoints.save(bus, partition, checkpoint, cuts[partition])
        await asyncio.sleep(CATCH_UP_S if cuts else 0)
        for partition, next_offset in cuts.items():
            await bus.delete_before("journal", partition, next_offset)
            archived.removed_records += next_offset - ranges[partition].start
    return archived


async def _write_old_days(
    bus: Bus, partition: int, held: PartitionState, end: int, archiver: Archiver
) -> tuple[int, bytes] | None:
    """Returns the first offset that stays and the state before it, unless no entry can be removed."""
    cursor, cut, has_old_entries = held.cursor, None, False
    async with aclosing(bus.read("journal", {partition: cursor.next_offset})) as batches:
        while cursor.next_offset < end and not archiver.is_done:
            for record in await anext(batches):
                may_cut = cursor.between_entries
                if record.offset < end and (entry := cursor.advance(record)):
                    if archiver.take(held.state_of(entry.operation), entry, may_cut) and has_old_entries:
                        cut = record.offset, held.encode(record.offset)
                    has_old_entries |= not archiver.is_cut
                    held.fold(entry)
    archiver.finish()
    if not archiver.is_cut and has_old_entries and cursor.between_entries:
        return end, held.encode()
    return cut
