"""Watches the topics, measures consumer lag, and ends a process that has stalled or lost its broker."""

import asyncio

import structlog

from dayrunner_hosts.kafka.bus import GIVE_UP_AFTER_S, BrokerError, BrokerOutageError
from dayrunner_hosts.kafka.workers import Backlog, Worker
from dayrunner_hosts.probes import Probes

CHECK_EVERY_S = 2
UNHEALTHY_AFTER_S = 60

log = structlog.get_logger()


class Watchdog:
    def __init__(self, worker: Worker, probes: Probes) -> None:
        self._worker, self._probes = worker, probes
        self._outage: str | None = None
        self._stall: str | None = None
        probes.readiness.append(lambda: self._outage)
        probes.liveness.append(lambda: self._stall)

    async def run(self) -> None:
        """An outage fails only readiness, since a restart would not fix it."""
        loop = asyncio.get_running_loop()
        reached_s = loop.time()
        last_progress: dict[str, tuple[object, float]] = {}
        while True:
            try:
                backlogs = await self._measure_or_retry()
            except BrokerOutageError as error:
                if self._outage is None:
                    log.warning("waiting for the broker", reason=str(error))
                self._outage, last_progress = str(error), {}
                if loop.time() - reached_s > GIVE_UP_AFTER_S:
                    raise BrokerError(f"gave up after {GIVE_UP_AFTER_S} s: {error}") from None
            else:
                if self._outage is not None:
                    log.info("the broker is back")
                self._outage, reached_s = None, loop.time()
                for name, (records, progress) in backlogs.items():
                    if not records or name not in last_progress or last_progress[name][0] != progress:
                        last_progress[name] = progress, reached_s
                name = min(last_progress, key=lambda name: last_progress[name][1])
                self._check_stall(name, reached_s - last_progress[name][1])
            await asyncio.sleep(CHECK_EVERY_S)

    async def _measure_or_retry(self) -> dict[str, Backlog]:
        """One failure is no outage: a broker also hangs up when a token expires."""
        try:
            return await self._measure()
        except BrokerOutageError:
            return await self._measure()

    async def _measure(self) -> dict[str, Backlog]:
        journal = self._worker.journal
        await journal.bus.refresh()
        ranges = await journal.bus.offset_ranges("journal")
        backlogs = {
            "journal": Backlog(journal.lag(ranges), journal.next_offsets()),
            "input": await self._worker.backlog(),
        }
        self._probes.lag.set(sum(backlog.records for backlog in backlogs.values()))
        return backlogs

    def _check_stall(self, name: str, stalled_s: float) -> None:
        self._stall = None
        if stalled_s > UNHEALTHY_AFTER_S:
            self._stall = f"{name} records have waited for {stalled_s:.0f} s, and none has been dealt with"
        if stalled_s > GIVE_UP_AFTER_S:
            raise BrokerError(self._stall)
