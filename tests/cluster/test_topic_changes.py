"""What administrators and other clients do to the topics is handled, or refused by name."""

import asyncio
import subprocess

import pytest
from aiokafka import AIOKafkaProducer

from dayrunner_hosts.kafka.topics import ALIGNED_TOPICS
from dayrunner_hosts.kafka.watchdog import UNHEALTHY_AFTER_S
from tests.cluster.admin import add_partitions, delete_topic, make_again, partitions_of, run_with_kafkas_tools
from tests.hosts.kafka.clients import consume, last_words, logged, metric, produce, state_of
from tests.hosts.kafka.live_world import PLANE
from tests.support.kafka import eventually

pytestmark = pytest.mark.cluster


def open_city(stack, services=("intake",)):
    stack.start_all(services)
    courier = {"type": "shift", "id": "v", "start_x": 0, "start_y": 0}
    produce(
        stack, "control", [{"operation": "city", "commands": [{"type": "open", "settings": PLANE}, courier]}]
    )


def order(stack, names, partition=0):
    orders = [{"operation": "city", "id": name, "pickup_x": 1, "pickup_y": 0} for name in names]
    produce(stack, "requests", orders, "-p", str(partition))


def arrive(stack, names):
    eventually(lambda: set(names) <= set(state_of(stack, "city").jobs), 60)


@pytest.mark.parametrize(("is_running", "partitions"), [(True, 6), (True, 2), (False, 6)])
def test_no_order_is_lost_to_a_topic_that_is_made_again(stack, is_running, partitions):
    open_city(stack)
    order(stack, "abcde")
    arrive(stack, "abcde")
    if not is_running:
        assert stack["intake"].stop() == 0
    make_again(stack, "requests", partitions)
    order(stack, "stuvwxyz")
    if not is_running:
        stack["intake"].start()
    arrive(stack, "stuvwxyz")
    assert (state_of(stack, "city").tally.requests, consume(stack, "dead-letters")) == (13, [])
    assert stack["intake"].process.poll() is None


def test_itineraries_are_written_again_to_a_new_assignments_topic(stack):
    open_city(stack, ("intake", "routing", "scheduling"))
    order(stack, "a")
    eventually(lambda: any(told["stops"] for told in consume(stack, "assignments")))
    make_again(stack, "assignments", 2, **{"cleanup.policy": "compact"})
    eventually(lambda: any(told["stops"] for told in consume(stack, "assignments")), 30)


def test_new_partitions_of_an_input_topic_are_read(stack):
    open_city(stack)
    add_partitions(stack, "requests", 8)
    eventually(lambda: len(partitions_of(stack, "requests")) == 8)
    order(stack, "a", partition=7)
    arrive(stack, "a")
    assert stack["intake"].get("/readyz") == "ok\n"


def test_new_partitions_of_the_journal_are_refused_and_can_be_left_unused(stack):
    open_city(stack)
    order(stack, "a")
    arrive(stack, "a")
    for topic in ALIGNED_TOPICS:
        add_partitions(stack, topic, 7)
    assert "--journal-partitions" in last_words(stack["intake"])
    assert "'city' is on journal partition" in last_words(stack.start("intake", label="again"))
    stack.environment["DAYRUNNER_JOURNAL_PARTITIONS"] = "6"
    stack.start_all(("intake", "routing", "scheduling"))
    order(stack, "b")
    eventually(lambda: any(len(told["stops"]) >= 2 for told in consume(stack, "assignments")))


def test_an_open_transaction_is_named_and_stops_only_its_partition(stack):
    open_city(stack)
    intake = stack["intake"]

    async def leave_open():
        options = {"transactional_id": stack.prefix, "transaction_timeout_ms": 600_000}
        async with AIOKafkaProducer(bootstrap_servers=stack.kafka, **options) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(f"{stack.prefix}.requests", b"never committed", partition=0)
            await asyncio.to_thread(meanwhile)
            await producer.abort_transaction()

    def meanwhile():
        order(stack, ["behind"], partition=0)
        order(stack, ["beside"], partition=1)
        arrive(stack, ["beside"])
        with pytest.raises(AssertionError):
            eventually(lambda: intake.get("/healthz") != "ok\n", UNHEALTHY_AFTER_S + 10)
        [warning] = logged(intake, "input waits behind a client's open transaction")
        assert (warning["topic"], warning["partition"], metric(intake, "held_back_records")) == (
            "requests",
            0,
            2,
        )

    asyncio.run(leave_open())
    arrive(stack, ["behind"])
    eventually(lambda: metric(intake, "held_back_records") == metric(intake, "lag_records") == 0)
    assert consume(stack, "dead-letters") == []


def test_a_topic_that_a_consumer_created_is_refused_with_the_command_that_mends_it(stack, tmp_path):
    asking = ["kcat", "-b", stack.kafka, "-L", "-t", f"{stack.prefix}.assignments"]
    subprocess.run([*asking, "-X", "allow.auto.create.topics=true"], check=True, capture_output=True)
    eventually(lambda: partitions_of(stack, "assignments"))
    complaint, _, remedy = last_words(stack.start("scheduling")).partition("Run: ")
    assert f"topic {stack.prefix}.assignments has cleanup.policy=delete" in complaint
    run_with_kafkas_tools(remedy, tmp_path)
    [warning] = logged(stack.start("scheduling", label="mended").wait_until_ready(), "thin replication")
    assert (warning["topics"], "1 replica" in warning["risk"]) == ([f"{stack.prefix}.assignments"], True)


def test_the_services_do_not_create_a_deleted_topic_with_the_brokers_defaults(stack):
    open_city(stack)
    delete_topic(stack, "requests")
    eventually(lambda: "requests does not exist" in stack["intake"].log.read_text())
    with pytest.raises(AssertionError):
        eventually(lambda: partitions_of(stack, "requests"), 12)
