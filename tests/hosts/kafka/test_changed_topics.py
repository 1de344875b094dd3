"""Input that is new is never taken for a repeat, and the reverse."""

import asyncio

import pytest

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka.bus import Commit
from dayrunner_intake import Intake, parse
from tests.hosts.kafka import memory_broker
from tests.hosts.kafka.live_world import in_a_world
from tests.hosts.kafka.memory_cluster import wall_clock


async def with_orders(world, names):
    intake = world.start("intake")
    world.open()
    for name in names:
        world.request(name)
    await world.until(lambda: world.broker.committed("requests", 0) == len(names))
    return intake


@pytest.mark.parametrize("new", ["xy", "stuvwxyz"])
@pytest.mark.parametrize("is_running", [True, False])
@in_a_world
async def test_every_order_on_a_topic_that_was_made_again_counts(world, is_running, new):
    intake = await with_orders(world, "abcde")
    if not is_running:
        await intake.stop()
    world.broker.make_again("requests")
    for name in new:
        world.request(name)
    if not is_running:
        world.start("intake")
    await world.until(lambda: set(world.state().jobs) == {*"abcde", *new})
    assert world.dead_letters() == []


def test_a_topic_that_has_lost_its_end_is_refused():
    @in_a_world
    async def story(world):
        await with_orders(world, "abc")
        del world.broker.logs["requests"][0][1:]
        world.request("d")
        await asyncio.sleep(10)

    with pytest.RaisesGroup(
        pytest.RaisesExc(JournalError, match="taken for repeats"), flatten_subgroups=True
    ):
        story()


@in_a_world
async def test_input_behind_an_open_transaction_is_no_backlog(world):
    intake = await with_orders(world, "a")
    with world.broker.transaction("requests", 0):
        world.request("b")
        assert [await intake.backlog() for _ in range(3)] == [0] * 3
        assert (
            world.cluster.probes.registry.get_sample_value("dayrunner_held_back_records", {"service": "all"})
            == 1
        )
    await world.until(lambda: "b" in world.state().jobs)


async def as_release_0_1_left_it(world):
    """Its sources have no topic id. It had read a change that was then overruled, and committed nothing."""
    world.open()
    world.request("a")
    world.write("requests", {"operation": "city", "type": "change", "id": "a", "priority": 1})
    world.write("control", {"operation": "city", "type": "change", "id": "a", "priority": 2}, partition=1)
    [opening], [overruling], orders = *world.broker.logs["control"], world.broker.logs["requests"][0]
    for record in (opening, *orders, overruling):
        message, source = parse(record.topic, record.value), f"{record.topic}/{record.partition}"
        entry = Intake().admit(world.state(), message, source, record.offset, int(wall_clock()))
        await world.journal.append(entry)
    world.broker.commits["control", 1] = Commit(1, "")


@in_a_world
async def test_what_release_0_1_has_read_is_not_read_again_until_the_topic_is_new(world):
    await as_release_0_1_left_it(world)
    world.start("intake")
    await world.until(lambda: world.broker.committed("requests", 0) == 2)
    assert world.state().jobs["a"].request.priority == 2
    world.broker.make_again("requests")
    for name in "bcd":
        world.request(name)
    await world.until(lambda: len(world.state().jobs) == 4)


@in_a_world
async def test_a_topic_that_was_made_again_before_the_upgrade_is_read_whole(world):
    await as_release_0_1_left_it(world)
    world.broker.make_again("requests")
    world.request("b")
    world.start("intake")
    await world.until(lambda: "b" in world.state().jobs)


@in_a_world
async def test_a_command_on_a_new_topic_is_not_applied_again_over_a_later_one(world):
    await with_orders(world, "a")
    world.broker.rebalance = lambda group: None  # It may be quicker than the group notices.
    world.broker.make_again("telemetry")
    for _ in range(2):
        world.write("telemetry", {"operation": "city", "type": "heartbeat", "vehicle_id": "nobody"})
    await asyncio.sleep(10)
    assert world.state().tally.dead_letters == 2


@pytest.mark.parametrize("after_s", [n / 20 for n in range(12)])
@in_a_world
async def test_a_rebalance_is_followed_even_while_the_readers_of_a_changed_topic_close(
    world, after_s, monkeypatch
):
    monkeypatch.setattr(memory_broker, "CLOSING_S", 0.1)
    intake = await with_orders(world, "a")
    rebalance, world.broker.rebalance = world.broker.rebalance, lambda group: None
    world.broker.add_partition("requests")
    await intake.journal.bus.refresh()
    await asyncio.sleep(after_s)
    rebalance("intake")
    world.request("b", partition=2)
    await world.until(lambda: "b" in world.state().jobs)


@in_a_world
async def test_an_expelled_replica_that_still_admits_is_no_sign_of_a_lost_end(world):
    old = await with_orders(world, "a")
    del world.broker.groups["intake"][old.journal.bus]
    world.start("intake")
    for number in range(200):
        world.request(str(number))
        await asyncio.sleep(0.002)
    await world.until(lambda: len(world.state().jobs) == 201)
