"""Everything that the routes share, and the chores that go on between calls."""

import asyncio
import time
from collections.abc import Callable

import structlog
from starlette.requests import Request

from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.private.store import PrivateStore
from dayrunner_hosts.probes import Probes
from dayrunner_web.backend import Backend, Tools
from dayrunner_web.links import Links
from dayrunner_web.options import WebOptions
from dayrunner_web.streams import Streams
from dayrunner_web.tokens import Tokens
from dayrunner_web.webhooks.registry import Webhooks

TIDY_EVERY_S = 60

log = structlog.get_logger()


class Site:
    def __init__(
        self,
        backend: Backend,
        private: PrivateStore,
        tools: Tools,
        probes: Probes,
        options: WebOptions,
        reasons_to_wait: Callable[[], list[str]],
    ) -> None:
        """The API answers 503 while there are `reasons_to_wait`."""
        self.backend, self.tools, self.options, self.reasons_to_wait = (
            backend,
            tools,
            options,
            reasons_to_wait,
        )
        self.details = DetailBook(private)
        self.tokens = Tokens(private, probes.token)
        self.links = Links(private, backend.states)
        self.streams = Streams(backend, self.details, reasons_to_wait)
        self.webhooks = Webhooks(backend, private, self.details, options.webhook_allow, probes.registry)
        backend.subscribe(self.streams.observe)
        backend.subscribe(self.webhooks.observe)

    @staticmethod
    def of(request: Request) -> "Site":
        site: Site = request.app.state.site
        return site

    def url(self, request: Request, path: str) -> str:
        return f"{(self.options.public_url or str(request.base_url)).rstrip('/')}/{path}"

    async def run(self, is_ours: Callable[[str], bool] = lambda operation: True) -> None:
        """Sends webhooks and deletes what has expired, for this process's operations, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.webhooks.run(is_ours))
            while True:
                self._warn_of_clocks()
                try:
                    await self._expire(is_ours)
                except OSError as error:
                    log.error("what has expired could not be deleted", reason=str(error))
                await asyncio.sleep(TIDY_EVERY_S)

    async def _expire(self, is_ours: Callable[[str], bool]) -> None:
        for operation in filter(is_ours, self.details.operations()):
            await self.details.expire(operation, self.backend.states.get(operation), int(time.time()))
        for operation in filter(is_ours, self.tokens.issued.operations()):
            await self.tokens.expire(operation)
        await self.links.expire(is_ours)

    def _warn_of_clocks(self) -> None:
        for state in self.backend.states.values():
            if ahead_s := state.clock_ahead_s(time.time()):
                remedy = (
                    f"correct every server's clock, then POST /v1/operations/{state.operation}/clock/reset"
                )
                log.error(
                    "the operation's clock is ahead",
                    operation=state.operation,
                    seconds=ahead_s,
                    remedy=remedy,
                )
