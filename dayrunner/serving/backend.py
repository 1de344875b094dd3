"""Monitor's `Backend` on the one-process host."""

from dayrunner_core.errors import JournalError
from dayrunner_core.inputs.commands import Message
from dayrunner_hosts.live import LiveHost
from dayrunner_hosts.store import Store
from dayrunner_web.backend import Receipt, UnavailableError


class LocalBackend:
    def __init__(self, host: LiveHost, store: Store) -> None:
        self.states = host.states
        self.find = store.find
        self.subscribe = host.subscribe
        self._host = host
        self._store = store

    async def submit(self, message: Message) -> Receipt:
        try:
            receipt = Receipt.of(*self._host.admit(message))
        except JournalError as error:
            raise UnavailableError(str(error)) from None
        # Flush even for a duplicate, which adds no entry: the original may not be on disk yet.
        await self.flush()
        return receipt

    async def flush(self) -> None:
        try:
            await self._store.flush()
        except JournalError as error:
            raise UnavailableError(str(error)) from None
