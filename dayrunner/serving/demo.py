"""Plays a scenario on a simulated fleet, at a multiple of the wall clock."""

import asyncio
import time
from dataclasses import dataclass
from itertools import count

import structlog

from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.state import State
from dayrunner_hosts.live import LiveHost
from dayrunner_hosts.private.details import DetailBook
from dayrunner_simulation import Replay

STEP_S = 0.1

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Play:
    scenario: Scenario
    speed: float
    seed: int = 0

    async def run(self, host: LiveHost, details: DetailBook) -> None:
        """Returns when the day is over. Resumes a day that an earlier process left unfinished."""
        operation = self._choose_operation(host)
        replay = Replay(self.scenario, operation, self.seed, clock="paced")
        starts_at = replay.starts_at
        if (state := host.state_of(operation)).opened:
            starts_at = state.now
            replay.messages_until(state, starts_at)  # These are in the journal already.
        log.info("playing", operation=operation, scenario=self.scenario.settings.name, speed=self.speed)
        began, played_to = time.monotonic(), None
        while not (state := host.state_of(operation)).closed:
            at = starts_at + int(self.speed * (time.monotonic() - began))
            if at != played_to:
                for message in replay.messages_until(state, at):
                    await details.prepare(state, message.commands, int(time.time()))
                    host.admit(message)
            played_to = at
            await asyncio.sleep(STEP_S)
        log.info("the day is over", operation=operation)

    def _choose_operation(self, host: LiveHost) -> str:
        names = ("demo" if number == 1 else f"demo-{number}" for number in count(1))
        states = map(host.state_of, names)
        return next(state.operation for state in states if not state.opened or self._can_resume(state))

    def _can_resume(self, state: State) -> bool:
        same_day = (state.settings, state.seed) == (self.scenario.settings, self.seed)
        return same_day and state.clock_mode == "paced" and not state.closed
