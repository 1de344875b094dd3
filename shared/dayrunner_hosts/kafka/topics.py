"""The topics' retention settings, and the partitioner."""

from functools import lru_cache
from typing import get_args

from aiokafka.partitioner import murmur2

from dayrunner_core.inputs.commands import InputTopic
from dayrunner_hosts.kafka.bus import Bus, Headers, PartitionGoneError, Topic, despite_outages

INPUT_TOPICS: tuple[InputTopic, ...] = get_args(InputTopic)
ALIGNED_TOPICS: tuple[Topic, ...] = ("journal", "snapshots", "private", "forwarded")
"""They keep one and the same number of partitions, since order holds only while no key moves."""

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
# The segment being written is never compacted, so these topics roll theirs often.
_COMPACTED: dict[str, str | int] = {
    "cleanup.policy": "compact",
    "segment.ms": _HOUR_MS,
    "segment.bytes": 64 * 2**20,
}

CONFIGS: dict[Topic, dict[str, str | int]] = {
    "requests": {"cleanup.policy": "delete", "retention.ms": 14 * _DAY_MS},
    "telemetry": {"cleanup.policy": "delete", "retention.ms": 2 * _DAY_MS},
    "control": {"cleanup.policy": "delete", "retention.ms": 14 * _DAY_MS},
    "forwarded": {"cleanup.policy": "delete", "retention.ms": 14 * _DAY_MS},
    # A broker frees the room of archived records only a whole segment at a time.
    "journal": {"cleanup.policy": "delete", "retention.ms": -1, "retention.bytes": -1, "segment.ms": _DAY_MS},
    "assignments": _COMPACTED,
    "snapshots": _COMPACTED,
    "private": _COMPACTED | {"max.compaction.lag.ms": _HOUR_MS},
    "dead-letters": {"cleanup.policy": "delete", "retention.ms": 30 * _DAY_MS},
}


def partition_of(bus: Bus, topic: Topic, key: str) -> int:
    """The same partition as the Java client's default partitioner chooses."""
    return _hash(key) % bus.topics[topic].partition_count


async def write_by_key(
    bus: Bus, topic: Topic, key: str, value: bytes | None, headers: Headers = ()
) -> tuple[int, int]:
    """For a topic whose number of partitions may change. Returns the record's partition and offset."""
    while True:
        partition = partition_of(bus, topic, key)
        try:
            return partition, await bus.write(topic, partition, key, value, headers)
        except PartitionGoneError:
            await despite_outages(bus.refresh)


@lru_cache(maxsize=16_384)
def _hash(key: str) -> int:
    return int(murmur2(key.encode())) & 0x7FFFFFFF
