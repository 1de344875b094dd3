"""Replicas hold only their own partitions, and intake passes other input on."""

import asyncio
import json

from hypothesis import given
from hypothesis import strategies as st

from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.inputs import RECEIPT
from dayrunner_hosts.kafka.intake.forwarding import Input, bundle, unbundle
from tests.hosts.kafka.live_world import in_a_world
from tests.hosts.kafka.memory_cluster import SERVICES

OPERATIONS = [f"city-{number}" for number in range(6)]


async def two_of_each(world):
    first, second = world.cluster.start_all(), world.cluster.start_all()
    await asyncio.sleep(1)
    for name in OPERATIONS:
        world.open(name)
        world.request("a", name, partition=1)
    for name in OPERATIONS:
        await world.dispatched("a", name)
    await asyncio.sleep(1)
    return first, second


@in_a_world
async def test_each_operation_is_held_by_one_replica_and_each_decision_is_made_once(world):
    first, second = await two_of_each(world)
    for service in SERVICES:
        held = [list(replicas[service].journal.states) for replicas in (first, second)]
        assert all(held), service
        assert sorted(held[0] + held[1]) == OPERATIONS
    assert len(world.broker.records("journal")) == sum(world.state(name).position for name in OPERATIONS)


@in_a_world
async def test_a_partition_that_moves_is_loaded_from_its_snapshot_and_keeps_its_itineraries(world):
    first, second = await two_of_each(world)
    for replicas in (first, second):
        await replicas["forecasting"].stop()
    world.broker.delete_records("journal")
    for service in ("intake", "routing", "scheduling"):
        await first[service].stop()
    for name in OPERATIONS:
        world.request("b", name)
        await world.dispatched("b", name)
    world.start("scheduling")
    await asyncio.sleep(70)
    assert all(
        len(json.loads(world.broker.latest["assignments", f"{name}/v"])["stops"]) == 4 for name in OPERATIONS
    )


@in_a_world
async def test_input_on_its_operations_own_partition_is_not_passed_on(world):
    await two_of_each(world)
    passed_on = len(world.broker.records("forwarded"))
    for name in OPERATIONS:
        world.request("keyed", name, partition=world.journal.partition_of(name))
        await world.dispatched("keyed", name)
    assert len(world.broker.records("forwarded")) == passed_on > 0


@in_a_world
async def test_input_that_was_passed_on_is_not_overtaken_after_a_rebalance(world):
    world.open()
    replicas = [world.start("intake"), world.start("intake")]
    await world.until(lambda: world.state().opened)
    elsewhere = 1 - world.journal.partition_of("city")
    next(each for each in replicas if each.journal.holds("city")).crash()
    world.request("passed on", partition=elsewhere)
    await world.until(lambda: world.broker.committed("requests", elsewhere) == 1)
    with world.broker.transaction("forwarded", 1 - elsewhere):
        world.broker.open_transactions["forwarded", 1 - elsewhere] = 0  # Makes the topic slow to read.
        await asyncio.sleep(10)
        world.request("direct", partition=elsewhere)
        await asyncio.sleep(1)
    await world.until(lambda: list(world.state().jobs) == ["passed on", "direct"])


@in_a_world
async def test_a_dead_letter_names_the_record_that_the_client_wrote(world):
    await two_of_each(world)
    offsets = [world.request("a", OPERATIONS[0], partition=partition, load=9) for partition in (0, 1)]
    world.write("forwarded", b"not from intake")
    await world.until(lambda: len(world.dead_letters()) == 3)
    assert sorted((each["topic"], each["partition"], each["offset"]) for each in world.dead_letters())[
        1:
    ] == [
        ("requests", 0, offsets[0]),
        ("requests", 1, offsets[1]),
    ]


@given(st.lists(st.tuples(st.binary(max_size=20), st.booleans(), st.integers(0, 2**62)), min_size=1))
def test_a_bundle_gives_back_its_records(parts):
    inputs = [
        Input(Record("control", 3, offset, value, [(RECEIPT, b"")] * receipt, 7), "id")
        for value, receipt, offset in parts
    ]
    assert list(unbundle(bundle(inputs))) == inputs


@in_a_world
async def test_an_order_waits_for_an_opening_that_is_on_a_dead_replicas_partition(world):
    replicas = [world.start("intake"), world.start("intake")]
    name = next(name for name in OPERATIONS if world.journal.partition_of(name) == 1)
    await asyncio.sleep(2)
    next(each for each in replicas if not each.journal.holds(name)).crash()
    world.open(name)
    world.request("a", name, partition=1)
    await world.until(lambda: "a" in world.state(name).jobs)
    assert world.dead_letters() == []
