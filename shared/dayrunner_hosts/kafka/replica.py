"""One process of a deciding service: a driver for each open operation on its assigned partitions."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import NamedTuple

import structlog

from dayrunner_core.fold import Change
from dayrunner_core.journal.events import Claimed, Entry
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.runtime.service import Service
from dayrunner_core.state import State
from dayrunner_hosts.driver import Driver
from dayrunner_hosts.kafka.bus import BrokerError, Partition, despite_outages
from dayrunner_hosts.kafka.inputs import Sender
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.standby import Standby, group_of
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.tasks import objection_from

CHECK_EVERY_S = 1.0
MAX_RETRY_DELAY_S = 60

log = structlog.get_logger()


class Decider(NamedTuple):
    """What a replica needs to run a service."""

    name: str
    new: Callable[[], Service]  # Makes the instance for one operation.
    deployment: Deployment | None = None  # For routing and scheduling, which claim a role.
    warm: Callable[[], None] = lambda: None
    objection_to: Callable[[State], Callable[[], str | None]] | None = None
    """Reads a state, and returns a call that gives the strategy's reason for refusing it, if any."""


class _RunningDriver(NamedTuple):
    task: asyncio.Task[None]
    standby: Standby | None


class Replica:
    """Two replicas may briefly drive the same operation. The fold drops duplicate and stale decisions."""

    def __init__(self, journal: Journal, decider: Decider, probes: Probes) -> None:
        name, self._new_service, deployment, _, self._objection_to = decider
        self.group = group_of(name, deployment.id) if deployment else name
        self.is_loaded = False  # Whether it has loaded the partitions of its first assignment.
        self._assigned = frozenset[int]()
        self._reassigned = asyncio.Event()
        self._journal, self._sender = journal, Sender(journal)
        self._deployment, self._probes = deployment, probes
        self._running: dict[str, _RunningDriver] = {}
        self._drivers: dict[str, Driver] = {}
        self._tasks, self._turns = asyncio.TaskGroup(), asyncio.Lock()

    async def run(self) -> None:
        """Runs until cancelled."""
        async with self._journal.bus.membership(self.group, self._assign), self._tasks:
            self._journal.observers.append(self._observe)
            self._journal.on_moved.append(self._start_and_stop_drivers)
            self._tasks.create_task(self._hold_assigned())
            try:
                while True:
                    await asyncio.sleep(CHECK_EVERY_S)
                    await self._take_over_stuck_operations()
            finally:
                self._journal.on_moved.remove(self._start_and_stop_drivers)
                self._journal.observers.remove(self._observe)

    async def resign(self) -> None:
        """Call after `run`, which leaves the group. Only the last replica finds it empty, and resigns."""
        deployment = self._deployment
        if deployment is None or self.group in await despite_outages(self._journal.bus.active_groups):
            return
        # Its own partitions first, since the others are those of replicas that stopped at the same time.
        for partitions in (set(self._journal.partition_states), self._journal.all_partitions):
            await self._journal.hold(partitions)
            await self._journal.sync()
            states = self._journal.states.values()
            await asyncio.gather(*(self._resign_from(state, deployment) for state in states))

    async def _resign_from(self, state: State, deployment: Deployment) -> None:
        # A loop, since the entry is dropped as a duplicate if a decision still in flight had its id.
        while not state.closed and deployment.id in state.deployments.get(deployment.role, ()):
            await self._journal.append(deployment.resign(state))
            log.info("resigned", operation=state.operation, deployment=deployment.id)

    def _assign(self, partitions: frozenset[Partition]) -> None:
        self._assigned = frozenset(number for _, number in partitions)
        log.info("partitions assigned", group=self.group, partitions=sorted(self._assigned))
        self._reassigned.set()

    async def _hold_assigned(self) -> None:
        while True:
            await self._reassigned.wait()
            self._reassigned.clear()
            await self._journal.hold(self._assigned)
            self.is_loaded = True

    def _observe(self, entry: Entry, change: Change | None) -> None:
        if change is None:
            return
        state = change.state
        if state.closed:
            self._stop_driver(state.operation)
        self._start_driver(state)
        if driver := self._drivers.get(entry.operation):
            driver.wake()
            role = self._deployment.role if self._deployment else None
            for event in change.events:
                if isinstance(event, Claimed) and event.role == role:
                    log.info("in charge", operation=state.operation, role=role, deployment=event.deployment)

    def _start_and_stop_drivers(self) -> None:
        for operation in sorted(self._running.keys() - self._journal.states.keys()):
            self._stop_driver(operation)
        for state in self._journal.states.values():
            self._start_driver(state)

    def _start_driver(self, state: State) -> None:
        if state.opened and not state.closed and state.operation not in self._running:
            standby = Standby(self._deployment.role) if self._deployment else None
            driving = self._drive(state)
            try:
                self._running[state.operation] = _RunningDriver(self._tasks.create_task(driving), standby)
            except RuntimeError:  # The replica is stopping.
                driving.close()

    def _stop_driver(self, operation: str) -> None:
        self._drivers.pop(operation, None)
        if running := self._running.pop(operation, None):
            running.task.cancel()

    async def _drive(self, state: State) -> None:
        """Replaces a service that raises with a new instance, so that other operations keep running."""
        delay_s = 1
        while True:
            try:
                driver = Driver(
                    self._new_service(), state, self._journal.append, self._sender.submit, self._turns
                )
                self._drivers[state.operation] = driver
                await driver.run()
            except BrokerError:
                raise
            except Exception:
                log.exception("the service failed", operation=state.operation, retry_in_s=delay_s)
                self._probes.errors.inc()
            self._drivers.pop(state.operation, None)
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, MAX_RETRY_DELAY_S)

    async def _take_over_stuck_operations(self) -> None:
        deployment, loop = self._deployment, asyncio.get_running_loop()
        if deployment is None or not (stuck := self._stuck_operations(deployment, loop.time())):
            return
        active = None
        with contextlib.suppress(BrokerError):
            active = await self._journal.bus.active_groups()
        for state, standby in stuck:
            holder, driver = state.claims[deployment.role].deployment, self._drivers.get(state.operation)
            if active is None:
                standby.start_over()
            elif (
                driver is not None
                and standby.is_stuck(state, loop.time())
                and standby.runs_out_of_patience(group_of(deployment.role, holder) in active, loop.time())
            ):
                await self._take_over(state, driver, deployment)

    async def _take_over(self, state: State, driver: Driver, deployment: Deployment) -> None:
        ask = self._objection_to and self._objection_to(state)
        if ask and (objection := await asyncio.to_thread(objection_from, ask)):
            log.error("cannot take over a pending decision", operation=state.operation, reason=objection)
        else:
            log.warning("taking over, because a decision stays pending", operation=state.operation)
            await driver.append_between_decisions(deployment.claim)

    def _stuck_operations(self, deployment: Deployment, now_s: float) -> list[tuple[State, Standby]]:
        """The operations on which another deployment is in charge and leaves a decision pending."""
        stuck = []
        for operation, (_, standby) in self._running.items():
            state = self._journal.state_of(operation)
            if standby and standby.is_stuck(state, now_s) and not deployment.in_charge(state):
                stuck.append((state, standby))
        return stuck
