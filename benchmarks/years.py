"""What an operation writes while idle, and what a month of daily archiving leaves.

    python -m benchmarks.years [idle] [month]

The month is a generated operation of 1,000 orders a day under `insertion`, dispatched in lock step. Its
journal is then fed, a day at a time, to a data folder of `serve` and to a local broker.
"""

import asyncio
import logging
import shutil
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import dayrunner
from benchmarks.kafka.client import client_of
from benchmarks.kafka.scale import Usage, metric_of, write_copies
from dayrunner.archiving.archiver import ArchiveOptions
from dayrunner.archiving.local import archive_folder
from dayrunner.archiving.on_kafka import archive_topic
from dayrunner.generators import generate
from dayrunner.runs.wiring import deciders
from dayrunner_core import fold
from dayrunner_core.inputs import commands
from dayrunner_core.journal.events import Entry
from dayrunner_core.model import DAY_S
from dayrunner_core.rules.workdays import day_of
from dayrunner_core.state import State
from dayrunner_forecasting import Forecasting
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.snapshotter import save_snapshots
from dayrunner_hosts.lockstep import LockstepHost
from dayrunner_hosts.logs import configure_logs
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.store import Store
from dayrunner_intake import Intake
from deploy.local.broker import LocalBroker, free_port
from deploy.local.processes import ServiceProcess, Stack

IDLE_DAYS, DAYS, KEEP_DAYS, MEASURED_ON = 2, 30, 7, (10, 20, 30)
ASKED_EVERY_S = 5
"""How often the idle clock is asked for a tick. A host asks every second, which takes longer to measure."""


def idle(folder: Path) -> None:
    """The default strategy, a week of history, and a fleet that gets no order and reports nothing."""
    day, path = generate("city", 0, {"orders": 1_000, "days": IDLE_DAYS + 1}), folder / "idle.db"
    opened_at = int(min(shift.shift_start or datetime.now(UTC) for shift in day.shifts).timestamp()) - 3_600
    with SqliteJournal.create(path, write_ahead=True) as journal:
        intake = Intake()
        host = LockstepHost("idle", journal, intake, [Forecasting(), *deciders(None, None, {})])
        shifts = [commands.PutShift(**shift.model_dump(exclude_unset=True)) for shift in day.shifts]
        history = [commands.AddHistory(requests=rows[:1_000]) for rows in day.history]
        for command in (commands.OpenOperation(settings=day.settings), *shifts, *history):
            message = commands.Message(operation="idle", commands=(command,))
            host.append(intake.admit(host.state, message, "input", host.state.position, opened_at))
    sizes = []
    for number in range(IDLE_DAYS + 1):
        with SqliteJournal.create(path, write_ahead=True) as journal:
            state, host = host.state, LockstepHost("idle", journal, intake, host.services)
            host.state = state
            for now in range(opened_at + number * DAY_S, opened_at + (number + 1) * DAY_S, ASKED_EVERY_S):
                if tick := intake.tick(state, now):
                    host.append(tick)
                    host.settle()
        sizes.append((path.stat().st_size, state.position))
    size, entries = ((last - first) / IDLE_DAYS for first, last in zip(sizes[0], sizes[-1], strict=True))
    print(
        f"idle, with {len(state.shifts_of)} couriers: {size / 1e3:.0f} kB and {entries:.0f} entries "
        "a day (target: 200 kB)"
    )


def month(folder: Path) -> None:
    dayrunner.run(
        generate("city", 0, {"orders": 1_000, "days": DAYS, "history_days": 1}),
        "insertion",
        out=folder / "run",
    )
    with LocalBroker(folder / "broker") as broker, Stack(broker.address, folder / "logs") as stack:
        asyncio.run(_live_through(_days_of(folder / "run" / "journal.db"), folder, stack))


async def _live_through(days: Iterator[tuple[int, list[Entry]]], folder: Path, stack: Stack) -> None:
    async with client_of(stack) as client:
        bus = client.broker
        for number, (now, entries) in enumerate(days, 1):
            with Store(folder / "data") as store:
                for entry in entries:
                    store.append(entry)
            archive_folder(folder / "data", ArchiveOptions(folder / "from-serve", KEEP_DAYS, now))
            await write_copies(bus, entries, [entries[0].operation])
            await save_snapshots(await Journal.rebuild(bus))
            await archive_topic(bus, ArchiveOptions(folder / "from-kafka", KEEP_DAYS, now))
            if number in MEASURED_ON:
                size = (folder / "data" / "journal.db").stat().st_size
                records = sum(map(len, await bus.offset_ranges("journal")))
                print(f"day {number}, serve: {_start_of_serve(folder)}, {size / 1e6:.1f} MB of journal")
                print(
                    f"day {number}, monitor on Kafka: {_start(stack.start('monitor'))}, {records:,} records"
                )


def _days_of(path: Path) -> Iterator[tuple[int, list[Entry]]]:
    """Each day's last time and its entries, without the closing."""
    with SqliteJournal.read(path) as journal:
        state, timed = State(operation=journal.operations()[0]), []
        for _, entry in journal.entries():
            fold.apply(state, entry)
            timed += [] if state.closed else [(state.now, entry)]
    for _, own in groupby(timed, key=lambda each: day_of(each[0], state.settings.zone)):
        times, entries = zip(*own, strict=True)
        yield times[-1], list(entries)


def _start_of_serve(folder: Path) -> str:
    """On a copy, since its services would add entries of their own."""
    with tempfile.TemporaryDirectory() as data:
        shutil.copy(folder / "data" / "journal.db", data)
        arguments = ["serve", "--data", data, "--strategy", "insertion", "--port", str(port := free_port())]
        return _start(ServiceProcess(arguments, port, folder / "serve.log", {}))


def _start(process: ServiceProcess) -> str:
    rebuilt_s = metric_of(process.wait_until_ready(), "dayrunner_rebuild_seconds")
    described = f"state rebuilt in {rebuilt_s:.2f} s, {Usage.of(process).megabytes:.0f} MB of memory"
    process.stop()
    return described


def main(chosen: list[str]) -> str | None:
    figures = {figure.__name__: figure for figure in (idle, month)}
    if set(chosen) - set(figures):
        return __doc__
    configure_logs("benchmark", "error")
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # Its idle calls time out during `serve`'s turn.
    for name in chosen or figures:
        with tempfile.TemporaryDirectory() as folder:
            figures[name](Path(folder))
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
