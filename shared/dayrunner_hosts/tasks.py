"""Runs a service's slow work on a thread, against the wall clock that the service itself may not read."""

import asyncio
import contextlib
import ctypes
import threading
import time
from concurrent.futures import Future, wait
from typing import NamedTuple

from dayrunner_core.runtime.service import Task


class TaskResult(NamedTuple):
    """The last two arguments of `Task.finish`."""

    result: object
    elapsed_ms: float


class _Attempt:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._began = time.perf_counter()
        self.done: Future[TaskResult] = Future()
        self.done.set_running_or_notify_cancel()
        # A daemon, so that a strategy stuck in compiled code cannot keep the process from exiting.
        self._thread = threading.Thread(target=self._work, name="strategy", daemon=True)
        self._thread.start()

    def outcome(self) -> TaskResult:
        if self.done.done():
            return self.done.result()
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
        return self._task.wrap_up_s is not None and self._elapsed_s() > self._task.wrap_up_s

    def _work(self) -> None:
        try:
            result = self._task.run(self._out_of_time)
        except BaseException as error:  # Even a guest's sys.exit() is only a failed decision.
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
