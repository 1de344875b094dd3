"""Runs one service on one operation, on any host that has an event loop."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import TypeVar

from dayrunner_core.fold import fork
from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.events import Entry
from dayrunner_core.runtime.service import Service, Task
from dayrunner_core.state import State
from dayrunner_hosts.tasks import TaskResult, await_task

Append = Callable[[Entry], Awaitable[object]]
"""Returns once the entry has been folded into the driver's state, or found to be a repeat."""
Send = Callable[[Message], Awaitable[object]]

_Answer = TypeVar("_Answer")


class Driver:
    """The host folds into `state` on the event loop, and calls `wake` when it has.

    A decision's id is the position that it was made on, so a second one made before the first is folded
    could be dropped as a repeat. Hence the service has one turn at a time, and only its tasks overlap.
    """

    def __init__(self, service: Service, state: State, append: Append, send: Send) -> None:
        self.service = service
        self._state = state
        self._append = append
        self._send = send
        self._turn = asyncio.Lock()
        self._woken = asyncio.Event()
        self._running: set[asyncio.Task[None]] = set()
        self._finished: deque[tuple[Task, TaskResult]] = deque()

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> None:
        """Drive until cancelled. Whatever the service or the host's callables raise ends it too."""
        self.wake()
        try:
            while True:
                await self._woken.wait()
                self._woken.clear()
                async with self._turn:
                    await self._take_turn()
                # A host may fold without suspending, and a busy service must not starve the others.
                await asyncio.sleep(0)
        finally:
            for running in self._running:
                running.cancel()

    async def interject(self, make_entry: Callable[[State], Entry | None]) -> None:
        """Append an entry under the service's name between its turns, such as a claim or a resignation."""
        async with self._turn:
            if entry := make_entry(self._state):
                await self._append(entry)

    async def _take_turn(self) -> None:
        while self._finished:
            await self._finish(*self._finished.popleft())
        answer = await self._consult(self.service.decide)
        if isinstance(answer, Task):
            running = asyncio.create_task(self._await(answer))
            self._running.add(running)
            running.add_done_callback(self._running.discard)
        elif isinstance(answer, Message):
            await self._send(answer)
        elif answer is not None:
            await self._append(answer)

    async def _await(self, task: Task) -> None:
        self._finished.append((task, await await_task(task)))
        self.wake()

    async def _finish(self, task: Task, outcome: TaskResult) -> None:
        if entry := await self._consult(lambda state: task.finish(state, *outcome)):
            await self._append(entry)

    async def _consult(self, ask: Callable[[State], _Answer]) -> _Answer:
        """A service that may wait for a road server is asked on a thread, while the host goes on folding."""
        if self._state.settings.travel.model == "osrm":
            return await asyncio.to_thread(ask, fork(self._state))
        return ask(self._state)
