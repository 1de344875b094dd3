"""The one-process host for live operations: time follows the wall clock, and input never waits."""

import asyncio
import time
from collections.abc import Callable, Sequence

import structlog

from dayrunner_core.errors import JournalError
from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.events import Entry
from dayrunner_core.runtime.service import Gate, Service
from dayrunner_core.state import State
from dayrunner_hosts.driver import Driver
from dayrunner_hosts.lockstep import Observer
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.store import Store

MakeService = Callable[[], Service]

RETRY_AFTER_S = 1

log = structlog.get_logger()


class LiveHost:
    """Accepts messages at once. Services decide only once `dispatch` runs, so they can warm up first."""

    def __init__(self, store: Store, intake: Gate, probes: Probes) -> None:
        self.states, self.state_of = store.states, store.state_of
        self._store = store
        self._intake = intake
        self._probes = probes
        self._observers: list[Observer] = []
        self._drivers: dict[str, dict[MakeService, Driver]] = {}
        self._opened_or_closed = asyncio.Event()
        probes.lag.set_function(lambda: store.lag)

    def subscribe(self, observer: Observer) -> None:
        self._observers.append(observer)

    def admit(self, message: Message) -> tuple[Entry, Change | None]:
        """Returns intake's entry and the change it made. Neither is durable until the store is flushed."""
        state = self.state_of(message.operation)
        entry = self._intake.admit(state, message, message.topic, state.position, int(time.time()))
        return entry, self.append(entry) if entry.events else None

    def append(self, entry: Entry) -> Change | None:
        change = self._store.append(entry)
        if change is None or not change.state.opened:
            return change
        self._probes.folded.inc()
        if change.state.closed or entry.operation not in self._drivers:
            self._opened_or_closed.set()
        for driver in self._drivers.get(entry.operation, {}).values():
            driver.wake()
        for observe in self._observers:
            observe(change)
        return change

    async def keep_time(self) -> None:
        """Once a second, advance each live clock that is due to tick, until cancelled."""
        while True:
            for state in self.states.values():
                if not state.closed and (entry := self._intake.tick(state, int(time.time()))):
                    self.append(entry)
            await asyncio.sleep(1 - time.time() % 1)

    async def dispatch(self, services: Sequence[MakeService]) -> None:
        """Give every open operation its own instance of each service, until cancelled."""
        running: dict[str, list[asyncio.Task[None]]] = {}
        async with asyncio.TaskGroup() as tasks:
            while True:
                self._opened_or_closed.clear()
                open_states = {name: state for name, state in self.states.items() if not state.closed}
                for operation in running.keys() - open_states.keys():
                    del self._drivers[operation]
                    for task in running.pop(operation):
                        task.cancel()
                for operation, state in open_states.items():
                    if operation not in running:
                        self._drivers[operation] = {}
                        running[operation] = [
                            tasks.create_task(self._drive(make, state)) for make in services
                        ]
                await self._opened_or_closed.wait()

    async def _drive(self, make: MakeService, state: State) -> None:
        """Replaces a service that raises with a new instance, so that the other drivers keep running."""

        async def append(entry: Entry) -> None:
            self.append(entry)

        async def send(message: Message) -> None:
            self.admit(message)

        while True:
            driver = self._drivers[state.operation][make] = Driver(make(), state, append, send)
            try:
                await driver.run()
            except JournalError:
                raise
            except Exception:
                self._probes.errors.inc()
                log.exception(f"{type(driver.service).__name__} failed", operation=state.operation)
                await asyncio.sleep(RETRY_AFTER_S)
