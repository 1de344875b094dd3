"""Asks a cluster about topics. aiokafka's own request is too old to tell their ids, and may create them."""

import base64
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import aiokafka.client
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest, MetadataRequest_v5
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)

ID_CHARS = 8
"""Of the 22 that Kafka's tools show. Every entry of intake carries them."""
_TEXT, _NUMBERS, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_ID = ("id_high", Int64), ("id_low", Int64)

# Otherwise a running client would make a deleted topic again, with the broker's default settings.
aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


class TopicMetadata(NamedTuple):
    error_code: int
    id: str
    partition_count: int
    replicas: int  # Of the partition with the fewest.


class _MetadataAnswer(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _BROKERS = CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
    _PARTITIONS = CompactArray(
        ("error_code", Int16),
        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
        *((name, _NUMBERS) for name in ("replicas", "isr", "offline_replicas")),
        _TAGS,
    )
    _TOPICS = CompactArray(
        ("error_code", Int16),
        ("topic", _TEXT),
        *_ID,
        ("is_internal", Boolean),
        ("partitions", _PARTITIONS),
        ("authorized_operations", Int32),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _MetadataQuestion(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataAnswer
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("name", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("allow_creation", "with_cluster_rights", "with_topic_rights")),
        _TAGS,
    )


class _AskForTopics(Request[MetadataRequest_v5 | _MetadataQuestion]):  # type: ignore[misc]
    """The client chooses the newer version if the broker has it."""

    API_KEY = 3

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def build(self, version: Any) -> Any:
        if version is _MetadataQuestion:
            return version([(0, 0, name, {}) for name in self._names], False, False, False, {})
        return version(self._names, False)


async def describe_topics(admin: Any, names: Iterable[str]) -> dict[str, TopicMetadata]:
    answer = await admin._send_request(_AskForTopics(list(names)))
    return {
        topic["topic"]: TopicMetadata(
            topic["error_code"],
            _short_id(topic.get("id_high", 0)),
            len(topic["partitions"]),
            min((len(partition["replicas"]) for partition in topic["partitions"]), default=0),
        )
        for topic in answer.to_object()["topics"]
    }


def _short_id(high_bits: int) -> str:
    return (
        base64.urlsafe_b64encode(high_bits.to_bytes(8, signed=True)).decode()[:ID_CHARS] if high_bits else ""
    )
