"""Input that was refused, with the reason."""

from dayrunner_core.itinerary import Answer
from dayrunner_core.journal.events import RefusalCode
from dayrunner_hosts.kafka.bus import Bus, Record
from dayrunner_hosts.kafka.topics import write_by_key
from dayrunner_hosts.private.details import redacted

MAX_QUOTED_BYTES = 65_536
MAX_REASON_CHARS = 4_000


class DeadLetter(Answer):
    """A refused message or command. After a crash it may come twice, with the same offset and index."""

    reason: str
    code: RefusalCode
    operation: str | None
    """Null if the message could not be read."""
    topic: str
    """With `partition` and `offset`, locates the original record. The name has no prefix."""
    partition: int
    offset: int
    index: int | None
    """Which of the message's commands was refused; null if it was refused as a whole."""
    message: str
    """The record as text, or the refused command of a batch. Addresses and contacts are removed."""
    truncated: bool


async def write_dead_letter(
    bus: Bus, record: Record, code: RefusalCode, reason: str, operation: str | None, index: int | None = None
) -> None:
    letter = DeadLetter(
        # A reason may quote input, and JSON input can hold a lone surrogate, which UTF-8 cannot encode.
        reason=reason[:MAX_REASON_CHARS].encode(errors="backslashreplace").decode(),
        code=code,
        operation=operation,
        topic=record.topic,
        partition=record.partition,
        offset=record.offset,
        index=index,
        message=redacted(record.value[:MAX_QUOTED_BYTES].decode(errors="backslashreplace")),
        truncated=len(record.value) > MAX_QUOTED_BYTES,
    )
    await write_by_key(bus, "dead-letters", operation or "", letter.model_dump_json().encode())
