"""Replicas, restarts, swaps and roll-backs."""

import asyncio
import json

import pytest

from dayrunner_hosts.kafka import assignments, standby
from dayrunner_scheduling import Scheduling
from tests.hosts.kafka.live_world import in_a_world


async def running_city(world):
    processes = world.cluster.start_all()
    world.open()
    world.request("first")
    await world.dispatched("first")
    return processes


@in_a_world
async def test_a_crash_a_restart_and_a_replica_are_no_swap(world):
    router = (await running_city(world))["routing"]
    router.crash()
    router = world.start("routing")
    world.request("after crash")
    await world.dispatched("after crash")
    replica = world.start("routing")
    await asyncio.sleep(1)
    await router.stop()
    assert world.state().deployments["routing"] == ["insertion"]
    await replica.stop()
    world.start("routing")
    world.request("after restart")
    await world.dispatched("after restart")
    assert world.routers() == ["insertion"]


@in_a_world
async def test_a_roll_back_takes_over_although_both_replicas_stopped_at_once(world):
    old = [(await running_city(world))["routing"], world.start("routing")]
    world.start("routing", "nearest")
    await world.until(lambda: world.state().strategy == "nearest")
    await asyncio.gather(*(replica.stop() for replica in old))
    world.start("routing", "insertion")
    await asyncio.sleep(30)
    assert world.routers() == ["insertion", "nearest", "insertion"]


@pytest.mark.parametrize("restarted_first", [False, True])
@in_a_world
async def test_a_superseded_router_that_crashes_and_comes_back_stays_a_standby(world, restarted_first):
    old = (await running_city(world))["routing"]
    if restarted_first:
        await old.stop()
        old = world.start("routing")
        world.request("second")
        await world.dispatched("second")
    world.start("routing", "nearest")
    await world.until(lambda: world.state().strategy == "nearest")
    old.crash()
    world.start("routing", "insertion")
    await asyncio.sleep(30)
    assert world.routers() == ["insertion", "nearest"]


@in_a_world
async def test_the_standby_takes_over_at_once_when_the_holder_is_stopped(world):
    await running_city(world)
    new = world.start("routing", "nearest")
    await world.until(lambda: world.state().strategy == "nearest")
    await new.stop()
    await world.until(lambda: world.state().strategy == "insertion", within_s=0.2)


@in_a_world
async def test_the_standby_takes_over_from_a_dead_holder_only_when_a_decision_is_owed(world):
    await running_city(world)
    new = world.start("routing", "nearest")
    await world.until(lambda: world.state().strategy == "nearest" and not world.state().owes("routing"))
    new.crash()
    await asyncio.sleep(30)
    assert world.state().strategy == "nearest"
    world.request("next")
    await world.dispatched("next", within_s=standby.PATIENCE_WITH_ABSENT_S + 3)
    assert world.routers() == ["insertion", "nearest", "insertion"]


@in_a_world
async def test_two_routers_do_not_take_a_long_search_from_each_other_for_ever(world):
    await running_city(world)
    world.start("routing", "nearest")
    await world.until(lambda: world.state().strategy == "nearest" and not world.state().owes("routing"))
    world.cluster.running("intake")[0].crash()
    world.cluster.search_s = lambda: 2.5 * standby.PATIENCE_WITH_PRESENT_S
    world.start("intake")
    world.request("hard")
    await world.dispatched("hard", within_s=12 * standby.PATIENCE_WITH_PRESENT_S)
    assert 3 <= len(world.routers()) <= 6


@in_a_world
async def test_an_outage_of_the_broker_is_no_reason_to_take_over(world):
    await running_city(world)
    world.start("routing", "nearest")
    await world.until(lambda: world.state().strategy == "nearest")
    world.request("next")
    await world.until(lambda: "next" in world.state().jobs)
    world.broker.down_until_s = asyncio.get_running_loop().time() + 2 * standby.PATIENCE_WITH_PRESENT_S
    await world.dispatched("next", within_s=300)
    assert world.routers() == ["insertion", "nearest"]


@in_a_world
async def test_a_service_that_fails_on_one_operation_goes_on_with_the_others_and_tries_again(
    world, monkeypatch
):
    decide, broken = Scheduling.decide, {"bad"}
    monkeypatch.setattr(
        Scheduling, "decide", lambda self, state: 1 / 0 if state.operation in broken else decide(self, state)
    )
    world.open("bad")
    world.request("a", "bad")
    await running_city(world)
    assert world.cluster.service_errors > 0
    broken.clear()
    await world.dispatched("a", "bad")


@in_a_world
async def test_an_itinerary_too_long_for_a_record_lists_its_first_stops(world, monkeypatch):
    monkeypatch.setattr(assignments, "MAX_MESSAGE_BYTES", 1_500)
    await running_city(world)
    for number in range(5):
        world.request(f"r{number}")
    await world.dispatched("r4")
    await asyncio.sleep(1)
    told = json.loads(world.broker.latest["assignments", "city/v"])["stops"]
    planned = world.state().courier_of("v").itinerary
    assert len(planned) == 12
    assert [stop["request_id"] for stop in told] == [visit.request_id for visit in planned[:3]]


@in_a_world
async def test_assignments_catch_up_after_a_crash_and_forget_what_the_state_forgets(world):
    scheduler = (await running_city(world))["scheduling"]

    def told():
        return json.loads(world.broker.latest["assignments", "city/v"])

    await world.until(lambda: told()["stops"])
    scheduler.crash()
    world.write(
        "telemetry",
        {
            "operation": "city",
            "type": "completion",
            "vehicle_id": "v",
            "kind": "pickup",
            "request_id": "first",
        },
    )
    await world.until(lambda: world.state().jobs["first"].status == "aboard")
    assert told()["aboard"] == []
    world.start("scheduling")
    await world.until(lambda: told()["aboard"] == ["first"])

    for name in ["city", *(f"later-{number}" for number in range(10))]:
        world.open(name)
        world.write("control", {"operation": name, "type": "close"})
        await world.until(lambda name=name: world.state(name).closed)
    await asyncio.sleep(assignments.SWEEP_EVERY_S + 1)
    assert world.broker.latest["assignments", "city/v"] is None
