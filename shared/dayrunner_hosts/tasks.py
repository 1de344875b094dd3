"""Runs a service's task on a thread, and enforces its time limits."""

import asyncio
import ctypes
import os
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

from dayrunner_core.runtime.service import Task
from dayrunner_core.runtime.supervision import GIVE_UP_LIVE_S
from dayrunner_core.state import State

CHECK_EVERY_S = 0.5
BLOCKED_SHARE = 0.05
"""A thread that computes for less of the time than this is taken to be blocked, not short of a processor."""
BACKGROUND_NICENESS = 10
LEAST_PROGRESS = 1e-4
"""A smaller rise does not put off giving up, so that a task cannot put it off without end."""


class TaskResult(NamedTuple):
    """The last two arguments of `Task.finish`."""

    result: object
    elapsed_ms: float


class _KeptThread:
    """A thread that is kept for the next task, since starting one takes as long as a small task."""

    def __init__(self, in_background: bool) -> None:
        self.in_background = in_background
        self.inbox: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        # A daemon, so that a strategy stuck in compiled code cannot keep the process from exiting.
        self._thread = threading.Thread(target=self._serve, name="strategy", daemon=True)
        self._thread.start()

    def cpu_s(self) -> float:
        """The processor time that it has used; always 0 on a system that does not tell."""
        if not hasattr(time, "pthread_getcpuclockid"):
            return 0.0
        return time.clock_gettime(time.pthread_getcpuclockid(self._thread.ident or 0))

    def stop(self) -> None:
        self.inbox.put(None)
        # Python has no public way to stop a thread, and a spinning one would slow all the others.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(SystemExit)
        )

    def _serve(self) -> None:
        if self.in_background and sys.platform == "linux":  # Elsewhere it would apply to the process.
            with suppress(OSError):
                os.nice(BACKGROUND_NICENESS)
        with suppress(SystemExit):  # From `stop`.
            while work := self.inbox.get():
                work()
                del work  # It holds a copy of the state.


_idle_threads: defaultdict[bool, list[_KeptThread]] = defaultdict(list)
"""By `in_background`, since a thread cannot get its priority back."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_threads.clear)  # A child has none of its parent's threads.


def _time_used(began: float, wrap_up_s: float | None) -> float:
    return 0.0 if wrap_up_s is None else (time.perf_counter() - began) / wrap_up_s


class _RunningTask:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._abandoned = False
        self._began = time.perf_counter()
        # Not a method: that would be a reference cycle, which keeps the task's state until a collection.
        task.meter.time_used = partial(_time_used, self._began, task.wrap_up_s)
        self.done: Future[TaskResult] = Future()
        self.done.set_running_or_notify_cancel()
        try:
            self._thread = _idle_threads[task.in_background].pop()
        except IndexError:
            self._thread = _KeptThread(task.in_background)
        self._thread.inbox.put(self._work)

    def waits_s(self) -> Iterator[float]:
        """How long to wait each time, until the task is done or has hung.

        They are added up as planned, not as measured, so a machine that stands still uses up only one.
        Without `wrap_up_s`, a task that computes is charged only for the processor time that it gets.
        """
        task, left_s, seen = self._task, self._task.give_up_s, 0.0
        while left_s > 0 and not self.done.done():
            before_s = self._thread.cpu_s()
            yield min(left_s, CHECK_EVERY_S)
            used_s = self._thread.cpu_s() - before_s
            computes = task.wrap_up_s is None and used_s > BLOCKED_SHARE * CHECK_EVERY_S
            left_s -= min(used_s, CHECK_EVERY_S) if computes else CHECK_EVERY_S
            if task.wrap_up_s is None and task.meter.share_done >= seen + LEAST_PROGRESS:
                left_s, seen = task.give_up_s, task.meter.share_done

    def result_or_abandon(self) -> TaskResult:
        if self.done.done():
            _idle_threads[self._thread.in_background].append(self._thread)
            return self.done.result()
        self._abandoned = True
        self._thread.stop()
        timeout = TimeoutError(f"no answer within {self._task.give_up_s:g} s")
        return TaskResult(timeout, 1000 * self._elapsed_s())

    def let_finish(self) -> None:
        """Nobody waits for the result any more. The thread ends once the task has wrapped up."""
        self._abandoned = True
        self._thread.inbox.put(None)

    def _elapsed_s(self) -> float:
        return time.perf_counter() - self._began

    def _out_of_time(self) -> bool:
        """Also true once the task is abandoned, which stops the threads that its search has started."""
        return self._abandoned or self._task.meter.time_used() > 1

    def _work(self) -> None:
        try:
            result = self._task.run(self._out_of_time)
        except BaseException as error:
            result = error
        self.done.set_result(TaskResult(result, 1000 * self._elapsed_s()))


def _run_inline(task: Task) -> TaskResult:
    began = time.perf_counter()
    task.meter.time_used = time_used = partial(_time_used, began, task.wrap_up_s)
    return TaskResult(task.run(lambda: time_used() > 1), 1000 * (time.perf_counter() - began))


def run_task(task: Task, show_progress: Callable[[float], None] | None = None) -> TaskResult:
    """While the task takes long, `show_progress` is given the share of it that is done."""
    if task.is_quick:
        return _run_inline(task)
    running = _RunningTask(task)
    for wait_s in running.waits_s():
        try:
            running.done.result(wait_s)
        except TimeoutError:
            if show_progress:
                show_progress(task.meter.share_done)
    return running.result_or_abandon()


async def await_task(task: Task, inline: bool = False) -> TaskResult:
    """`inline` runs it on the event loop, where nothing can stop it if it hangs."""
    if inline:
        return _run_inline(task)
    running = _RunningTask(task)
    done = asyncio.wrap_future(running.done)
    try:
        for wait_s in running.waits_s():
            await asyncio.wait([done], timeout=wait_s)
    except asyncio.CancelledError:
        running.let_finish()
        raise
    finally:
        done.cancel()  # The loop may be closed by the time that a hung thread ends.
    return running.result_or_abandon()


def run_and_finish(task: Task | None) -> None:
    """For a task that concerns no operation, such as warming up."""
    if task is not None:
        task.finish(State(operation=""), *run_task(task))


def as_task(call: Callable[[], object], give_up_s: float) -> Task:
    return Task(lambda _: call(), lambda *_: None, None, give_up_s)


def objection_from(ask: Callable[[], str | None]) -> str | None:
    """Why a strategy refuses, if it does. An exception or a hang gives None; routing reports those later."""
    result = run_task(as_task(ask, GIVE_UP_LIVE_S)).result
    return result if isinstance(result, str) else None


def first_cause(error: BaseException) -> BaseException:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
