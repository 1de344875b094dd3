"""Wires the six services, the data folder and the HTTP app into one process."""

import asyncio
import contextlib
import gc
import signal
import socket
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import structlog

from dayrunner.runs.wiring import Options, StrategyChoice, WaitingChoice, deciders
from dayrunner.serving.backend import LocalBackend
from dayrunner.serving.demo import Play
from dayrunner.serving.shadows import Shadows
from dayrunner.serving.web import create_app
from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.fold import Change
from dayrunner_core.journal.events import Claimed
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.state import State
from dayrunner_forecasting import Forecasting
from dayrunner_hosts.http import serving
from dayrunner_hosts.live import LiveHost, MakeService
from dayrunner_hosts.private.details import DetailBook
from dayrunner_hosts.private.sqlite import SqlitePrivateStore
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.store import Store
from dayrunner_hosts.tasks import await_task, first_cause, objection_from
from dayrunner_intake import Intake
from dayrunner_routing import Routing
from dayrunner_scheduling import Scheduling
from dayrunner_simulation import Simulation
from dayrunner_web.options import WebOptions

GIL_SWITCH_INTERVAL_S = 0.0002
"""How long a search thread may hold the GIL. The event loop needs it several times for each HTTP call."""

log = structlog.get_logger()


@dataclass(frozen=True, slots=True, kw_only=True)
class Server:
    data: Path
    strategy: StrategyChoice | None = None
    waiting: WaitingChoice | None = None
    options: Options = field(default_factory=dict)
    shadow: Routing | None = None  # A second strategy, whose plans only feed the metrics.
    token: str | None = None
    web: WebOptions = field(default_factory=WebOptions)
    play: Play | None = None

    async def run_until_signalled(self, listener: socket.socket) -> None:
        """Changes process-wide settings: the signal handlers, the GIL switch interval and the collector."""
        sys.setswitchinterval(GIL_SWITCH_INTERVAL_S)
        stop, warm = asyncio.Event(), asyncio.Event()
        # Otherwise each full garbage collection would scan the compiler's objects, and stall every call.
        freezing = asyncio.create_task(warm.wait())
        freezing.add_done_callback(lambda _: gc.freeze())
        for number in (signal.SIGINT, signal.SIGTERM):
            with contextlib.suppress(NotImplementedError):  # On Windows, Ctrl-C cancels this task instead.
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await self.run(listener, stop, warm)
        log.info("stopped")

    async def run(self, listener: socket.socket, stop: asyncio.Event, warm: asyncio.Event) -> None:
        """Requests are accepted while the kernels compile, and dispatched once `warm` is set."""
        routing, scheduling = deciders(self.strategy, self.waiting, self.options)
        probes, began = Probes("serve", self.token), time.monotonic()
        with (
            Store(self.data) as store,
            contextlib.closing(SqlitePrivateStore(self.data / "private.db")) as private,
        ):
            probes.rebuild_seconds.set(time.monotonic() - began)
            host = LiveHost(store, Intake(), probes)
            for state in host.states.values():
                method, in_charge = routing.deployment.method, routing.deployment.in_charge(state)
                if not (state.closed or in_charge) and (why := objection_from(routing.objection_to(state))):
                    raise InputError(f"strategy {method!r} cannot take operation {state.operation!r}: {why}")
            host.subscribe(_log_claims)
            probes.readiness.append(lambda: None if warm.is_set() else "compiling the kernels")
            backend = LocalBackend(host, store)
            app = create_app(
                backend,
                probes,
                self.web,
                lambda: ["stopping"] if stop.is_set() else [],
                private,
                self._journal_of,
            )
            try:
                async with asyncio.TaskGroup() as group:
                    dispatching = self._dispatch(host, probes, routing, scheduling, warm, DetailBook(private))
                    tasks = [
                        group.create_task(each)
                        for each in (store.run(), host.keep_time(), dispatching, app.state.site.run())
                    ]
                    async with serving(app, listener):
                        log.info("listening", url=_url(listener), data=str(self.data))
                        await stop.wait()
                    for task in tasks:
                        task.cancel()
            except ExceptionGroup as errors:
                # A failed journal makes other tasks fail too, so it is the cause to report.
                raise first_cause(errors.subgroup(JournalError) or errors) from None

    async def _journal_of(self, operation: str, scratch: Path) -> Path:
        return self.data / "journal.db"

    async def _dispatch(
        self,
        host: LiveHost,
        probes: Probes,
        routing: Routing,
        scheduling: Scheduling,
        warm: asyncio.Event,
        details: DetailBook,
    ) -> None:
        new_pair = partial(deciders, self.strategy, self.waiting, self.options)
        services: list[MakeService] = [routing.fresh_copy, lambda: new_pair()[1], Forecasting, Simulation]
        if self.shadow is not None:
            shadows = Shadows(self.shadow, probes.registry)
            host.subscribe(shadows.observe)
            services.append(shadows.new)
        if warming := routing.warming():
            warming.finish(State(operation=""), *await await_task(warming))
        for state in host.states.values():
            for deployment in (routing.deployment, scheduling.deployment):
                _resign_predecessor(host, state, deployment)
        warm.set()
        log.info("ready", strategy=routing.deployment.method, waiting=scheduling.deployment.method)
        await asyncio.gather(host.dispatch(services), *([self.play.run(host, details)] if self.play else []))


def _resign_predecessor(host: LiveHost, state: State, ours: Deployment) -> None:
    """We hold the folder's lock, so the role's holder is gone. Resign for it, or a roll-back would wait."""
    claim = state.claims.get(ours.role)
    if claim and claim.deployment != ours.id and not state.closed:
        host.append(Deployment(role=ours.role, method=claim.method, id=claim.deployment).resign(state))


def _log_claims(change: Change) -> None:
    for event in change.events:
        if isinstance(event, Claimed):
            log.info("in charge", operation=change.state.operation, role=event.role, method=event.method)


def _url(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
