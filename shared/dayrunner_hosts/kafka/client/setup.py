"""Creates the topics, and checks those that exist."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka.admin_commands import AdminCommands
from dayrunner_hosts.kafka.bus import BrokerError, BrokerOutageError, Topic, TopicInfo
from dayrunner_hosts.kafka.client.metadata import TopicMetadata, describe_topics
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.topic_checks import SAFE_REPLICAS, settings_for, thin_replication, unsafe_settings
from dayrunner_hosts.kafka.topics import ALIGNED_TOPICS

_UNKNOWN = errors.UnknownTopicOrPartitionError.errno
_FORBIDDEN = errors.TopicAuthorizationFailedError.errno

log = structlog.get_logger()


class TopicSetup:
    def __init__(self, admin: Any, connection: Connection, topics: Collection[Topic]) -> None:
        self._admin, self._connection = admin, connection
        self._topics = {connection.name(topic): topic for topic in topics}

    async def missing(self) -> list[Topic]:
        return [topic for topic, found in (await self._metadata()).items() if found.error_code == _UNKNOWN]

    async def create(self, topics: Collection[Topic]) -> None:
        """Safe to run from several processes at once."""
        connection, journal = self._connection, (await self._metadata())["journal"]
        partitions = connection.journal_partitions or journal.partition_count or connection.partitions
        # A broker that is down is not listed, but counts as a place for a replica. Only trying tells.
        for replicas in [connection.replication] if connection.replication else range(SAFE_REPLICAS, 0, -1):
            answer = await self._admin.create_topics(
                [self._new(topic, partitions, replicas) for topic in topics]
            )
            failures = [
                each
                for each in answer.topic_errors
                if each[1] not in (0, errors.TopicAlreadyExistsError.errno)
            ]
            if not failures:
                return
            name, code, *detail = failures[0]
            if code != errors.InvalidReplicationFactorError.errno:
                break
        reason = f"cannot create topic {name}: {detail[0] if detail else errors.for_code(code).__name__}"
        if errors.for_code(code).retriable:
            raise BrokerOutageError(reason)
        raise BrokerError(
            f"{reason.rstrip('.')}. `dayrunner topics` prints the commands for an administrator"
        )

    async def describe(self) -> dict[Topic, TopicInfo]:
        found = await self._usable_metadata()
        counts = {topic: each.partition_count for topic, each in found.items()}
        counts |= self._aligned_counts(counts)
        return {topic: TopicInfo(each.id, counts[topic]) for topic, each in found.items()}

    async def check(self) -> None:
        """Refuses settings that can lose data, and warns of thin replication."""
        found, configs = await asyncio.gather(self._usable_metadata(), self._configs())
        commands, refusals = AdminCommands(self._connection.servers, self._connection.prefix), []
        thin = defaultdict(list)
        for name, topic in self._topics.items():
            config, replicas = configs[name], found[topic].replicas
            if unsafe := list(unsafe_settings(topic, config, replicas)):
                causes = "; it ".join(
                    f"has {each.name}={config[each.name]} and {each.consequence}" for each in unsafe
                )
                remedy = commands.alter_topic(topic, {each.name: each.wanted for each in unsafe})
                refusals.append(f"topic {name} {causes}. Run: {remedy}")
            if risk := thin_replication(config, replicas):
                thin[risk].append(name)
        for risk, names in thin.items():
            log.warning("thin replication", topics=names, risk=risk)
        if refusals:
            raise BrokerError("\n".join(refusals))

    def _new(self, topic: Topic, partitions: int, replicas: int) -> Any:
        configs = {key: str(value) for key, value in settings_for(topic, replicas).items()}
        return NewTopic(self._connection.name(topic), partitions, replicas, topic_configs=configs)

    async def _metadata(self) -> dict[Topic, TopicMetadata]:
        found = await describe_topics(self._admin, self._topics)
        for name, each in found.items():
            if each.error_code == _FORBIDDEN:
                raise _lacks_right("Describe", name)
        return {topic: found[name] for name, topic in self._topics.items()}

    async def _usable_metadata(self) -> dict[Topic, TopicMetadata]:
        found = await self._metadata()
        for topic, each in found.items():
            if each.error_code or not each.partition_count:
                cause = "does not exist" if each.error_code == _UNKNOWN else f"has error {each.error_code}"
                raise BrokerOutageError(f"topic {self._connection.name(topic)} {cause}")
        return found

    async def _configs(self) -> dict[str, dict[str, str]]:
        asked = [ConfigResource(ConfigResourceType.TOPIC, name) for name in self._topics]
        [answer], configs = await self._admin.describe_configs(asked), {}
        for code, _, _, name, entries in answer.resources:
            if code == _FORBIDDEN:
                raise _lacks_right("DescribeConfigs", name)
            if code:
                raise BrokerOutageError(
                    f"cannot read the settings of topic {name}: {errors.for_code(code).__name__}"
                )
            configs[name] = {key: value for key, value, *_ in entries if value is not None}
        return configs

    def _aligned_counts(self, counts: Mapping[Topic, int]) -> dict[Topic, int]:
        aligned = {topic: counts[topic] for topic in ALIGNED_TOPICS if topic in counts}
        fewest, wanted = min(aligned.values()), self._connection.journal_partitions
        in_use = wanted or max(aligned.values())
        if in_use <= fewest:
            return dict.fromkeys(aligned, in_use)
        listed = ", ".join(f"{self._connection.name(topic)} has {count}" for topic, count in aligned.items())
        raise JournalError(
            f"these topics need the same number of partitions, but {listed}. If some were added, give "
            "every service --journal-partitions with the journal's old number. If one has too few, add some"
        )


def _lacks_right(right: str, name: str) -> BrokerError:
    return BrokerError(
        f"this user lacks the right {right} on topic {name}. "
        "`dayrunner topics --grant` prints the rights that each service needs"
    )
