"""Copies one operation's journal from Kafka to the file that `report`, `run` and `compare` read."""

from contextlib import aclosing
from pathlib import Path

from dayrunner.outputs import JOURNAL
from dayrunner.outputs.folder import replacing
from dayrunner.progress import Progress
from dayrunner_core.errors import InputError
from dayrunner_hosts.kafka.bus import Bus
from dayrunner_hosts.kafka.checkpoints import state_at_start
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import partition_of
from dayrunner_hosts.sqlite import Base, SqliteJournal


async def export(
    connection: Connection, operation: str | None, out: Path, progress: Progress
) -> tuple[str, int]:
    """Returns the operation and its number of entries. It need not be named if it is the only one."""
    async with Broker.connect(connection, create_topics=False) as broker:
        operation = operation or await _only_operation(broker)
        with replacing(out) as folder, SqliteJournal.create(folder / JOURNAL) as copy:
            await _copy(broker, operation, copy, progress)
            count = copy.last_offset()
            if not copy.operations():
                known = _describe(await _operation_names(broker))
                raise InputError(f"the journal has no operation {operation!r}; {known}")
    return operation, count


async def _copy(bus: Bus, operation: str, copy: SqliteJournal, progress: Progress) -> None:
    partition = partition_of(bus, "journal", operation)
    retained = (await bus.offset_ranges("journal"))[partition]
    start = await state_at_start(bus, partition, retained)
    base, cursor = start.state_of(operation), start.cursor
    if base.closed:
        raise InputError(f"operation {operation!r} has been archived, so read it from the archive")
    if base.opened:
        copy.save_base(Base.of(base))
    async with aclosing(bus.read("journal", {partition: cursor.next_offset})) as batches:
        while cursor.next_offset < retained.stop:
            for record in await anext(batches):
                if (entry := cursor.advance(record)) and entry.operation == operation:
                    copy.append(entry)
            progress("Copying the journal", min(cursor.next_offset, retained.stop), retained.stop)


async def _only_operation(bus: Bus) -> str:
    names = await _operation_names(bus)
    if len(names) != 1:
        raise InputError(f"choose an operation with --operation; {_describe(names)}")
    return names[0]


async def _operation_names(bus: Bus) -> list[str]:
    partitions = (await Journal.rebuild(bus)).partition_states.values()
    return sorted({name for partition in partitions for name in (*partition.states, *partition.closed)})


def _describe(names: list[str], limit: int = 30) -> str:
    more = f" and {len(names) - limit} more" if names[limit:] else ""
    return f"it holds {', '.join(names[:limit]) or 'none'}{more}"
