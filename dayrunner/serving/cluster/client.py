"""Runs the short-lived Kafka commands, `replay` and `export`."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import TypeVar

from dayrunner_hosts.tasks import first_cause

_Result = TypeVar("_Result")


def run_to_the_end(work: Coroutine[None, None, _Result]) -> _Result:
    """Like `asyncio.run`, but treats SIGTERM as Ctrl-C and unwraps exception groups."""

    async def stoppable() -> _Result:
        task = asyncio.current_task()
        assert task is not None
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        return await work

    try:
        return asyncio.run(stoppable())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
    except BaseExceptionGroup as errors:
        raise first_cause(errors) from None
