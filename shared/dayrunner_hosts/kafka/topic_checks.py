"""Judges the settings of the topics, which an administrator or a broker's defaults may have chosen."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dayrunner_core.limits import MAX_MESSAGE_BYTES
from dayrunner_hosts.kafka.bus import Topic
from dayrunner_hosts.kafka.topics import CONFIGS, INPUT_TOPICS

SAFE_REPLICAS = 3
SHORTEST_RETENTION_MS = 3_600_000
"""Input that waits for longer than its topic's retention is deleted unread."""
RECORD_BYTES = MAX_MESSAGE_BYTES + 48_588
"""A broker's default limit on a record, which the services' largest ones need."""


class UnsafeSetting(NamedTuple):
    name: str
    wanted: object
    consequence: str


def settings_for(topic: Topic, replicas: int) -> dict[str, object]:
    """Kafka leaves durability to replication, so with few replicas each record is flushed to disk instead."""
    durable = {"min.insync.replicas": 2} if replicas >= SAFE_REPLICAS else {"flush.messages": 1}
    return {**CONFIGS[topic], "min.insync.replicas": 1, **durable}


def unsafe_settings(topic: Topic, config: Mapping[str, str], replicas: int) -> Iterator[UnsafeSetting]:
    """Those that can lose data with no broker at fault. A setting that the broker does not show passes."""
    wanted = CONFIGS[topic]
    policies = {
        each.strip() for each in config.get("cleanup.policy", str(wanted["cleanup.policy"])).split(",")
    }
    kept_ms, kept_bytes = (int(config.get(name, -1)) for name in ("retention.ms", "retention.bytes"))
    if wanted["cleanup.policy"] == "compact":
        if "compact" not in policies or ("delete" in policies and max(kept_ms, kept_bytes) >= 0):
            yield UnsafeSetting(
                "cleanup.policy", "compact", "would not keep exactly the last record of each key"
            )
    elif "compact" in policies:
        yield UnsafeSetting("cleanup.policy", "delete", "would keep only the last record of each key")
    if topic == "journal":
        for name, limit in (("retention.ms", kept_ms), ("retention.bytes", kept_bytes)):
            if limit >= 0:
                yield UnsafeSetting(name, -1, "would lose its oldest records")
    elif "retention.ms" in wanted and 0 <= kept_ms < SHORTEST_RETENTION_MS:
        yield UnsafeSetting("retention.ms", wanted["retention.ms"], "could lose records before they are read")
    if replicas > 1 and config.get("unclean.leader.election.enable") == "true":
        yield UnsafeSetting(
            "unclean.leader.election.enable", "false", "would lose records when a leader fails"
        )
    if topic not in INPUT_TOPICS and int(config.get("max.message.bytes", RECORD_BYTES)) < RECORD_BYTES:
        yield UnsafeSetting("max.message.bytes", RECORD_BYTES, "would refuse the services' largest records")


def thin_replication(config: Mapping[str, str], replicas: int) -> str | None:
    """What a broker's failure could lose, if anything."""
    if min(replicas, int(config.get("min.insync.replicas", 1))) > 1:
        return (
            None
            if replicas >= SAFE_REPLICAS
            else "with 2 replicas, writing stops while either broker is down"
        )
    copies = "1 replica" if replicas == 1 else f"{replicas} replicas and min.insync.replicas=1"
    if config.get("flush.messages") == "1":
        return f"with {copies}, acknowledged records outlast a power cut but not the loss of a disk"
    remedy = "min.insync.replicas=2" if replicas >= SAFE_REPLICAS else "flush.messages=1"
    return f"with {copies}, a power cut can lose acknowledged records; set {remedy}"
