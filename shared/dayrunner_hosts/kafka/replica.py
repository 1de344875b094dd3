"""One process of a deciding service: a driver for each open operation in its share of the partitions."""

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
from dayrunner_hosts.kafka.bus import BrokerError
from dayrunner_hosts.kafka.inputs import Sender
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.standby import Standby, group_of
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.tasks import objection_from

LOOK_EVERY_S = 1.0
MAX_RETRY_DELAY_S = 60

log = structlog.get_logger()


class Decider(NamedTuple):
    """A service, as a replica needs to know it."""

    name: str
    new: Callable[[], Service]
    """Makes the instance for one operation."""
    deployment: Deployment | None = None
    """For the services that can be swapped."""
    warm: Callable[[], None] = lambda: None
    objection_to: Callable[[State], Callable[[], str | None]] | None = None
    """Gives a call that says why it could not take this operation over."""


class _RunningDriver(NamedTuple):
    task: asyncio.Task[None]
    standby: Standby | None


class Replica:
    """Two replicas may briefly drive the same operation. That is safe, because the fold judges both."""

    def __init__(self, journal: Journal, decider: Decider, probes: Probes) -> None:
        name, self._new_service, deployment, _, self._objection_to = decider
        self.group = group_of(name, deployment.id) if deployment else name
        self.share: frozenset[int] | None = None
        """None until the group has given it one."""
        self.on_share: list[Callable[[], None]] = []
        self._journal, self._sender = journal, Sender(journal)
        self._deployment, self._probes = deployment, probes
        self._running: dict[str, _RunningDriver] = {}
        self._drivers: dict[str, Driver] = {}
        self._tasks = asyncio.TaskGroup()

    def owns(self, operation: str) -> bool:
        return self._journal.partition_of(operation) in (self.share or ())

    async def run(self) -> None:
        """Until cancelled."""
        async with self._journal.bus.membership(self.group, self._take_share), self._tasks:
            self._journal.observers.append(self._observe)
            try:
                while True:
                    self._staff()
                    await asyncio.sleep(LOOK_EVERY_S)
                    await self._stand_by()
            finally:
                self._journal.observers.remove(self._observe)

    async def resign(self) -> None:
        """After `run`. Each replica leaves before it looks, so the last of them finds the group empty."""
        deployment = self._deployment
        if deployment is None or self.group in await self._journal.bus.active_groups():
            return
        await self._journal.sync()
        await asyncio.gather(
            *(self._resign_from(state, deployment) for state in self._journal.states.values())
        )

    async def _resign_from(self, state: State, deployment: Deployment) -> None:
        # Again if need be: a last decision that was still on its way may have had the same id.
        while not state.closed and deployment.id in state.deployments.get(deployment.role, ()):
            await self._journal.append(deployment.resign(state))
            log.info("resigned", operation=state.operation, deployment=deployment.id)

    def _take_share(self, share: frozenset[int]) -> None:
        log.info("partitions assigned", group=self.group, partitions=sorted(share))
        self.share = share
        if self._observe in self._journal.observers:
            self._staff()
        for notify in self.on_share:
            notify()

    def _observe(self, entry: Entry, change: Change | None) -> None:
        if change is None:
            return
        state = change.state
        if state.closed or entry.operation not in self._running:
            self._staff_one(state)
        if driver := self._drivers.get(entry.operation):
            driver.wake()
            for event in change.events:
                if isinstance(event, Claimed) and self._deployment and event.role == self._deployment.role:
                    log.info(
                        "in charge", operation=state.operation, role=event.role, deployment=event.deployment
                    )

    def _staff(self) -> None:
        for state in self._journal.states.values():
            self._staff_one(state)

    def _staff_one(self, state: State) -> None:
        operation = state.operation
        if not state.opened or state.closed or not self.owns(operation):
            self._drivers.pop(operation, None)
            if post := self._running.pop(operation, None):
                post.task.cancel()
        elif operation not in self._running:
            standby = Standby(self._deployment.role) if self._deployment else None
            driving = self._drive(state)
            try:
                self._running[operation] = _RunningDriver(self._tasks.create_task(driving), standby)
            except RuntimeError:  # The replica is stopping.
                driving.close()

    async def _drive(self, state: State) -> None:
        """A service's bug on one operation must not stop the others, so it gets a fresh instance."""
        delay_s = 1
        while True:
            try:
                if objection := await self._objection(state):
                    log.warning("this deployment will not claim", operation=state.operation, reason=objection)
                driver = Driver(self._new_service(), state, self._journal.append, self._sender.submit)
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

    async def _objection(self, state: State) -> str | None:
        if self._objection_to is None:
            return None
        return await asyncio.to_thread(objection_from, self._objection_to(state))

    async def _stand_by(self) -> None:
        deployment, loop = self._deployment, asyncio.get_running_loop()
        if deployment is None or not (stuck := self._stuck(deployment, loop.time())):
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
        if objection := await self._objection(state):
            log.error(
                "a decision stays owed, and this deployment cannot make it",
                operation=state.operation,
                reason=objection,
            )
        else:
            log.warning("taking over, because a decision stays owed", operation=state.operation)
            await driver.interject(deployment.claim)

    def _stuck(self, deployment: Deployment, now_s: float) -> list[tuple[State, Standby]]:
        """Where another deployment keeps a decision waiting."""
        stuck = []
        for operation, (_, standby) in self._running.items():
            state = self._journal.state_of(operation)
            if standby and standby.is_stuck(state, now_s) and not deployment.in_charge(state):
                stuck.append((state, standby))
        return stuck
