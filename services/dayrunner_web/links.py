"""Customers' links. Each is a random key that stands for one request."""

import hashlib
import secrets
import time
from collections.abc import Callable, Mapping

from pydantic import BaseModel, Field

from dayrunner_core.state import State
from dayrunner_hosts.private.store import PrivateStore, RecordTable

AFTER_THE_END_S = 86_400
"""A link works this long after its request has ended, at most."""
SETTLED_S = 3_600
"""A newer link may be for a request that this replica has not read from the journal yet."""
_ANY_OPERATION = ""  # A link names no operation, so all are filed together.


class StoredLink(BaseModel):
    operation: str
    request_id: str
    expires_at: int
    issued_at: int = Field(default_factory=lambda: int(time.time()))


class Links:
    def __init__(self, store: PrivateStore, states: Mapping[str, State]) -> None:
        self._table, self._states = RecordTable(store, "link", StoredLink), states

    async def issue(self, link: StoredLink) -> str:
        """Returns the key. Only its hash is stored."""
        key = secrets.token_urlsafe(16)
        await self._table.put(_ANY_OPERATION, {_hashed(key): link})
        return key

    def find(self, key: str) -> StoredLink | None:
        link = self._table.get(_ANY_OPERATION, _hashed(key))
        return link if link and self._works(link) else None

    async def expire(self, is_ours: Callable[[str], bool]) -> None:
        def is_over(name: str) -> bool:
            link = self._table.get(_ANY_OPERATION, name)
            is_settled = (
                link is not None and is_ours(link.operation) and time.time() > link.issued_at + SETTLED_S
            )
            return link is not None and is_settled and not self._works(link)

        await self._table.delete_where(_ANY_OPERATION, is_over)

    def _works(self, link: StoredLink) -> bool:
        state = self._states.get(link.operation)
        if state is None or time.time() >= link.expires_at or not state.knows(link.request_id):
            return False
        job, now = state.finished.get(link.request_id), time.time() if state.closed else state.now
        return job is None or now < (job.closed_at or 0) + AFTER_THE_END_S


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()[:32]
