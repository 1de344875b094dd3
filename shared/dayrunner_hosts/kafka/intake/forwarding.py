"""Passes input on to the replica that holds its operation, as a record on the topic `forwarded`.

The value is a line of JSON that describes some input records, and then their values, end to end. They travel
in one record so that they arrive together and in order.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import InputTopic
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.inputs import RECEIPT


class Input(NamedTuple):
    """A record as its client wrote it."""

    record: Record
    topic_id: str


class InputOrigin(NamedTuple):
    topic: InputTopic
    topic_id: str
    partition: int
    offset: int
    written_at_ms: int
    wants_receipt: bool
    value_bytes: int


ORIGINS = TypeAdapter(list[InputOrigin])


def bundle(inputs: Sequence[Input]) -> bytes:
    origins = [
        (
            record.topic,
            topic_id,
            record.partition,
            record.offset,
            record.written_at_ms,
            record.header(RECEIPT) is not None,
            len(record.value),
        )
        for record, topic_id in inputs
    ]
    return b"".join([to_json(origins), b"\n", *(record.value for record, _ in inputs)])


def unbundle(value: bytes) -> Iterator[Input]:
    heading, _, values = value.partition(b"\n")
    try:
        origins, start = ORIGINS.validate_json(heading), 0
    except ValidationError:
        raise InputError("only intake may write to the topic `forwarded`") from None
    for origin in origins:
        own, start = values[start : start + origin.value_bytes], start + origin.value_bytes
        headers = [(RECEIPT, b"")] if origin.wants_receipt else []
        record = Record(origin.topic, origin.partition, origin.offset, own, headers, origin.written_at_ms)
        yield Input(record, origin.topic_id)
