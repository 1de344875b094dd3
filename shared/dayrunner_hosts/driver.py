"""Runs one service on one operation, on any host that has an event loop."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import TypeVar

import structlog

from dayrunner_core.fold import fork
from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.events import Entry
from dayrunner_core.runtime.service import Service, Task
from dayrunner_core.state import State
from dayrunner_hosts.tasks import TaskResult, await_task

Append = Callable[[Entry], Awaitable[object]]
"""Returns once the entry has been folded into the driver's state, or dropped as a duplicate."""
Send = Callable[[Message], Awaitable[object]]

INLINE_BELOW_MS = 100
"""After a quick task that took this long, the next runs on a thread, so as not to block the event loop."""

_Result = TypeVar("_Result")

log = structlog.get_logger()


class Driver:
    """Calls the service each time the host has folded entries into `state` and called `wake`.

    A decision's id is the position that it was made on, so a second one made before the first is folded
    could be dropped as a duplicate. Calls to the service are therefore serialised; only its tasks overlap.
    """

    def __init__(
        self, service: Service, state: State, append: Append, send: Send, turns: asyncio.Lock | None = None
    ) -> None:
        """Drivers that share `turns` run their quick tasks on the event loop, one at a time."""
        self.service = service
        self._turns, self._last_quick_ms = turns, 0.0
        self._state = state
        self._append = append
        self._send = send
        self._logged_refusal: str | None = None
        self._deciding = asyncio.Lock()
        self._woken = asyncio.Event()
        self._running: set[asyncio.Task[None]] = set()
        self._finished: deque[tuple[Task, TaskResult]] = deque()

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> None:
        """Runs until cancelled, or until the service, `append` or `send` raises."""
        self.wake()
        try:
            while True:
                await self._woken.wait()
                self._woken.clear()
                async with self._deciding:
                    await self._decide()
                # A host may fold without suspending, and a busy service must not starve the others.
                await asyncio.sleep(0)
        finally:
            for running in self._running:
                running.cancel()

    async def append_between_decisions(self, make_entry: Callable[[State], Entry | None]) -> None:
        """Append an entry on the service's behalf, such as a claim."""
        async with self._deciding:
            if entry := make_entry(self._state):
                await self._append(entry)

    async def _decide(self) -> None:
        while self._finished:
            await self._finish_task(*self._finished.popleft())
        answer = await self._ask_service()
        if isinstance(answer, tuple):
            await self._finish_task(*answer)
            self.wake()
        elif isinstance(answer, Task):
            running = asyncio.create_task(self._run_task(answer))
            self._running.add(running)
            running.add_done_callback(self._running.discard)
        elif isinstance(answer, Message):
            await self._send(answer)
        elif answer is not None:
            await self._append(answer)

    async def _ask_service(self) -> Entry | Message | Task | tuple[Task, TaskResult] | None:
        """A task that has been run already comes with its result."""
        if self._turns is None or self._may_block or self._last_quick_ms >= INLINE_BELOW_MS:
            return await self._call_service(self.service.decide)
        async with self._turns:
            answer = self.service.decide(self._state)
            if not (isinstance(answer, Task) and answer.is_quick):
                return answer
            await asyncio.sleep(0)  # The other drivers now queue, so the loop does its I/O between tasks.
            return answer, await self._result_of(answer, inline=True)

    async def _run_task(self, task: Task) -> None:
        self._finished.append((task, await self._result_of(task)))
        self.wake()

    async def _result_of(self, task: Task, inline: bool = False) -> TaskResult:
        outcome = await await_task(task, inline)
        if task.is_quick:
            self._last_quick_ms = outcome.elapsed_ms
        return outcome

    async def _finish_task(self, task: Task, outcome: TaskResult) -> None:
        if entry := await self._call_service(lambda state: task.finish(state, *outcome)):
            if cause := getattr(entry.events[0], "fallback", None):
                log.warning("fallback", operation=entry.operation, deployment=entry.source, reason=cause)
            await self._append(entry)
        if (refusal := getattr(self.service, "refusal", None)) and refusal != self._logged_refusal:
            log.error("this deployment will not claim", operation=self._state.operation, reason=refusal)
        self._logged_refusal = refusal

    async def _call_service(self, call: Callable[[State], _Result]) -> _Result:
        """With OSRM a service may block on HTTP, so it runs on a thread with a copy of the state."""
        if self._may_block:
            return await asyncio.to_thread(call, fork(self._state))
        return call(self._state)

    @property
    def _may_block(self) -> bool:
        return self._state.settings.travel.model == "osrm"
