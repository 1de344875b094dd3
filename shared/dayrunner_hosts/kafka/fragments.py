"""Carries a value that is larger than one record."""

import hashlib
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka.bus import Headers, Record

FRAGMENT_BYTES = 2**19
"""Half of what a broker takes by default."""
ABANDONED_AFTER_RECORDS = 10_000
"""Counted in offsets and not in time, so that every reader gives up on the same writes."""


class Label(NamedTuple):
    """The `fragment` header: these four, with spaces between."""

    write_id: str
    number: int
    total: int
    sha256: str

    @classmethod
    def of(cls, record: Record) -> Self | None:
        if (header := record.header("fragment")) is None:
            return None
        try:
            write_id, number, total, sha256 = header.decode().split()
            return cls(write_id, int(number), int(total), sha256)
        except ValueError:
            raise JournalError(f"damaged fragment header {header[:200]!r}") from None


def split(value: bytes) -> Iterator[tuple[bytes, Headers]]:
    """The records to write, in order. A small value is left as it is."""
    if len(value) <= FRAGMENT_BYTES:
        yield value, ()
        return
    write_id, sha256 = uuid.uuid4().hex, hashlib.sha256(value).hexdigest()
    starts = range(0, len(value), FRAGMENT_BYTES)
    for number, start in enumerate(starts, 1):
        label = " ".join(map(str, Label(write_id, number, len(starts), sha256)))
        yield value[start : start + FRAGMENT_BYTES], [("fragment", label.encode())]


@dataclass(slots=True)
class _Write:
    last_offset: int
    parts: dict[int, bytes] = field(default_factory=dict)


class Assembler:
    """For one partition. A value stands where its last fragment does; other records may lie between."""

    def __init__(self) -> None:
        self._writes: dict[str, _Write] = {}

    @property
    def idle(self) -> bool:
        return not self._writes

    def take(self, record: Record) -> bytes | None:
        """The value that this record completes, if any."""
        if self._writes:
            oldest = record.offset - ABANDONED_AFTER_RECORDS
            self._writes = {key: write for key, write in self._writes.items() if write.last_offset > oldest}
        label = Label.of(record)
        if label is None:
            return record.value
        write = self._writes.setdefault(label.write_id, _Write(record.offset))
        write.last_offset, write.parts[label.number] = record.offset, record.value
        if len(write.parts) < label.total:
            return None
        value = b"".join(part for _, part in sorted(self._writes.pop(label.write_id).parts.items()))
        if hashlib.sha256(value).hexdigest() != label.sha256:
            raise JournalError("fragments do not add up to the value that was written")
        return value
