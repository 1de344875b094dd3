"""The commands with which an administrator makes the topics and grants the rights, for Kafka's tools."""

import shlex
from collections.abc import Iterable, Iterator, Mapping

from dayrunner_hosts.kafka.bus import Topic
from dayrunner_hosts.kafka.rights import RIGHTS
from dayrunner_hosts.kafka.topic_checks import settings_for
from dayrunner_hosts.kafka.topics import CONFIGS


class AdminCommands:
    def __init__(self, servers: str, prefix: str, client_file: str | None = None) -> None:
        self._prefix = prefix
        self._connect = [
            "--bootstrap-server",
            servers,
            *(["--command-config", client_file] if client_file else []),
        ]

    def create_topics(self, partitions: int, replicas: int) -> Iterator[str]:
        for topic in CONFIGS:
            sizes = "--partitions", str(partitions), "--replication-factor", str(replicas)
            configs = _each(
                "--config", (f"{key}={value}" for key, value in settings_for(topic, replicas).items())
            )
            yield self._command(
                "topics", "--create", "--if-not-exists", *self._topics([topic]), *sizes, *configs
            )

    def alter_topic(self, topic: Topic, settings: Mapping[str, object]) -> str:
        changes = ",".join(f"{key}={value}" for key, value in settings.items())
        return self._command("configs", "--alter", *self._topics([topic]), "--add-config", changes)

    def grant(self, name: str, principal: str) -> Iterator[str]:
        rights, allow = RIGHTS[name], ("--add", "--allow-principal", principal)
        by_topic = {
            "DescribeConfigs": list(CONFIGS),
            "Read": rights.reads,
            "Write": rights.writes,
            "Delete": rights.trims,
        }
        for operation, topics in by_topic.items():
            operations = ["Describe", operation] if operation == "DescribeConfigs" else [operation]
            if topics:
                yield self._command("acls", *allow, *_each("--operation", operations), *self._topics(topics))
        if rights.joins or rights.sees_groups:
            groups = "--resource-pattern-type", "prefixed", "--group", f"{self._prefix}.{rights.joins}"
            yield self._command(
                "acls", *allow, "--operation", "Read" if rights.joins else "Describe", *groups
            )

    def _topics(self, topics: Iterable[Topic]) -> list[str]:
        return _each("--topic", (f"{self._prefix}.{topic}" for topic in topics))

    def _command(self, tool: str, *arguments: str) -> str:
        return shlex.join([f"kafka-{tool}.sh", *self._connect, *arguments])


def _each(flag: str, values: Iterable[str]) -> list[str]:
    return [word for value in values for word in (flag, value)]
