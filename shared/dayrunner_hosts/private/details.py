"""A request's addresses, contacts, notes and reference, and who received it."""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from pydantic import BaseModel

from dayrunner_core.inputs.commands import ChangeRequest, Command, ReportCompletion, ReportUndo, SubmitRequest
from dayrunner_core.inputs.rows import DETAIL_FIELDS
from dayrunner_core.limits import RETENTION_S
from dayrunner_core.state import State
from dayrunner_hosts.private.store import PrivateStore, RecordTable

_Model = TypeVar("_Model", bound=BaseModel)
_PRIVATE_FIELDS = frozenset({*DETAIL_FIELDS, "received_by"})
_TEXT = r'"(?:[^"\\]|\\.)*+"?'
_LIKELY_PRIVATE = re.compile(
    rf'(?i)("[^"]{{0,40}}(?:add?ress|name|phone|mail|contact|note|reference|received)[^"]{{0,40}}"\s*:\s*)'
    rf'({_TEXT}|[-+\d]+|[\[{{](?:{_TEXT}|[^"\]}}])*+[\]}}]?)'
)
"""A field and its value. Input that is refused often has the name or the form of a field wrong."""


class StoredDetails(BaseModel):
    texts: dict[str, str] = {}
    digest: str | None = None
    """Of those first submitted, so that a repeat is told from other content. Erasing drops it."""
    written_at: int = 0


class Prepared(NamedTuple):
    """Which requests a message can still give details to, as the state was before it."""

    new: frozenset[str]
    unreceived: frozenset[str]


def may_change_details(command: Command) -> bool:
    return isinstance(command, ChangeRequest | ReportUndo) or not _PRIVATE_FIELDS.isdisjoint(
        command.model_fields_set
    )


class DetailBook:
    """Call `prepare` before a message's entry is written, and `confirm` with the commands that were accepted.

    Whatever follows the entry, such as a webhook or the courier's page, then finds the details in place.
    """

    def __init__(self, store: PrivateStore) -> None:
        self._table = RecordTable(store, "details", StoredDetails)

    def of(self, operation: str, request_id: str) -> dict[str, str]:
        stored = self._table.get(operation, request_id)
        return stored.texts if stored else {}

    def matching(self, operation: str, text: str) -> set[str]:
        """The requests that have this in any of their details, whatever its case."""
        text = text.casefold()
        names = self._table.names(operation, containing=json.dumps(text, ensure_ascii=False)[1:-1])
        return {
            key for key in names if any(text in each.casefold() for each in self.of(operation, key).values())
        }

    def contradicts(self, state: State, command: Command) -> bool:
        """Whether it submits a known request again, with other details."""
        if not (
            isinstance(command, SubmitRequest) and (texts := _texts(command)) and state.knows(command.id)
        ):
            return False
        if stored := self._table.get(state.operation, command.id):
            return stored.digest not in (None, _digest(texts))
        return command.id not in state.finished  # Those of a request that has ended may have expired.

    async def prepare(self, state: State, commands: Sequence[Command], wall_clock: int) -> Prepared:
        """A command that is sent again stores nothing, or it would undo a correction or an erasure."""
        submitted = (each.id for each in commands if isinstance(each, SubmitRequest) and _texts(each))
        completed = (
            each.request_id for each in commands if isinstance(each, ReportCompletion) and each.received_by
        )
        prepared = Prepared(
            new=frozenset(key for key in submitted if not state.knows(key)),
            unreceived=frozenset(key for key in completed if key and _is_unreceived(state, key)),
        )
        hopeful = [each for each in commands if isinstance(each, SubmitRequest | ReportCompletion)]
        await self.confirm(state, prepared, hopeful, wall_clock)
        return prepared

    async def confirm(
        self, state: State, prepared: Prepared, accepted: Sequence[Command], wall_clock: int
    ) -> None:
        """Also removes what `prepare` stored for a command that was then refused."""
        records: dict[str, StoredDetails | None] = dict.fromkeys(prepared.new)

        def amend(request_id: str, named: dict[str, str | None]) -> None:
            stored = records.get(request_id, self._table.get(state.operation, request_id))
            old = stored or StoredDetails(written_at=wall_clock)
            if (texts := {name: text for name, text in (old.texts | named).items() if text}) != old.texts:
                records[request_id] = old.model_copy(update={"texts": texts})

        for request_id in prepared.unreceived:
            amend(request_id, {"received_by": None})
        for command in accepted:
            match command:
                case SubmitRequest(id=key) if (
                    key in prepared.new and not records[key] and (texts := _texts(command))
                ):
                    records[key] = StoredDetails(texts=texts, digest=_digest(texts), written_at=wall_clock)
                case ChangeRequest(id=key):
                    amend(key, command.model_dump(include=set(DETAIL_FIELDS), exclude_unset=True))
                case ReportUndo(request_id=key) if _is_unreceived(state, key):
                    amend(key, {"received_by": None})
                case ReportCompletion(request_id=str(key), received_by=str(name)) if (
                    key in prepared.unreceived
                ):
                    amend(key, {"received_by": name})
        changed = {
            key: each for key, each in records.items() if each != self._table.get(state.operation, key)
        }
        await self._table.put(state.operation, changed)

    async def erase(self, operation: str, request_id: str, wall_clock: int) -> None:
        """Leaves the reference, and a record that keeps a repeated submission from bringing the rest back."""
        kept = {name: text for name, text in self.of(operation, request_id).items() if name == "reference"}
        await self._table.put(operation, {request_id: StoredDetails(texts=kept, written_at=wall_clock)})

    def operations(self) -> list[str]:
        return self._table.operations()

    async def expire(self, operation: str, state: State | None, wall_clock: int) -> None:
        await self._table.delete_where(
            operation, lambda key: self._has_expired(operation, state, key, wall_clock)
        )

    def _has_expired(self, operation: str, state: State | None, request_id: str, wall_clock: int) -> bool:
        if state and request_id in state.jobs:
            return False
        if state and (job := state.finished.get(request_id)):
            now = wall_clock if state.clock_mode == "live" or state.closed else state.now
            return now >= (job.closed_at or 0) + 3_600 * state.settings.rules.keep_details_hours
        # The request or its operation is forgotten, or else its message has not been folded here yet.
        stored = self._table.get(operation, request_id)
        is_old = stored is not None and wall_clock >= stored.written_at + RETENTION_S
        return is_old and not (state and state.knows(request_id))


def without_details(command: _Model) -> _Model:
    if not (named := _PRIVATE_FIELDS & command.model_fields_set):
        return command
    bare = command.model_copy(update=dict.fromkeys(named))
    bare.model_fields_set.difference_update(named)  # A change would read a null as "clear this".
    return bare


def redacted(text: str) -> str:
    """JSON, or something like it, without the values of fields that look private."""
    return _LIKELY_PRIVATE.sub(r'\1"(removed)"', text)


def _texts(command: SubmitRequest) -> dict[str, str]:
    return {name: text for name in DETAIL_FIELDS if (text := getattr(command, name))}


def _digest(texts: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:16]


def _is_unreceived(state: State, request_id: str) -> bool:
    """Whether a completion could still hand it over."""
    job = state.find_job(request_id)
    return job is not None and job.status != "served" and not (job.returning and job.closed_at is not None)
