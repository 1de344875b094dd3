"""Names the service that a replay is waiting for, so that it never just hangs."""

import asyncio
from collections.abc import Callable

from dayrunner.progress import Progress
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import BrokerError, Bus
from dayrunner_simulation import Simulation

NEEDED = ("intake", "forecasting", "routing", "scheduling", "simulation")
LOOK_EVERY_S = 1.0
SLOW_FACTOR = 10
"""A service that is running may be deep in a search, so it gets this many timeouts."""
OUTAGE_FACTOR = 3


class StallDetector:
    def __init__(self, bus: Bus, timeout_s: float, progress: Progress) -> None:
        self.awaits_intake = False
        self._bus, self._timeout_s, self._progress = bus, timeout_s, progress

    async def wait_for_all(self) -> None:
        """Before the operation is opened, so that a failed start leaves nothing behind."""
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
            await asyncio.sleep(LOOK_EVERY_S / 4)

    async def watch(self, current: Callable[[], State]) -> None:
        """Raises once the replay is stuck."""
        loop = asyncio.get_running_loop()
        seen: object = None
        stuck_since_s = present_at_s = reached_at_s = loop.time()
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            name, mark = self._awaited(current())
            if name is None or (name, mark) != seen:
                seen = name, mark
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
                verb = (
                    "taken the operation; its strategy may object to the scenario"
                    if unclaimed
                    else "answered"
                )
                raise BrokerError(f"the {name} service is running but has not {verb}. See its log")

    def _awaited(self, state: State) -> tuple[str | None, object]:
        """Whose turn it is, and something that changes when they take it."""
        if not state.opened:
            return "intake", None
        owing = [name for name in NEEDED if state.owes(name) and state.may_decide(name)]
        if self.awaits_intake or state.closed:
            return "intake", state.position
        if owing:
            return owing[0], _heard_from(state, owing[0])
        if state.clock_mode == "lockstep":
            return "simulation", state.position
        return "simulation" if _overdue(state) else None, _heard_from(state, "telemetry")

    async def _missing(self) -> list[str]:
        running = {group.partition(".")[0] for group in await self._bus.active_groups()}
        return [name for name in NEEDED if name not in running]


def _heard_from(state: State, source: str) -> list[int]:
    return [sequence for name, sequence in state.sequences.items() if name.startswith(source)]


def _overdue(state: State) -> bool:
    action_at = Simulation().next_action_at(state)
    return action_at is not None and action_at <= state.now


def _not_running(names: list[str]) -> str:
    return (
        f"no {' and no '.join(names)} service is running on this broker and prefix; "
        f"start it with `dayrunner service {names[0]} --kafka HOST:PORT`"
    )
