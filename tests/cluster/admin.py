"""What an administrator does to a cluster."""

import asyncio
import os
import subprocess

from aiokafka.admin import NewPartitions, NewTopic
from aiokafka.errors import KafkaError

from deploy.local.broker import JAVA, class_path
from tests.hosts.kafka.clients import admin_of
from tests.support.kafka import eventually

TOOLS = {"topics": "TopicCommand", "acls": "AclCommand", "configs": "ConfigCommand"}


def administer(stack, call):
    async def connected():
        async with admin_of(stack) as admin:
            return await call(admin)

    return asyncio.run(connected())


def partitions_of(stack, topic):
    """Each with its `leader`, `replicas` and `isr`. Asking for all topics creates none."""
    try:
        found = administer(stack, lambda admin: admin.describe_topics())
    except KafkaError:
        return []
    own = (
        each
        for listed in found
        if listed["topic"] == f"{stack.prefix}.{topic}"
        for each in listed["partitions"]
    )
    return sorted(own, key=lambda each: each["partition"])


def delete_topic(stack, topic):
    administer(stack, lambda admin: admin.delete_topics([f"{stack.prefix}.{topic}"]))
    eventually(lambda: not partitions_of(stack, topic))


def make_again(stack, topic, partitions, **configs):
    delete_topic(stack, topic)
    new = NewTopic(f"{stack.prefix}.{topic}", partitions, 3, topic_configs=configs)
    assert administer(stack, lambda admin: admin.create_topics([new])).topic_errors[0][1] == 0


def add_partitions(stack, topic, total):
    administer(
        stack, lambda admin: admin.create_partitions({f"{stack.prefix}.{topic}": NewPartitions(total)})
    )


def run_with_kafkas_tools(commands, folder):
    """Each line in a shell that has `kafka-topics.sh` and the others on its path."""
    for tool, main in TOOLS.items():
        script = folder / f"kafka-{tool}.sh"
        script.write_text(
            f'#!/bin/sh\nexec {" ".join(JAVA)} -cp "{class_path()}" org.apache.kafka.tools.{main} "$@"\n'
        )
        script.chmod(0o755)
    environment = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    ran = subprocess.run(["sh", "-e"], input=commands, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
