"""Small records by key. A process holds them all in memory, and a subclass makes them durable."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Generic, Literal, NamedTuple, TypeVar

from pydantic import BaseModel

SLICE = 200

RecordKind = Literal["details", "link", "token", "webhook", "cursor"]
_Model = TypeVar("_Model", bound=BaseModel)


class PrivateStoreError(OSError):
    """A write could not be confirmed. Trying again is safe."""


class RecordKey(NamedTuple):
    kind: str
    operation: str
    name: str

    def __str__(self) -> str:
        return "/".join(self)

    @staticmethod
    def parse(text: str) -> "RecordKey":
        """Only the name may hold a slash."""
        return RecordKey(*[*text.split("/", 2), "", ""][:3])


class PrivateStore:
    """By itself it forgets everything when the process ends."""

    def __init__(self) -> None:
        self.records: dict[str, dict[str, dict[str, bytes]]] = defaultdict(dict)
        """By kind, operation and name."""

    async def write(self, values: Mapping[RecordKey, bytes | None]) -> None:
        """None deletes a record. Returns once all are durable and readable, or raises `PrivateStoreError`."""
        for key, value in values.items():
            self.apply(key, value)

    def apply(self, key: RecordKey, value: bytes | None) -> None:
        by_operation = self.records[key.kind]
        own = by_operation.setdefault(key.operation, {})
        if value:
            own[key.name] = value
        else:
            own.pop(key.name, None)
        if not own:
            del by_operation[key.operation]


class RecordTable(Generic[_Model]):
    """The records of one kind, as models."""

    def __init__(self, store: PrivateStore, kind: RecordKind, model: type[_Model]) -> None:
        self._store, self._kind, self._model = store, kind, model

    def operations(self) -> list[str]:
        return list(self._store.records[self._kind])

    def names(self, operation: str, containing: str = "") -> list[str]:
        """`containing` is in lower case, and is looked for in each record's JSON."""
        own = self._store.records[self._kind].get(operation, {})
        return [
            name for name, value in own.items() if not containing or containing in value.decode().casefold()
        ]

    def get(self, operation: str, name: str) -> _Model | None:
        value = self._store.records[self._kind].get(operation, {}).get(name)
        return None if value is None else self._model.model_validate_json(value)

    def items(self, operation: str) -> list[tuple[str, _Model]]:
        own = self._store.records[self._kind].get(operation, {})
        return [(name, self._model.model_validate_json(value)) for name, value in own.items()]

    async def delete_where(self, operation: str, is_over: Callable[[str], bool]) -> None:
        """Asks about each name, a slice at a time, so that many records hold up no call."""
        names = self.names(operation)
        for first in range(0, len(names), SLICE):
            await self.put(operation, dict.fromkeys(filter(is_over, names[first : first + SLICE])))
            await asyncio.sleep(0)

    async def put(self, operation: str, records: Mapping[str, _Model | None]) -> None:
        """None deletes a record."""
        if records:
            await self._store.write(
                {
                    RecordKey(self._kind, operation, name): record.model_dump_json().encode()
                    if record
                    else None
                    for name, record in records.items()
                }
            )
