"""Connects to a broker, diagnoses a failure to connect, and creates the topics."""

import asyncio
import ssl
from typing import Any

import structlog
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from dayrunner_hosts.kafka.bus import BrokerError, Topic
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.topics import CONFIGS

CONNECT_FOR_S = 10
"""Long enough for a broker that was started at the same moment."""
_RETRY_AFTER_S = 0.5
_MAX_REFUSALS = 3
"""If the socket opens but the client keeps failing, the settings are wrong and waiting will not help."""
_PROBE_TIMEOUT_S = 5
_TOPICS_APPEAR_S = 30

log = structlog.get_logger()


async def connect_admin(connection: Connection) -> Any:
    loop = asyncio.get_running_loop()
    deadline, refusals = loop.time() + CONNECT_FOR_S, 0
    while True:
        admin = AIOKafkaAdminClient(**connection.client_options())
        try:
            await asyncio.wait_for(admin.start(), CONNECT_FOR_S)
            return admin
        except (KafkaError, OSError):
            await admin.close()
        socket_error = await _probe_socket(connection)
        refusals = 0 if socket_error else refusals + 1
        if refusals == _MAX_REFUSALS or loop.time() > deadline:
            reason = socket_error or _likely_refusal_cause(connection)
            raise BrokerError(f"cannot reach Kafka at {connection.servers}: {reason}")
        await asyncio.sleep(_RETRY_AFTER_S)


async def _probe_socket(connection: Connection) -> str | None:
    """Why a TCP or TLS connection fails, if it does. aiokafka gives one message for every cause."""
    host, _, port = connection.server_list[0].rpartition(":")
    try:
        opening = asyncio.open_connection(host.strip("[]"), int(port), ssl=connection.tls_context())
        _, writer = await asyncio.wait_for(opening, _PROBE_TIMEOUT_S)
    except ssl.SSLCertVerificationError as error:
        return f"its certificate is not trusted ({error.verify_message}); name its authority with --kafka-ca"
    except (ssl.SSLError, ConnectionResetError):
        return "the TLS handshake failed; is this a TLS listener?"
    except OSError as error:
        return f"nothing answers there ({str(error) or 'timed out'}); is the broker running?"
    writer.transport.abort()
    return None


def _likely_refusal_cause(connection: Connection) -> str:
    tls = "" if connection.encrypted else ", or it needs TLS (--kafka-tls)"
    if connection.username:
        return (
            f"it refused user {connection.username!r}. "
            f"The username, the password or the mechanism ({connection.mechanism}) is wrong{tls}"
        )
    return f"it hung up. It is no broker, or it needs SASL (--kafka-username and a password){tls}"


async def create_topics(admin: Any, connection: Connection) -> None:
    """Create the missing topics. Safe to run from several processes at once."""
    existing = set(await admin.list_topics())
    missing = [topic for topic in CONFIGS if connection.name(topic) not in existing]
    partitions = connection.partitions
    if "journal" not in missing:
        partitions = (await partition_counts(admin, connection, ["journal"]))["journal"]
        await _check_journal(admin, connection.name("journal"))
    if not missing:
        return
    replicas = connection.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    durable = {"min.insync.replicas": 2 if replicas > 2 else 1}
    answer = await admin.create_topics(
        [
            NewTopic(
                connection.name(topic),
                partitions,
                replicas,
                topic_configs={key: str(value) for key, value in (CONFIGS[topic] | durable).items()},
            )
            for topic in missing
        ]
    )
    for name, code, *detail in answer.topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            raise BrokerError(
                f"cannot create topic {name}: {detail[0] if detail else for_code(code).__name__}"
            )


async def partition_counts(admin: Any, connection: Connection, topics: list[Topic]) -> dict[Topic, int]:
    """Waits for topics that have only just been made."""
    names = {connection.name(topic): topic for topic in topics}
    for _ in range(10 * _TOPICS_APPEAR_S):
        described = await admin.describe_topics(list(names))
        if not (absent := [found for found in described if found["error_code"] or not found["partitions"]]):
            return {names[found["topic"]]: len(found["partitions"]) for found in described}
        await asyncio.sleep(0.1)
    raise BrokerError(f"cannot use topic {absent[0]['topic']}: {for_code(absent[0]['error_code']).__name__}")


async def _check_journal(admin: Any, name: str) -> None:
    """The topic may have been created elsewhere, and a broker's defaults delete old records."""
    [answer] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    config = {key: value for key, value, *_ in answer.resources[0][4]}
    if "compact" in config.get("cleanup.policy", ""):
        raise BrokerError(f"topic {name} is compacted, which destroys a journal; set cleanup.policy=delete")
    if limits := {
        key: config[key] for key in ("retention.ms", "retention.bytes") if config.get(key, "-1") != "-1"
    }:
        log.warning("the journal will lose its oldest records; set these to -1", topic=name, **limits)
