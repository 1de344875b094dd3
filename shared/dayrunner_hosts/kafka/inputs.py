"""Sends messages in by the doors that every client uses, and learns what became of them."""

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
"""A header. Intake answers its record with an entry of its own, even where there is nothing to say."""

Admission = tuple[Entry, Change | None]


def source_of(topic: str, partition: int) -> str:
    """With the record's offset as the sequence, this is the id of intake's entry for it."""
    return f"{topic}/{partition}"


def encode_message(message: Message) -> bytes:
    """Plain JSON. A field that was left out stays out, since a change tells that from null."""
    shown = {"type": True}
    commands = [
        command.model_dump_json(include=shown | dict.fromkeys(command.model_fields_set, True))
        for command in message.commands
    ]
    more = ',"more":true' if message.more else ""
    return f'{{"operation":"{message.operation}","commands":[{",".join(commands)}]{more}}}'.encode()


class _AwaitedReceipt:
    """The entry may be folded before the broker has told the sender its offset, so all are kept till then."""

    def __init__(self) -> None:
        self.heard: dict[int, Admission] = {}
        self.news = asyncio.Event()


class Sender:
    def __init__(self, journal: Journal) -> None:
        self._bus = journal.bus
        self._receipts: dict[tuple[str, str], set[_AwaitedReceipt]] = {}
        journal.observers.append(self._observe)

    async def post(self, message: Message, topic: InputTopic | None = None, headers: Headers = ()) -> int:
        """Returns the record's offset once the broker has it."""
        topic, value = topic or message.topic, encode_message(message)
        if len(value) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message of {len(value):,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}")
        partition = partition_of(self._bus, topic, message.operation)
        return await self._bus.write(topic, partition, message.operation, value, headers)

    async def submit(self, message: Message, topic: InputTopic | None = None) -> Admission:
        """Returns once intake's entry for the message has been folded."""
        topic, receipt = topic or message.topic, _AwaitedReceipt()
        key = message.operation, source_of(topic, partition_of(self._bus, topic, message.operation))
        self._receipts.setdefault(key, set()).add(receipt)
        try:
            offset = await self.post(message, topic, [(RECEIPT, b"")])
            while offset not in receipt.heard:
                receipt.news.clear()
                await receipt.news.wait()
            return receipt.heard[offset]
        finally:
            self._receipts[key].remove(receipt)
            if not self._receipts[key]:
                del self._receipts[key]

    def _observe(self, entry: Entry, change: Change | None) -> None:
        for receipt in self._receipts.get((entry.operation, entry.source), ()):
            receipt.heard.setdefault(entry.sequence, (entry, change))
            receipt.news.set()
