"""Writes messages to the input topics, as any client does, and waits for intake's entry for them."""

import asyncio

from dayrunner_core.errors import InputError
from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import InputTopic, Message
from dayrunner_core.journal.events import Entry
from dayrunner_core.limits import MAX_MESSAGE_BYTES
from dayrunner_hosts.kafka.bus import Headers
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import partition_of

RECEIPT = "receipt"
"""A record header that makes intake write a separate entry for the record, even one with no events."""

Admission = tuple[Entry, Change | None]


def source_of(topic: str, partition: int) -> str:
    """The `source` of intake's entries for this partition. Their `sequence` is the record's offset."""
    return f"{topic}/{partition}"


def encode_message(message: Message) -> bytes:
    """Unset fields are omitted, since a `change` command tells an omitted field from a null one."""
    commands = [
        command.model_dump_json(include={"type", *command.model_fields_set}) for command in message.commands
    ]
    more = ',"more":true' if message.more else ""
    return f'{{"operation":"{message.operation}","commands":[{",".join(commands)}]{more}}}'.encode()


class Sender:
    def __init__(self, journal: Journal) -> None:
        self._bus = journal.bus
        self._listeners: dict[tuple[str, str], set[asyncio.Queue[Admission]]] = {}
        """By operation and source, a queue of folded entries for each `submit` that is waiting."""
        journal.observers.append(self._observe)

    async def send(self, message: Message, topic: InputTopic | None = None, headers: Headers = ()) -> int:
        """Returns the record's offset once the broker has it."""
        topic, value = topic or message.topic, encode_message(message)
        if len(value) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message of {len(value):,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}")
        partition = partition_of(self._bus, topic, message.operation)
        return await self._bus.write(topic, partition, message.operation, value, headers)

    async def submit(self, message: Message, topic: InputTopic | None = None) -> Admission:
        """Returns once intake's entry for the message has been folded."""
        topic, folded = topic or message.topic, asyncio.Queue[Admission]()
        key = message.operation, source_of(topic, partition_of(self._bus, topic, message.operation))
        # Listen first: the entry may be folded before the broker has acknowledged the record.
        self._listeners.setdefault(key, set()).add(folded)
        try:
            offset = await self.send(message, topic, [(RECEIPT, b"")])
            while True:
                entry, change = await folded.get()
                if entry.sequence == offset:
                    return entry, change
        finally:
            self._listeners[key].remove(folded)
            if not self._listeners[key]:
                del self._listeners[key]

    def _observe(self, entry: Entry, change: Change | None) -> None:
        for folded in self._listeners.get((entry.operation, entry.source), ()):
            folded.put_nowait((entry, change))
