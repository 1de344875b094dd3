"""What an outside user has: kcat, the HTTP API and the journal's records."""

import asyncio
import contextlib
import json
import shutil
import subprocess

import httpx
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import PolicyViolationError

from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topic_checks import settings_for
from dayrunner_hosts.kafka.topics import partition_of
from tests.support.kafka import unavailable


def produce(stack, topic, values, *options):
    lines = (value if isinstance(value, str) else json.dumps(value) for value in values)
    _kcat(stack, topic, "-P", *options, text="\n".join(lines) + "\n")


def consume(stack, topic):
    """Every record's value, read as JSON."""
    return [json.loads(line) for line in _kcat(stack, topic, "-C", "-e", "-q").splitlines() if line]


def api(stack, operation):
    return httpx.Client(
        base_url=f"{stack['monitor'].url}/v1/operations/{operation}", timeout=60, trust_env=False
    )


def on_broker(stack, work):
    """Run `await work(broker)` with the stack's prefix."""

    async def connected():
        async with Broker.connect(Connection(servers=stack.kafka, prefix=stack.prefix)) as broker:
            return await work(broker)

    return asyncio.run(connected())


@contextlib.asynccontextmanager
async def following(journal):
    task = asyncio.create_task(journal.follow())
    try:
        yield journal
    finally:
        task.cancel()
        await asyncio.wait([task])


@contextlib.asynccontextmanager
async def admin_of(stack):
    admin = AIOKafkaAdminClient(bootstrap_servers=stack.kafka)
    await admin.start()
    try:
        yield admin
    finally:
        await admin.close()


async def delete_records(stack, topic, before_offsets):
    """As retention would. Only a topic that is not purely compacted allows it."""
    name = f"{stack.prefix}.{topic}"
    async with admin_of(stack) as admin:
        await admin.alter_configs(
            [ConfigResource(ConfigResourceType.TOPIC, name, {"cleanup.policy": "delete"})]
        )
        doomed = {
            TopicPartition(name, number): RecordsToDelete(offset) for number, offset in before_offsets.items()
        }
        for _ in range(600):
            with contextlib.suppress(PolicyViolationError):  # Until the broker has heard of the new policy.
                await admin.delete_records(doomed)
                restored = {key: str(value) for key, value in settings_for(topic, 1).items()}
                return await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, name, restored)])
            await asyncio.sleep(0.1)
    raise TimeoutError(f"{name} stays compacted")


def topic_config(stack, topic):
    async def describe():
        async with admin_of(stack) as admin:
            [answer] = await admin.describe_configs(
                [ConfigResource(ConfigResourceType.TOPIC, f"{stack.prefix}.{topic}")]
            )
        return {key: value for key, value, *_ in answer.resources[0][4]}

    return asyncio.run(describe())


def state_of(stack, operation):
    async def rebuild(broker):
        return await Journal.rebuild(broker, [partition_of(broker, "journal", operation)])

    return on_broker(stack, rebuild).state_of(operation)


def last_words(process):
    """Of a service that must fail by itself."""
    assert process.process.wait(240) == 1
    assert "Traceback" not in process.log.read_text()
    return json.loads(process.log.read_text().splitlines()[-1])["reason"]


def logged(process, event):
    lines = [json.loads(line) for line in process.log.read_text().splitlines()]
    return [line for line in lines if line["event"] == event]


def metric(process, name):
    [line] = [line for line in process.get("/metrics").splitlines() if line.startswith(f"dayrunner_{name}{{")]
    return float(line.split()[-1])


def _kcat(stack, topic, *options, text=None):
    if not shutil.which("kcat"):
        unavailable("kcat is not installed")
    command = ["kcat", "-b", stack.kafka, "-t", f"{stack.prefix}.{topic}", "-m", "60", *options]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True, timeout=120).stdout
