"""Runs a service's task on a thread, and enforces its time limits."""

import asyncio
import contextlib
import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import NamedTuple

from dayrunner_core.runtime.service import Task
from dayrunner_core.runtime.supervision import GIVE_UP_LIVE_S
from dayrunner_core.state import State


class TaskResult(NamedTuple):
    """The last two arguments of `Task.finish`."""

    result: object
    elapsed_ms: float


class _Attempt:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._abandoned = False
        self._began = time.perf_counter()
        self.done: Future[TaskResult] = Future()
        self.done.set_running_or_notify_cancel()
        # A daemon, so that a strategy stuck in compiled code cannot keep the process from exiting.
        self._thread = threading.Thread(target=self._work, name="strategy", daemon=True)
        self._thread.start()

    def outcome(self) -> TaskResult:
        if self.done.done():
            return self.done.result()
        self._abandoned = True
        # Python has no public way to stop a thread, and a spinning one would slow all the others.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(SystemExit)
        )
        return TaskResult(
            TimeoutError(f"no answer within {self._task.give_up_s:g} s"), 1000 * self._elapsed_s()
        )

    def _elapsed_s(self) -> float:
        return time.perf_counter() - self._began

    def _out_of_time(self) -> bool:
        """Also ends the threads that an abandoned search has started."""
        wrap_up_s = self._task.wrap_up_s
        return self._abandoned or (wrap_up_s is not None and self._elapsed_s() > wrap_up_s)

    def _work(self) -> None:
        try:
            result = self._task.run(self._out_of_time)
        except BaseException as error:
            result = error
        self.done.set_result(TaskResult(result, 1000 * self._elapsed_s()))


def run_task(task: Task) -> TaskResult:
    attempt = _Attempt(task)
    wait([attempt.done], task.give_up_s)
    return attempt.outcome()


async def await_task(task: Task) -> TaskResult:
    attempt = _Attempt(task)
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.wrap_future(attempt.done), task.give_up_s)
    return attempt.outcome()


def complete(task: Task | None) -> None:
    """Run and finish a task that concerns no operation, such as warming up."""
    if task is not None:
        task.finish(State(operation=""), *run_task(task))


def objection_from(ask: Callable[[], str | None]) -> str | None:
    """What a strategy objects. A failure to answer counts as no objection; routing reports it later."""
    result = run_task(Task(lambda _: ask(), lambda *_: None, None, GIVE_UP_LIVE_S)).result
    return result if isinstance(result, str) else None
