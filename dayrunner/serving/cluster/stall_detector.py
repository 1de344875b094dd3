"""Fails a stalled replay with the name of the service that it is waiting for."""

import asyncio
from collections.abc import Callable

from dayrunner.progress import Progress
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import BrokerError, Bus
from dayrunner_simulation import Simulation

REQUIRED_SERVICES = ("intake", "forecasting", "routing", "scheduling", "simulation")
CHECK_EVERY_S = 1.0
SLOW_FACTOR = 10
"""A running service may be in a long search, so it gets this many timeouts."""
OUTAGE_FACTOR = 3
"""An unreachable broker gets this many timeouts."""


class StallDetector:
    def __init__(self, bus: Bus, timeout_s: float, progress: Progress) -> None:
        self.awaits_intake = False
        self._bus, self._timeout_s, self._progress = bus, timeout_s, progress

    async def wait_for_all(self) -> None:
        """Call before opening the operation, so that a failed start leaves nothing behind."""
        loop = asyncio.get_running_loop()
        deadline, reason = loop.time() + self._timeout_s, ""
        while True:
            try:
                if not (missing := await self._missing()):
                    return
                reason = _not_running(missing)
                self._progress(f"Waiting for {', '.join(missing)}", 0, 0)
            except BrokerError as error:
                reason = str(error)
            if loop.time() > deadline:
                raise BrokerError(reason)
            await asyncio.sleep(CHECK_EVERY_S / 4)

    async def watch(self, current: Callable[[], State]) -> None:
        """Raises once the replay is stuck."""
        loop = asyncio.get_running_loop()
        seen: object = None
        stuck_since_s = present_at_s = reached_at_s = loop.time()
        while True:
            await asyncio.sleep(CHECK_EVERY_S)
            name, progress = self._awaited_service(current())
            if name is None or (name, progress) != seen:
                seen = name, progress
                stuck_since_s = present_at_s = reached_at_s = loop.time()
                continue
            try:
                missing = await self._missing()
            except BrokerError:
                present_at_s = loop.time()
                if loop.time() - reached_at_s > OUTAGE_FACTOR * self._timeout_s:
                    raise
                continue
            reached_at_s = loop.time()
            # The reports of simulated couriers go through intake too.
            absent = [each for each in missing if each == name or (each, name) == ("intake", "simulation")]
            if not absent:
                present_at_s = reached_at_s
            elif reached_at_s - present_at_s > self._timeout_s:
                raise BrokerError(_not_running(absent))
            unclaimed = name == "routing" and "routing" not in current().claims
            if reached_at_s - stuck_since_s > self._timeout_s * (1 if unclaimed else SLOW_FACTOR):
                verb = "answered"
                if unclaimed:
                    verb = "taken the operation; its strategy may object to the scenario"
                raise BrokerError(f"the {name} service is running but has not {verb}. See its log")

    def _awaited_service(self, state: State) -> tuple[str | None, object]:
        """The service that must act next, and a value that changes when it does."""
        if not state.opened:
            return "intake", None
        pending = [name for name in REQUIRED_SERVICES if state.owes(name) and state.may_decide(name)]
        if self.awaits_intake or state.closed:
            return "intake", state.position
        if pending:
            return pending[0], _last_sequences(state, pending[0])
        if state.clock_mode == "lockstep":
            return "simulation", state.position
        return "simulation" if _report_is_overdue(state) else None, _last_sequences(state, "telemetry")

    async def _missing(self) -> list[str]:
        running = {group.partition(".")[0] for group in await self._bus.active_groups()}
        return [name for name in REQUIRED_SERVICES if name not in running]


def _last_sequences(state: State, source: str) -> list[int]:
    return [sequence for name, sequence in state.sequences.items() if name.startswith(source)]


def _report_is_overdue(state: State) -> bool:
    action_at = Simulation().next_action_at(state)
    return action_at is not None and action_at <= state.now


def _not_running(names: list[str]) -> str:
    return (
        f"no {' and no '.join(names)} service is running on this broker and prefix; "
        f"start it with `dayrunner service {names[0]} --kafka HOST:PORT`"
    )
