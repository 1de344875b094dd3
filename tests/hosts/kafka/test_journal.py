"""Fragments, gaps, snapshots, and the eviction of closed operations."""

import zlib
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_core.errors import JournalError
from dayrunner_core.inputs.commands import ChangeRequest, Message, SubmitRequest
from dayrunner_core.journal import events
from dayrunner_core.journal.codec import encode_entry
from dayrunner_core.settings import Settings
from dayrunner_forecasting import Forecasting, learning
from dayrunner_hosts.kafka import checkpoints, fragments, partition_state, snapshots
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.inputs import encode_message
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.partition_state import Cursor, PartitionState
from dayrunner_hosts.lockstep import LockstepHost
from dayrunner_intake import Intake, parse
from dayrunner_routing import Routing
from dayrunner_scheduling import Scheduling
from dayrunner_simulation import Replay, Simulation
from tests.hosts.kafka.live_world import in_a_world
from tests.support import builders

OPENED = events.OperationOpened(at=0, settings=Settings(), clock="paced", simulated=False, seed=0)


def entry(operation, sequence, *happened):
    return events.Entry(operation=operation, source="test", sequence=sequence, events=happened)


def small_fragments(size=10):
    return mock.patch.object(fragments, "FRAGMENT_BYTES", size)


def as_records(parts):
    return [Record("journal", 0, offset, *part) for offset, part in enumerate(parts)]


@given(st.lists(st.binary(min_size=1, max_size=60), max_size=5), st.randoms(use_true_random=False))
def test_values_come_out_whole_however_their_writers_interleave(values, random):
    with small_fragments():
        writers = [list(fragments.split(value)) for value in values]
    turns = [index for index, parts in enumerate(writers) for _ in parts]
    random.shuffle(turns)
    assembler = fragments.Assembler()
    taken = map(assembler.take, as_records(writers[index].pop(0) for index in turns))
    assert sorted(filter(None, taken)) == sorted(values)
    assert assembler.idle


def test_the_fragments_of_a_writer_that_died_are_forgotten():
    with small_fragments():
        [first, *_] = as_records(fragments.split(b"x" * 30))
    assembler = fragments.Assembler()
    assert assembler.take(first) is None
    assert not assembler.idle
    assembler.take(Record("journal", 0, fragments.ABANDONED_AFTER_RECORDS, b"later"))
    assert assembler.idle


def test_a_changed_fragment_is_an_error():
    with small_fragments():
        first, second = as_records(fragments.split(b"x" * 20))
    cursor = Cursor()
    cursor.advance(first)
    with pytest.raises(JournalError, match="partition 0, offset 1: fragments do not add up"):
        cursor.advance(second._replace(value=b"y" * 10))


@pytest.mark.parametrize(
    ("offset", "value", "complaint"),
    [(2, encode_entry(entry("a", 0)), "a gap, up to offset 2"), (0, b"hello", "damaged journal entry")],
)
def test_a_gap_and_a_damaged_record_are_errors_that_name_the_place(offset, value, complaint):
    with pytest.raises(JournalError, match=f"journal partition 3, offset 0: {complaint}"):
        Cursor().advance(Record("journal", 3, offset, value))


def test_closed_operations_leave_a_name_and_then_nothing(monkeypatch):
    monkeypatch.setattr(partition_state, "CLOSED_NAMES_KEPT", 5)
    book = PartitionState()
    book.fold(entry("never opened", 0, events.ClockTicked(at=1)))
    for number in range(20):
        book.fold(entry(f"day-{number}", 0, OPENED, events.OperationClosed()))
    assert list(book.states) == ["day-18", "day-19"]
    assert list(book.closed) == [f"day-{number}" for number in range(15, 20)]
    assert book.fold(entry("day-15", 1, OPENED)) is None
    assert book.state_of("day-15").closed


def test_a_snapshot_does_not_grow_with_the_days(monkeypatch):
    monkeypatch.setattr(learning, "MAX_EXAMPLES", 20)
    monkeypatch.setattr(learning, "COUNTED_DAYS", 8)

    def sizes(days):
        starts = [day * builders.DAY for day in range(days)]
        requests = [
            builders.request(f"r{at}-{n}", 1, 5, created_at=at + 10) for at in starts for n in range(6)
        ]
        shifts = [builders.shift("v", shift_start=at, shift_end=at + 480) for at in starts]
        services = (Forecasting(), Routing.named("insertion"), Scheduling.named("drive-first"), Simulation())
        host = LockstepHost("a", None, Intake(), services)
        replay = Replay(builders.scenario(requests, shifts), "a")
        for at in starts:
            while host.state.now < builders.second(at + 10):
                host.send(replay.next_message(host.state))
            yield len(PartitionState(states={"a": host.state}).encode())

    by_day = list(sizes(40))
    assert max(by_day[30:]) < 1.05 * max(by_day[10:20])


def test_a_message_reads_back_as_it_was_sent():
    change = ChangeRequest(id="a", due_at=None, load_litres=3)
    message = Message(operation="city", commands=(SubmitRequest(id="b", pickup_x=1), change), more=True)
    read = parse("control", encode_message(message))
    assert read == message
    assert read.commands[1].model_fields_set - {"type"} == {"id", "due_at", "load_litres"}


async def journal_with_snapshot(world, ticks=5):
    await world.journal.append(entry("a", 0, OPENED))
    for at in range(1, ticks):
        await world.journal.append(entry("a", at, events.ClockTicked(at=at)))
    partition = world.journal.partition_of("a")
    with small_fragments(100):
        await snapshots.save(world.journal.bus, partition, world.journal.partition_states[partition])
    return partition


@in_a_world
async def test_a_start_needs_only_the_records_after_the_last_whole_snapshot(world):
    partition = await journal_with_snapshot(world)
    world.broker.delete_records("journal")
    await world.journal.append(entry("a", 9, events.ClockTicked(at=9)))
    with small_fragments(100):
        await snapshots.save(world.journal.bus, partition, world.journal.partition_states[partition])
    world.broker.logs["snapshots"][partition].pop()
    assert (await Journal.rebuild(world.broker.client())).states == world.journal.states


@in_a_world
async def test_a_damaged_snapshot_is_passed_over(world):
    partition = await journal_with_snapshot(world)
    world.write("snapshots", b"not a snapshot", partition)
    assert (await Journal.rebuild(world.broker.client())).states == world.journal.states


@in_a_world
async def test_a_journal_that_ends_before_its_snapshot_is_an_error(world):
    partition = await journal_with_snapshot(world)
    world.broker.logs["journal"][partition].pop()
    with pytest.raises(JournalError, match="it ends at offset 4, but a snapshot reaches 5"):
        await Journal.rebuild(world.broker.client())


@in_a_world
async def test_a_snapshot_of_a_newer_release_stops_the_start(world):
    partition = await journal_with_snapshot(world)
    lines = b"".join(world.journal.partition_states[partition].parts())
    newer = lines.replace(b'"version":%d' % events.FORMAT_VERSION, b'"version":99')
    world.write("snapshots", zlib.compress(newer), partition)
    with pytest.raises(JournalError, match=r"format version 99.*upgrade Dayrunner"):
        await Journal.rebuild(world.broker.client())


@in_a_world
async def test_a_checkpoint_of_an_interrupted_archive_hides_no_records(world):
    partition = await journal_with_snapshot(world)
    bus, held = world.journal.bus, world.journal.partition_states[partition]
    for cut in (5, 2):
        await checkpoints.save(bus, partition, held.encode(cut), cut)
    await bus.delete_before("journal", partition, 2)
    retained = (await bus.offset_ranges("journal"))[partition]
    assert (await checkpoints.state_at_start(bus, partition, retained)).cursor.next_offset == 2
