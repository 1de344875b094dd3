"""Splits a value that is too large for one Kafka record, and reassembles it."""

import hashlib
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from dayrunner_core.errors import JournalError
from dayrunner_hosts.kafka.bus import Headers, Record

FRAGMENT_BYTES = 2**19
"""Half of a broker's default limit on a record."""
ABANDONED_AFTER_RECORDS = 10_000
"""An incomplete value is then dropped. Counted in offsets, not time, so that all readers agree."""


class FragmentHeader(NamedTuple):
    """The `fragment` header: these four fields, separated by spaces."""

    write_id: str
    number: int
    total: int
    sha256: str

    @classmethod
    def of(cls, record: Record) -> Self | None:
        if (raw := record.header("fragment")) is None:
            return None
        try:
            write_id, number, total, sha256 = raw.decode().split()
            return cls(write_id, int(number), int(total), sha256)
        except ValueError:
            raise JournalError(f"damaged fragment header {raw[:200]!r}") from None


def split(value: bytes) -> Iterator[tuple[bytes, Headers]]:
    """The records to write, in order. A small value is left as it is."""
    if len(value) <= FRAGMENT_BYTES:
        yield value, ()
        return
    write_id, sha256 = uuid.uuid4().hex, hashlib.sha256(value).hexdigest()
    starts = range(0, len(value), FRAGMENT_BYTES)
    for number, start in enumerate(starts, 1):
        header = " ".join(map(str, FragmentHeader(write_id, number, len(starts), sha256)))
        yield value[start : start + FRAGMENT_BYTES], [("fragment", header.encode())]


@dataclass(slots=True)
class _PartialValue:
    last_offset: int
    parts: dict[int, bytes] = field(default_factory=dict)


class Assembler:
    """Reassembles one partition's values. Each takes the position of its last fragment."""

    def __init__(self) -> None:
        self._partial: dict[str, _PartialValue] = {}

    @property
    def idle(self) -> bool:
        return not self._partial

    def take(self, record: Record) -> bytes | None:
        """The value that this record completes, if any."""
        if self._partial:
            oldest = record.offset - ABANDONED_AFTER_RECORDS
            self._partial = {key: each for key, each in self._partial.items() if each.last_offset > oldest}
        header = FragmentHeader.of(record)
        if header is None:
            return record.value
        partial = self._partial.setdefault(header.write_id, _PartialValue(record.offset))
        partial.last_offset, partial.parts[header.number] = record.offset, record.value
        if len(partial.parts) < header.total:
            return None
        value = b"".join(part for _, part in sorted(self._partial.pop(header.write_id).parts.items()))
        if hashlib.sha256(value).hexdigest() != header.sha256:
            raise JournalError("fragments do not add up to the value that was written")
        return value
