"""Streams a scenario to the services on Kafka, as a new operation."""

import asyncio
import contextlib
import re
import secrets
import time
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from dayrunner import outputs
from dayrunner.outputs.folder import replacing
from dayrunner.outputs.recorder import Recorder
from dayrunner.outputs.results import RunResult
from dayrunner.progress import Progress
from dayrunner.serving.cluster.stall_detector import StallDetector
from dayrunner_core.errors import InputError
from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import CloseOperation, Message, OperationId
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.journal.events import Entry
from dayrunner_hosts.kafka.bus import BrokerError
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.inputs import Sender
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import partition_of
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_simulation import Replay

PACED_STEP_S = 0.05
MAX_PACED_STEP_S = 1
"""A longer step is taken for an outage, and counts as only this long."""
CLOSE_TIMEOUT_S = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class ReplayOptions:
    operation: str
    seed: int = 0
    speed: float | None = None  # A multiple of real time; None for lock step.
    timeout_s: float = 45


def name_for(scenario: Scenario, chosen: str | None) -> str:
    if chosen is None:
        stem = "-".join(re.findall(r"[a-z0-9]+", scenario.settings.name.lower()))[:40] or "replay"
        return f"{stem}-{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(2)}"
    try:
        return TypeAdapter(OperationId).validate_python(chosen)
    except ValidationError:
        raise InputError(
            f"--operation: {chosen!r} is not 1 to 100 letters, digits, '.', '_' and '-'"
        ) from None


async def replay(
    connection: Connection, scenario: Scenario, options: ReplayOptions, out: Path, progress: Progress
) -> RunResult:
    """Writes the same outputs as a run in one process."""
    with replacing(out) as folder:
        with SqliteJournal.create(folder / outputs.JOURNAL) as copy:
            async with Broker.connect(connection) as broker:
                journal = await Journal.rebuild(broker, [partition_of(broker, "journal", options.operation)])
                result = await KafkaReplay(journal, scenario, options, copy, progress).play()
        outputs.write_projections(result, folder, progress)
    return result


class KafkaReplay:
    def __init__(
        self,
        journal: Journal,
        scenario: Scenario,
        options: ReplayOptions,
        copy: SqliteJournal,
        progress: Progress,
    ) -> None:
        self._journal, self._sender, self._options = journal, Sender(journal), options
        self._copy, self._progress, self._total = copy, progress, len(scenario.requests)
        self._replay = Replay(
            scenario, options.operation, options.seed, "paced" if options.speed else "lockstep"
        )
        self._state = journal.state_of(options.operation)
        if self._state.opened:
            raise InputError(f"operation {options.operation!r} exists already, and a replay needs a new one")
        self._recorder, self._folded = Recorder(), asyncio.Event()
        self._stall_detector = StallDetector(journal.bus, options.timeout_s, progress)
        journal.observers.append(self._observe)

    async def play(self) -> RunResult:
        await self._stall_detector.wait_for_all()
        try:
            async with asyncio.TaskGroup() as tasks:
                watching = self._stall_detector.watch(lambda: self._state)
                background = tasks.create_task(self._journal.follow()), tasks.create_task(watching)
                speed = self._options.speed
                await (self._run_paced(speed) if speed else self._run_lock_step())
                for task in background:
                    task.cancel()
        finally:
            if not self._state.closed:
                await self._abandon()
        return self._recorder.result(self._state)

    async def _run_lock_step(self) -> None:
        while not self._state.closed:
            self._folded.clear()
            if message := self._replay.next_message(self._state):
                await self._send(message)
            else:
                await self._folded.wait()

    async def _run_paced(self, speed: float) -> None:
        """The clock pauses while intake or the broker is down, so an outage makes no request late."""
        loop = asyncio.get_running_loop()
        at, sent_until, last_s = float(self._replay.starts_at), None, loop.time()
        while not self._state.closed:
            if int(at) != sent_until:
                sent_until = int(at)
                for message in self._replay.messages_until(self._state, sent_until):
                    await self._send(message)
            await asyncio.sleep(last_s + PACED_STEP_S - loop.time())
            at, last_s = at + speed * min(loop.time() - last_s, MAX_PACED_STEP_S), loop.time()

    async def _send(self, message: Message) -> None:
        self._stall_detector.awaits_intake = True
        entry, _ = await self._sender.submit(message, "control")
        self._stall_detector.awaits_intake = False
        if not self._state.opened:
            reason = next((event.reason for event in entry.events if event.type == "input_refused"), "")
            raise InputError(f"intake did not open the operation: {reason}")

    async def _abandon(self) -> None:
        """Close an unfinished operation, or the services would keep it for ever."""
        closing = Message(operation=self._options.operation, commands=(CloseOperation(),))
        with contextlib.suppress(BrokerError, TimeoutError):
            await asyncio.wait_for(self._sender.send(closing), CLOSE_TIMEOUT_S)

    def _observe(self, entry: Entry, change: Change | None) -> None:
        if entry.operation != self._options.operation or change is None or not change.state.opened:
            return
        self._state = change.state
        self._copy.append(entry)
        self._recorder.observe(change)
        self._progress(f"Replaying as operation {entry.operation}", self._recorder.closed, self._total)
        self._folded.set()
