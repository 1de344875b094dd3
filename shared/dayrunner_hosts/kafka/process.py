"""The lifecycle of a service's process: connect, catch up, work and stop."""

import asyncio
import gc
import math
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable

import structlog
from starlette.types import ASGIApp

from dayrunner_core.errors import JournalError
from dayrunner_hosts.http import new_event_loop, serving
from dayrunner_hosts.kafka.bus import BrokerError
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.watchdog import Watchdog
from dayrunner_hosts.kafka.workers import Worker
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.tasks import as_task, await_task, first_cause

OBJECTS_BETWEEN_COLLECTIONS = 10_000
"""Most of what the fold makes is gone again before so many have piled up, and is then never scanned."""
READY_POLL_S = 0.02
SHUT_DOWN_WITHIN_S = 10
EXIT_WITHIN_S = 25
"""Less than the 30 s that Kubernetes grants by default."""

log = structlog.get_logger()


class Process:
    def __init__(
        self,
        connection: Connection,
        probes: Probes,
        make_worker: Callable[[Journal], Worker],
        warm: Callable[[], None] = lambda: None,
    ) -> None:
        self._connection, self._probes = connection, probes
        self._make_worker, self._warm = make_worker, warm
        self._waiting_for: str | None = "connecting to the broker"
        self._worker: Worker | None = None
        self._working: asyncio.Task[None] | None = None
        probes.readiness.append(lambda: self._waiting_for)

    def run(self, app: ASGIApp, listener: socket.socket) -> int:
        """Runs until SIGTERM or a failure. Returns the exit code."""
        # A search thread may hold the GIL, which the event loop needs several times for each record.
        sys.setswitchinterval(0.001)
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        try:
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                runner.run(self._serve(app, listener))
        except Exception as error:
            cause = first_cause(error)
            expected = isinstance(cause, BrokerError | JournalError)
            log.error("failed", reason=str(cause), exc_info=None if expected else cause)
            return 1
        finally:
            # A second signal must not turn a clean stop into a kill.
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        log.info("stopped")
        return 0

    async def _serve(self, app: ASGIApp, listener: socket.socket) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        log.info("starting", kafka=self._connection.servers, port=listener.getsockname()[1])
        async with serving(app, listener):
            running, stopping = asyncio.create_task(self._run_service()), asyncio.create_task(stop.wait())
            await asyncio.wait([running, stopping], return_when=asyncio.FIRST_COMPLETED)
            self._waiting_for = "stopping"
            _start_exit_timer()
            if not running.done():
                await self._shut_down()
                running.cancel()
                await asyncio.wait([running])
            if not running.cancelled():
                running.result()

    async def _run_service(self) -> None:
        warming = asyncio.create_task(await_task(as_task(self._warm, give_up_s=math.inf)))
        async with Broker.connect(self._connection) as broker, asyncio.TaskGroup() as tasks:
            journal = Journal(broker)
            journal.observers.append(lambda *_: self._probes.folded.inc())
            self._probes.rebuild_seconds.set_function(lambda: journal.load_s)
            self._worker = worker = self._make_worker(journal)
            tasks.create_task(worker.follow())
            tasks.create_task(Watchdog(worker, self._probes).run())
            self._waiting_for = "warming up"
            await warming
            await self._start_work(worker, tasks)

    async def _start_work(self, worker: Worker, tasks: asyncio.TaskGroup) -> None:
        self._waiting_for = "joining the group, and catching up with the journal"
        self._working = tasks.create_task(worker.work())
        while not worker.ready:
            await asyncio.sleep(READY_POLL_S)
        # These objects are long-lived, so keep the garbage collector from pausing dispatch to scan them.
        gc.freeze()
        await worker.journal.sync()
        if self._waiting_for != "stopping":
            self._waiting_for = None
            log.info("ready")

    async def _shut_down(self) -> None:
        if self._working is None or self._worker is None:
            return
        self._working.cancel()
        await asyncio.wait([self._working])
        try:
            await asyncio.wait_for(self._worker.shut_down(), SHUT_DOWN_WITHIN_S)
        except (BrokerError, TimeoutError) as error:
            log.warning("could not shut down cleanly; stopping as in a crash", reason=repr(error))


def _start_exit_timer() -> None:
    def force_exit() -> None:
        log.error("failed", reason=f"could not stop within {EXIT_WITHIN_S} s")
        os._exit(1)

    timer = threading.Timer(EXIT_WITHIN_S, force_exit)
    timer.daemon = True
    timer.start()
