"""Keeps a sender running for each stored webhook, and stores how far it has come."""

import asyncio
from collections.abc import Callable, Sequence
from typing import NamedTuple

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge

from dayrunner_core.fold import Change
from dayrunner_core.state import NoticeKind, State
from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.private.store import PrivateStore, RecordTable
from dayrunner_web.backend import Backend
from dayrunner_web.webhooks.endpoint import Endpoint, NoticeKey, SentCursor, is_allowed, new_secret
from dayrunner_web.webhooks.sender import WebhookSender

CHECK_EVERY_S = 1.0
"""Messages sent in about the last second before a crash are sent again."""

log = structlog.get_logger()


class _RunningSender(NamedTuple):
    sender: WebhookSender
    task: asyncio.Task[None]


class Webhooks:
    def __init__(
        self,
        backend: Backend,
        store: PrivateStore,
        details: DetailBook,
        allowed: Sequence[str],
        registry: CollectorRegistry,
    ) -> None:
        self.endpoints, self.allowed = RecordTable(store, "webhook", Endpoint), allowed
        self._cursors = RecordTable(store, "cursor", SentCursor)
        self._backend, self._details = backend, details
        self._running: dict[tuple[str, str], _RunningSender] = {}
        self._is_ours: Callable[[str], bool] = lambda operation: False
        labels = ["operation", "webhook"]
        self._backlog = Gauge(
            "dayrunner_webhook_backlog", "Messages not yet delivered.", labels, registry=registry
        )
        self._tries = Counter(
            "dayrunner_webhook_tries", "Tries to send a message.", [*labels, "result"], registry=registry
        )

    async def put(self, state: State, name: str, url: str, kinds: tuple[NoticeKind, ...] | None) -> Endpoint:
        """One that exists keeps its secret, and what it has not yet delivered."""
        old = self.endpoints.get(state.operation, name)
        secret, first = (old.secret, old.first) if old else (new_secret(), (state.position + 1, 0))
        endpoint = Endpoint(url=url, kinds=kinds, secret=secret, first=first)
        await self.endpoints.put(state.operation, {name: endpoint})
        self._start_and_stop()
        return endpoint

    async def delete(self, operation: str, name: str) -> None:
        await self.endpoints.put(operation, {name: None})
        self._start_and_stop()
        await self._cursors.put(operation, {name: None})

    def backlog(self, state: State, name: str, endpoint: Endpoint) -> tuple[int, str | None]:
        """With the latest error. A replica that is not sending knows only the stored cursor."""
        if running := self._running.get((state.operation, name)):
            return running.sender.backlog, running.sender.last_error
        first = self._first_unsent(state.operation, name, endpoint)
        count = sum(notice[:2] >= first and endpoint.wants(notice) for notice in state.notices)
        return count, None if is_allowed(endpoint.url, self.allowed) else "the URL is no longer allowed"

    def observe(self, change: Change) -> None:
        for sender, _ in self._running.values() if change.notices else ():
            if sender.state is change.state:
                sender.add(change.notices, are_new=True)

    async def run(self, is_ours: Callable[[str], bool]) -> None:
        self._is_ours = is_ours
        try:
            while True:
                self._start_and_stop()
                try:
                    await self._save_cursors()
                except OSError as error:
                    log.error("how far a webhook has come could not be stored", reason=str(error))
                await asyncio.sleep(CHECK_EVERY_S)
        finally:
            self._is_ours = lambda operation: False
            self._start_and_stop()

    def _start_and_stop(self) -> None:
        # A host may let go of a closed operation before its last messages have been delivered.
        unfinished = {key[0]: sender.state for key, (sender, _) in self._running.items() if sender.backlog}
        states = {**unfinished, **self._backend.states}
        wanted = {
            (operation, name): endpoint
            for operation in self.endpoints.operations()
            if operation in states and self._is_ours(operation)
            for name, endpoint in self.endpoints.items(operation)
            if is_allowed(endpoint.url, self.allowed)
        }
        for key, (sender, task) in list(self._running.items()):
            if task.done() and not task.cancelled():
                log.error("a webhook's sender failed", operation=key[0], exc_info=task.exception())
            if task.done() or wanted.get(key) != sender.endpoint or states[key[0]] is not sender.state:
                self._running.pop(key).task.cancel()
                self._backlog.remove(*key)
        for key in wanted.keys() - self._running.keys():
            self._start(states[key[0]], key[1], wanted[key])

    def _start(self, state: State, name: str, endpoint: Endpoint) -> None:
        key = state.operation, name
        sender = WebhookSender(
            endpoint,
            state,
            self._backend,
            self._details,
            lambda result: self._tries.labels(*key, result).inc(),
        )
        first = self._first_unsent(*key, endpoint)
        sender.add((notice for notice in state.notices if notice[:2] >= first), are_new=False)
        self._backlog.labels(*key).set_function(lambda: sender.backlog)
        self._running[key] = _RunningSender(sender, asyncio.create_task(sender.run()))

    def _first_unsent(self, operation: str, name: str, endpoint: Endpoint) -> NoticeKey:
        cursor = self._cursors.get(operation, name)
        return max(endpoint.first, cursor.first_unsent) if cursor else endpoint.first

    async def _save_cursors(self) -> None:
        for (operation, name), (sender, _) in list(self._running.items()):
            if sender.first_unsent > self._first_unsent(operation, name, sender.endpoint):
                await self._cursors.put(operation, {name: SentCursor(first_unsent=sender.first_unsent)})
