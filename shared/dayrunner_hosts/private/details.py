"""A request's addresses, contacts, notes and reference, and who received it."""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import TypeVar

from pydantic import BaseModel

from dayrunner_core.inputs.commands import ChangeRequest, Command, ReportCompletion, ReportUndo, SubmitRequest
from dayrunner_core.inputs.rows import DETAIL_FIELDS
from dayrunner_core.limits import RETENTION_S
from dayrunner_core.state import State
from dayrunner_hosts.private.store import PrivateStore, RecordTable

_Model = TypeVar("_Model", bound=BaseModel)
_PRIVATE_FIELDS = frozenset({*DETAIL_FIELDS, "received_by"})
_IN_JSON = re.compile(rf'("(?:{"|".join(sorted(_PRIVATE_FIELDS))})"\s*:\s*)("(?:[^"\\]|\\.)*+"?|[-+\d]+)')


class StoredDetails(BaseModel):
    texts: dict[str, str] = {}
    digest: str | None = None
    """Of those first submitted, so that a repeat is told from other content. Erasing drops it."""
    written_at: int = 0


class DetailBook:
    """Call `add` before a message goes to intake, and `amend` with the commands that intake accepted."""

    def __init__(self, store: PrivateStore) -> None:
        self._table = RecordTable(store, "details", StoredDetails)

    def of(self, operation: str, request_id: str) -> dict[str, str]:
        stored = self._table.get(operation, request_id)
        return stored.texts if stored else {}

    def contradicts(self, state: State, command: Command) -> bool:
        """Whether it submits a known request again, with other details."""
        if not (isinstance(command, SubmitRequest) and (texts := _texts(command))):
            return False
        stored = self._table.get(state.operation, command.id)
        return bool(stored and stored.digest not in (None, _digest(texts)) and state.knows(command.id))

    async def add(self, state: State, commands: Sequence[Command], wall_clock: int) -> None:
        """A request that is sent again changes nothing, or it would undo a correction or an erasure."""
        added: dict[str, StoredDetails] = {}
        for command in commands:
            if not (isinstance(command, SubmitRequest) and (texts := _texts(command))):
                continue
            if not (self._table.get(state.operation, command.id) and state.knows(command.id)):
                stored = StoredDetails(texts=texts, digest=_digest(texts), written_at=wall_clock)
                added.setdefault(command.id, stored)
        await self._table.put(state.operation, added)

    async def drop_unknown(self, state: State, refused: Sequence[Command]) -> None:
        ids = (each.id for each in refused if isinstance(each, SubmitRequest) and _texts(each))
        await self._table.put(state.operation, {key: None for key in ids if not state.knows(key)})

    async def amend(self, state: State, accepted: Sequence[Command], wall_clock: int) -> None:
        changed: dict[str, StoredDetails] = {}
        for command in accepted:
            request_id, named = _amendment(command)
            if not named:
                continue
            stored = changed.get(request_id) or self._table.get(state.operation, request_id)
            old = stored or StoredDetails(written_at=wall_clock)
            if (texts := {name: text for name, text in (old.texts | named).items() if text}) != old.texts:
                changed[request_id] = old.model_copy(update={"texts": texts})
        await self._table.put(state.operation, changed)

    async def erase(self, operation: str, request_id: str, wall_clock: int) -> None:
        """Leaves the reference, and a record that keeps a repeated submission from bringing the rest back."""
        kept = {name: text for name, text in self.of(operation, request_id).items() if name == "reference"}
        await self._table.put(operation, {request_id: StoredDetails(texts=kept, written_at=wall_clock)})

    def operations(self) -> list[str]:
        return self._table.operations()

    async def expire(self, operation: str, state: State | None, wall_clock: int) -> None:
        """Without a state, the operation is closed and no longer readable."""
        names = self._table.names(operation)
        expired = [key for key in names if state is None or self._has_expired(state, key, wall_clock)]
        await self._table.put(operation, dict.fromkeys(expired))

    def _has_expired(self, state: State, request_id: str, wall_clock: int) -> bool:
        if request_id in state.jobs:
            return False
        if job := state.finished.get(request_id):
            now = wall_clock if state.clock_mode == "live" or state.closed else state.now
            return now >= (job.closed_at or 0) + 3_600 * state.settings.rules.keep_details_hours
        # Either the request is forgotten, or its message still waits for intake.
        stored = self._table.get(state.operation, request_id)
        return not (stored and wall_clock < stored.written_at + RETENTION_S) and not state.knows(request_id)


def without_details(command: _Model) -> _Model:
    if not (named := _PRIVATE_FIELDS & command.model_fields_set):
        return command
    bare = command.model_copy(update=dict.fromkeys(named))
    bare.model_fields_set.difference_update(named)  # A change would read a null as "clear this".
    return bare


def redacted(text: str) -> str:
    """JSON, or something like it, without the values of private fields."""
    return _IN_JSON.sub(r'\1"(removed)"', text)


def _texts(command: SubmitRequest) -> dict[str, str]:
    return {name: text for name in DETAIL_FIELDS if (text := getattr(command, name))}


def _digest(texts: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:16]


def _amendment(command: Command) -> tuple[str, dict[str, str | None]]:
    """The request, and the fields to replace."""
    if isinstance(command, ChangeRequest):
        return command.id, command.model_dump(include=set(DETAIL_FIELDS), exclude_unset=True)
    if isinstance(command, ReportUndo):
        return command.request_id, {"received_by": None}
    if isinstance(command, ReportCompletion) and command.received_by and command.request_id:
        return command.request_id, {"received_by": command.received_by}
    return "", {}
