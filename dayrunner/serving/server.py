"""Wires the six services, the data folder and the HTTP app into one process."""

import asyncio
import contextlib
import gc
import signal
import socket
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import structlog

from dayrunner.runs.wiring import Options, StrategyChoice, WaitingChoice, deciders
from dayrunner.serving.backend import LocalBackend
from dayrunner.serving.demo import Play
from dayrunner.serving.shadows import Shadows
from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.fold import Change
from dayrunner_core.journal.events import Claimed, OperationOpened
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.state import State
from dayrunner_forecasting import Forecasting
from dayrunner_hosts.http import serving
from dayrunner_hosts.live import LiveHost, MakeService
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.store import Store
from dayrunner_hosts.tasks import await_task, objection_from
from dayrunner_intake import Intake
from dayrunner_monitor.app import create_app
from dayrunner_monitor.options import WebOptions
from dayrunner_routing import Routing
from dayrunner_scheduling import Scheduling
from dayrunner_simulation import Simulation

THREAD_TURN_S = 0.0002
"""How long a search may keep the interpreter from the event loop, which asks for it several times a call."""

log = structlog.get_logger()


@dataclass(frozen=True, slots=True, kw_only=True)
class Server:
    data: Path
    strategy: StrategyChoice | None = None
    waiting: WaitingChoice | None = None
    options: Options = field(default_factory=dict)
    shadow: Routing | None = None
    """Plans beside the strategy, for the metrics alone."""
    token: str | None = None
    web: WebOptions = field(default_factory=WebOptions)
    play: Play | None = None

    async def run_until_signalled(self, listener: socket.socket) -> None:
        """For a process that does nothing else."""
        sys.setswitchinterval(THREAD_TURN_S)
        stop, warm = asyncio.Event(), asyncio.Event()
        # Or each full collection would walk the compiler's objects, and stall every caller.
        freezing = asyncio.create_task(warm.wait())
        freezing.add_done_callback(lambda _: gc.freeze())
        for number in (signal.SIGINT, signal.SIGTERM):
            with contextlib.suppress(NotImplementedError):  # On Windows, Ctrl-C cancels this task instead.
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await self.run(listener, stop, warm)
        log.info("stopped")

    async def run(self, listener: socket.socket, stop: asyncio.Event, warm: asyncio.Event) -> None:
        """Requests are taken while the kernels compile, and dispatched once `warm` is set."""
        routing, scheduling = self._deciders()
        probes, began = Probes("serve", self.token), time.monotonic()
        with Store(self.data) as store:
            probes.rebuild_seconds.set(time.monotonic() - began)
            host = LiveHost(store, Intake(), probes)
            for state in host.states.values():
                in_charge = routing.deployment.in_charge(state)
                if not (state.closed or in_charge) and (objection := _objection(routing, state)()):
                    raise InputError(objection)
            host.subscribe(lambda change: _log_who_decides(routing, change))
            probes.readiness.append(lambda: None if warm.is_set() else "compiling the kernels")
            services = self._services(host, probes, routing)
            backend = LocalBackend(host, store)
            app = create_app(backend, probes, self.web, lambda: ["stopping"] if stop.is_set() else [])
            try:
                async with asyncio.TaskGroup() as group:
                    work = (
                        store.run(),
                        host.keep_time(),
                        self._dispatch(host, services, routing, scheduling, warm),
                    )
                    tasks = [group.create_task(each) for each in work]
                    async with serving(app, listener):
                        log.info("listening", url=_url(listener), data=str(self.data))
                        await stop.wait()
                    for task in tasks:
                        task.cancel()
            except ExceptionGroup as errors:
                raise _first_of(errors) from None

    def _deciders(self) -> tuple[Routing, Scheduling]:
        return deciders(self.strategy, self.waiting, self.options)

    def _services(self, host: LiveHost, probes: Probes, routing: Routing) -> list[MakeService]:
        services: list[MakeService] = [
            routing.fresh_copy,
            lambda: self._deciders()[1],
            Forecasting,
            Simulation,
        ]
        if self.shadow is not None:
            shadows = Shadows(self.shadow, probes.registry)
            host.subscribe(shadows.observe)
            services.append(shadows.new)
        return services

    async def _dispatch(
        self,
        host: LiveHost,
        services: list[MakeService],
        routing: Routing,
        scheduling: Scheduling,
        warm: asyncio.Event,
    ) -> None:
        if warming := routing.warming():
            warming.finish(State(operation=""), *await await_task(warming))
        for state in host.states.values():
            for deployment in (routing.deployment, scheduling.deployment):
                _retire_predecessor(host, state, deployment)
        warm.set()
        log.info("ready", strategy=routing.deployment.method, waiting=scheduling.deployment.method)
        await asyncio.gather(host.dispatch(services), *([self.play.run(host)] if self.play else []))


def _retire_predecessor(host: LiveHost, state: State, ours: Deployment) -> None:
    """We hold the folder's lock, so whoever holds the role is gone. A roll-back must not wait for them."""
    claim = state.claims.get(ours.role)
    if claim and claim.deployment != ours.id and not state.closed:
        host.append(Deployment(role=ours.role, method=claim.method, id=claim.deployment).resign(state))


def _objection(routing: Routing, state: State) -> Callable[[], str | None]:
    ask = routing.objection_to(state)
    subject = f"strategy {routing.deployment.method!r} cannot take operation {state.operation!r}"
    return lambda: (why := objection_from(ask)) and f"{subject}: {why}"


def _log_who_decides(routing: Routing, change: Change) -> None:
    for event in change.events:
        if isinstance(event, Claimed):
            log.info("in charge", operation=change.state.operation, role=event.role, method=event.method)
        elif isinstance(event, OperationOpened):
            asking = asyncio.get_running_loop().run_in_executor(None, _objection(routing, change.state))
            asking.add_done_callback(lambda done: done.result() and log.error(done.result()))


def _first_of(errors: ExceptionGroup[Exception]) -> Exception:
    """A failed journal takes other tasks down with it, and is the cause to report."""
    error: Exception = errors.subgroup(JournalError) or errors
    while isinstance(error, ExceptionGroup):
        error = error.exceptions[0]
    return error


def _url(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
