"""Writes messages to the input topics, as any client does, and waits for intake's entry for them."""

import asyncio
import re
from contextlib import suppress
from typing import NamedTuple

from dayrunner_core.errors import InputError
from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import InputTopic, Message
from dayrunner_core.journal.events import Entry
from dayrunner_core.limits import MAX_MESSAGE_BYTES
from dayrunner_hosts.kafka.bus import Headers, despite_outages
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import INPUT_TOPICS, write_by_key

RECEIPT = "receipt"
"""A record header that makes intake write a separate entry for the record, even one with no events."""
CHECK_TOPIC_AFTER_S = 5
_SOURCE = re.compile(rf"({'|'.join(INPUT_TOPICS)})/([0-9]+)(?:@(.+))?")

Admission = tuple[Entry, Change | None]


class InputSource(NamedTuple):
    topic: str
    partition: int
    topic_id: str


def source_of(topic: str, partition: int, topic_id: str = "") -> str:
    """The `source` of intake's entries for this partition. Their `sequence` is the record's offset.

    A topic that is made again starts at offset 0, so its id is part of the source.
    """
    return f"{topic}/{partition}@{topic_id}" if topic_id else f"{topic}/{partition}"


def parse_source(source: str) -> InputSource | None:
    """The reverse of `source_of`. None for the source of a decision."""
    found = _SOURCE.fullmatch(source)
    return InputSource(found[1], int(found[2]), found[3] or "") if found else None


def encode_message(message: Message) -> bytes:
    """Unset fields are omitted, since a `change` command tells an omitted field from a null one."""
    commands = [
        command.model_dump_json(include={"type", *command.model_fields_set}) for command in message.commands
    ]
    more = ',"more":true' if message.more else ""
    return f'{{"operation":"{message.operation}","commands":[{",".join(commands)}]{more}}}'.encode()


class Sender:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._bus = journal, journal.bus
        self._listeners: dict[tuple[str, str], set[asyncio.Queue[Admission]]] = {}
        """By operation and topic, a queue of folded entries for each `submit` that is waiting."""
        journal.observers.append(self._observe)

    async def send(
        self, message: Message, topic: InputTopic | None = None, headers: Headers = ()
    ) -> tuple[int, int]:
        """Returns the record's partition and offset once the broker has it."""
        value = encode_message(message)
        if len(value) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message of {len(value):,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}")
        return await write_by_key(self._bus, topic or message.topic, message.operation, value, headers)

    async def submit(self, message: Message, topic: InputTopic | None = None) -> Admission:
        """Returns once intake's entry for the message has been folded."""
        topic, folded = topic or message.topic, asyncio.Queue[Admission]()
        key = message.operation, topic
        # Listen first: the entry may be folded before the broker has acknowledged the record.
        self._listeners.setdefault(key, set()).add(folded)
        try:
            while True:
                topic_id = self._bus.topics[topic].id
                partition, offset = await self.send(message, topic, [(RECEIPT, b"")])
                while self._bus.topics[topic].id == topic_id:  # The record may have gone with its topic.
                    with suppress(TimeoutError), self._journal.without_pauses():
                        async with asyncio.timeout(CHECK_TOPIC_AFTER_S):
                            return await _admission_of(folded, partition, offset)
                    await despite_outages(self._bus.refresh)
        finally:
            self._listeners[key].remove(folded)
            if not self._listeners[key]:
                del self._listeners[key]

    def _observe(self, entry: Entry, change: Change | None) -> None:
        if self._listeners and (source := parse_source(entry.source)):
            for folded in self._listeners.get((entry.operation, source.topic), ()):
                folded.put_nowait((entry, change))


async def _admission_of(folded: asyncio.Queue[Admission], partition: int, offset: int) -> Admission:
    while True:
        entry, change = await folded.get()
        if (
            entry.sequence == offset
            and (source := parse_source(entry.source))
            and source.partition == partition
        ):
            return entry, change
