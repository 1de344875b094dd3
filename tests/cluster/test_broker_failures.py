"""A broker is killed or frozen under a stream of requests. The tests share one set of processes."""

import asyncio
import signal
import time
from collections import Counter

import numpy as np
import pytest

import dayrunner
from benchmarks.kafka.client import client_of
from dayrunner_hosts.kafka.journal import Journal
from deploy.local.processes import SERVICES
from tests.cluster.admin import partitions_of
from tests.hosts.kafka.clients import logged, on_broker, state_of, topic_config
from tests.support.kafka import eventually, finish, new_stack

pytestmark = pytest.mark.cluster

RESUMES_WITHIN_S = 30
REQUESTS, EVERY_S = 160, 0.25
FAST = {"travel": {"model": "euclidean", "speed_kmh": 900}}


@pytest.fixture(scope="module")
def stack(cluster, tmp_path_factory):
    with new_stack(tmp_path_factory.mktemp("logs"), cluster.address, DAYRUNNER_STRATEGY="insertion") as stack:
        stack.start_all().start("intake", label="second").wait_until_ready()
        yield stack


def all_in_sync(stack):
    return {len(partition["isr"]) for partition in partitions_of(stack, "journal")} == {3}


def operation_on(stack, partition, stem):
    journal = on_broker(stack, lambda broker: Journal.rebuild(broker, []))
    return next(
        name for name in (f"{stem}-{n}" for n in range(999)) if journal.partition_of(name) == partition
    )


def longest_wait_s(stack, operation, strike):
    async def stream():
        async with client_of(stack) as client, asyncio.TaskGroup() as tasks:
            shifts = [{"type": "shift", "id": n, "start_x": 0, "start_y": 0} for n in range(8)]
            await client.send(
                "control", operation, {"type": "open", "settings": FAST, "simulated": True}, *shifts
            )
            await asyncio.to_thread(eventually, lambda: state_of(stack, operation).couriers, 20)
            began_s = time.monotonic()
            asyncio.get_running_loop().call_later(5, strike)
            for number in range(REQUESTS):
                places = {"pickup_x": 0.2, "pickup_y": 0, "delivery_x": 0.7, "delivery_y": number % 3 / 4}
                command, due_s = {"id": str(number), **places}, began_s + number * EVERY_S
                tasks.create_task(client.request(operation, command, due_s, partition=number % 6))
            await asyncio.sleep(began_s + REQUESTS * EVERY_S - time.monotonic())
            return await client.delays_ms(within_s=2) / 1000

    # A request may be served before its itinerary can be written. It then waited until a later one showed.
    due_s = EVERY_S * np.arange(REQUESTS)
    return (np.minimum.accumulate((due_s + asyncio.run(stream()))[::-1])[::-1] - due_s).max()


def check_each_is_served_once(stack, operation, folder):
    eventually(lambda: on_broker(stack, Journal.rebuild).states[operation].tally.served >= REQUESTS)
    finish(stack.command("export", "--operation", operation, "--out", folder))
    stops = dayrunner.report(folder / "journal.db").stops
    delivered = Counter(stop.request_id for stop in stops if stop.kind == "delivery")
    assert delivered == dict.fromkeys(map(str, range(REQUESTS)), 1)
    assert [name for name in (*SERVICES, "second") if stack[name].process.poll() is not None] == []


# One of the three is the controller, and each coordinates some of the groups.
@pytest.mark.parametrize(("fault", "turn"), [("frozen", 0), ("frozen", 1), ("frozen", 2), ("killed", 0)])
def test_dispatch_outlasts_the_leader(cluster, stack, tmp_path, fault, turn):
    eventually(lambda: all_in_sync(stack))
    leaders = [partition["leader"] for partition in partitions_of(stack, "journal")]
    leader = turn + 1 if turn + 1 in leaders else leaders[0]
    victim, operation = (
        cluster.brokers[leader - 1],
        operation_on(stack, leaders.index(leader), f"{fault}{turn}"),
    )
    try:
        strike = victim.kill if fault == "killed" else lambda: victim.send_signal(signal.SIGSTOP)
        wait_s = longest_wait_s(stack, operation, strike)
        print(f"the longest wait with broker {leader} {fault}: {wait_s:.1f} s")
        assert 3 < wait_s < RESUMES_WITHIN_S
        assert stack.start("forecasting", label="fresh").wait_until_ready().stop() == 0
    finally:
        victim.start() if fault == "killed" else victim.send_signal(signal.SIGCONT)
    check_each_is_served_once(stack, operation, tmp_path)
    assert logged(stack["routing"], "thin replication") == []


def test_topics_get_three_replicas_although_a_broker_is_down_at_the_first_start(cluster, stack, tmp_path):
    stack.stop()
    cluster.brokers[2].stop()
    try:
        with new_stack(tmp_path, cluster.address) as first:
            first.start("forecasting").wait_until_ready()
            assert {len(partition["replicas"]) for partition in partitions_of(first, "journal")} == {3}
            assert topic_config(first, "journal")["min.insync.replicas"] == "2"
    finally:
        cluster.brokers[2].start()
