"""The services on a real broker: five figures, each against its target.

    python -m benchmarks.kafka [latency] [replay] [swap] [restart] [load]

It starts a local broker unless given one. Requests are plain JSON on the `requests` topic and go out on
schedule. A delay runs from when a request was due until a reader of `assignments` has an itinerary with it.
"""

import argparse
import asyncio
import contextlib
import json
import random
import tempfile
import time
import uuid
from collections.abc import AsyncIterator, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import click
import numpy as np

import dayrunner
from benchmarks.common.data import DATA_HELP, DEFAULT_FOLDER, PublicData
from dayrunner.generators import generate
from dayrunner.scenarios import save
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.journal.codec import encode_entry
from dayrunner_hosts.kafka.broker import Broker
from dayrunner_hosts.kafka.bus import Topic
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import partition_of
from dayrunner_hosts.sqlite import SqliteJournal
from deploy.local.broker import LocalBroker
from deploy.local.processes import SERVICES, Stack

OPEN_REQUESTS = 80
"""Kept open in the city of 1,000 a day: about what its busiest hour holds."""

Command = dict[str, Any]


class KafkaLoadClient:
    """Writes requests, and measures the delay until each appears in an itinerary."""

    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        self.due_s: dict[tuple[str, str], float] = {}
        self.delays_s: dict[tuple[str, str], float] = {}

    async def send(self, topic: Topic, operation: str, *commands: Command) -> None:
        value = json.dumps([{"operation": operation, **command} for command in commands], default=str)
        await self.broker.write(topic, partition_of(self.broker, topic, operation), operation, value.encode())

    async def request(self, operation: str, command: Command, due_s: float) -> None:
        await asyncio.sleep(due_s - time.monotonic())
        self.due_s[operation, command["id"]] = due_s
        await asyncio.shield(self.send("requests", operation, command))

    async def delays_ms(self, within_s: float = 60) -> "np.ndarray[Any, Any]":
        """Of the requests since the last call, in order; infinite for one that never got an itinerary."""
        deadline = time.monotonic() + within_s
        while len(self.delays_s) < len(self.due_s) and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        delays = 1000 * np.array([self.delays_s.get(key, np.inf) for key in self.due_s])
        self.due_s, self.delays_s = {}, {}
        return delays

    async def listen(self, ends: dict[int, int]) -> None:
        async for records in self.broker.read("assignments", ends):
            for itinerary in [json.loads(record.value) for record in records if record.value]:
                for key in [(itinerary["operation"], stop["request_id"]) for stop in itinerary["stops"]]:
                    if key in self.due_s:
                        self.delays_s.setdefault(key, time.monotonic() - self.due_s[key])


@contextlib.asynccontextmanager
async def client_of(stack: Stack) -> AsyncIterator[KafkaLoadClient]:
    async with Broker.connect(Connection(servers=stack.kafka, prefix=stack.prefix)) as broker:
        client, ranges = KafkaLoadClient(broker), await broker.offset_ranges("assignments")
        listening = asyncio.create_task(
            client.listen({number: each.stop for number, each in enumerate(ranges)})
        )
        yield client
        listening.cancel()
        await asyncio.wait([listening])


class KafkaCity:
    """A live operation with the places, fleet and history of a generated day of 1,000 requests."""

    def __init__(self, client: KafkaLoadClient, name: str) -> None:
        self.client, self.name = client, name
        self.day = generate("city", 0, {"orders": 1_000, "history_days": 1})
        self.sent = 0

    async def open(self) -> None:
        settings = self.day.settings.model_dump(mode="json")
        time_fields = {"shift_start", "shift_end", "break_after", "break_by", "break_minutes"}
        shifts = [{"type": "shift", **row.model_dump(exclude=time_fields)} for row in self.day.shifts]
        await self.client.send("control", self.name, {"type": "open", "settings": settings}, *shifts)
        history = [row.model_dump(exclude_none=True) for row in self.day.history[0]]
        await self.client.send("control", self.name, {"type": "history", "requests": history})
        for _ in range(OPEN_REQUESTS):
            await self.client.request(self.name, self._next(), time.monotonic())
        await self.client.delays_ms()
        await asyncio.sleep(2)

    async def order(self, every_s: float) -> None:
        """Until cancelled. Each new request cancels the oldest, so the load stays constant."""
        due_s = time.monotonic()
        while True:
            due_s += every_s
            await self.client.request(self.name, self._next(), due_s)
            await asyncio.sleep(due_s + every_s / 2 - time.monotonic())
            await self.client.send("requests", self.name, {"type": "cancel", "id": self.sent - OPEN_REQUESTS})

    async def close(self) -> "np.ndarray[Any, Any]":
        delays = await self.client.delays_ms()
        await self.client.send("control", self.name, {"type": "close"})
        return delays

    def _next(self) -> Command:
        row: RequestRow = self.day.requests[self.sent % len(self.day.requests)]
        assert row.created_at is not None
        self.sent, now, then = self.sent + 1, datetime.now(UTC), row.created_at
        given = row.model_dump(exclude_none=True, exclude={"created_at"}) | {"id": str(self.sent)}
        return {
            name: now + (value - then) if isinstance(value, datetime) else value
            for name, value in given.items()
        }


async def latency(stack: Stack, _: argparse.Namespace) -> str:
    async with client_of(stack) as client:
        await (city := KafkaCity(client, "latency")).open()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(city.order(every_s=0.15), 30)
        delays = await city.close()
    median, p99 = np.percentile(delays, [50, 99], method="nearest")
    return f"request to itinerary: median {median:.0f} ms, p99 {p99:.0f} ms of {len(delays)} (target: 100 ms)"


async def replay(stack: Stack, options: argparse.Namespace) -> str:
    scenario = options.scenario
    if scenario is None:
        try:
            save(PublicData(options.data).rnd8(100, 0), scenario := stack.logs / "rnd8-100-000")
        except click.UsageError as error:
            return f"skipped: {error.message}; or name a day with --scenario"
    elif not scenario.exists():
        return f"skipped: {scenario} is absent; name a day with --scenario"
    began_s = time.monotonic()
    command = stack.command("replay", scenario, "--out", stack.logs / "replayed")
    output, _ = command.communicate()
    assert command.returncode == 0, output
    return f"lock-step replay of {scenario.name}: {time.monotonic() - began_s:.1f} s (target: 30 s)"


async def swap(stack: Stack, _: argparse.Namespace) -> str:
    """From before the new router starts until after the old one has stopped, as in a rolling update."""
    async with client_of(stack) as client:
        await (city := KafkaCity(client, "swap")).open()
        ordering, old = asyncio.create_task(city.order(every_s=0.15)), stack["routing"]
        await asyncio.to_thread(stack.start("routing", DAYRUNNER_STRATEGY="insertion").wait_until_ready)
        await asyncio.sleep(1)
        await asyncio.to_thread(old.stop)
        await asyncio.sleep(1)
        ordering.cancel()
        assert (await Journal.rebuild(client.broker)).states["swap"].strategy == "insertion"
        delays = await city.close()
    return f"longest of {len(delays)} waits during a swap: {delays.max():.0f} ms (target: 1,000 ms)"


async def load(stack: Stack, options: argparse.Namespace) -> str:
    """Simulated couriers serve the requests, in a town so small that they keep up."""
    if stack["routing"].environment.get("DAYRUNNER_STRATEGY") != "insertion":
        stack["routing"].stop()
        stack.start("routing", DAYRUNNER_STRATEGY="insertion").wait_until_ready()
    names, draw, count = [f"town-{number}" for number in range(20)], random.Random(0), 100 * options.seconds

    def place(name: str) -> Command:
        return {f"{name}_x": draw.random(), f"{name}_y": draw.random()}

    def requests(began_s: float) -> Iterator[tuple[str, Command, float]]:
        for number in range(count):
            due_at = datetime.now(UTC) + timedelta(seconds=20)
            command = {"id": str(number), **place("pickup"), **place("delivery"), "due_at": due_at}
            yield names[number % len(names)], command, began_s + number / 100

    async with client_of(stack) as client, asyncio.TaskGroup() as sending:
        for name in names:
            settings = {"travel": {"model": "euclidean", "speed_kmh": 900}}
            shifts = [{"type": "shift", "id": number, **place("start")} for number in range(30)]
            await client.send(
                "control", name, {"type": "open", "settings": settings, "simulated": True}, *shifts
            )
        await asyncio.sleep(2)
        for name, command, due_s in requests(time.monotonic()):
            await asyncio.sleep(due_s - time.monotonic())
            sending.create_task(client.request(name, command, due_s))
        delays = await client.delays_ms(within_s=10)
        journal = await Journal.rebuild(client.broker)
        states = [journal.states[name] for name in names]
        for name in names:
            await client.send("control", name, {"type": "close"})
    served = sum(state.tally.served for state in states)
    dispatched = served + sum(job.told is not None for state in states for job in state.jobs.values())
    thirds = [f"{np.percentile(third, 99, method='nearest'):.0f}" for third in np.array_split(delays, 3)]
    return (
        f"20 operations, 100 requests/s for {options.seconds} s: p99 {', '.join(thirds)} ms by thirds; "
        f"{served:,} served, {count - dispatched} of {count:,} without a courier (target: bounded, none)"
    )


async def restart(stack: Stack, _: argparse.Namespace) -> str:
    """Start-up time on a separate journal: copies of a city day, each left open, with no snapshot."""
    stack.stop()
    dayrunner.run(
        generate("city", 0, {"orders": 1_000, "history_days": 1}), "insertion", out=stack.logs / "day"
    )
    with SqliteJournal.read(stack.logs / "day" / "journal.db") as journal:
        entries = [entry for _, entry in journal.entries()][:-1]
    per_copy = sum(len(entry.events) for entry in entries)
    names = [f"day-{number}" for number in range(-(-100_000 // per_copy))]
    with Stack(stack.kafka, stack.logs / "restart", f"{stack.prefix}-restart") as alone:
        async with Broker.connect(Connection(servers=alone.kafka, prefix=alone.prefix)) as broker:
            for name in names:
                partition = partition_of(broker, "journal", name)
                values = [encode_entry(replace(entry, operation=name)) for entry in entries]
                for start in range(0, len(values), 200):
                    await asyncio.gather(
                        *(
                            broker.write("journal", partition, name, value)
                            for value in values[start : start + 200]
                        )
                    )
        began_s = time.monotonic()
        alone.start("routing").wait_until_ready()
        ready_s = time.monotonic() - began_s
    return f"ready on {per_copy * len(names):,} events, no snapshot: {ready_s:.1f} s (target: 10 s)"


FIGURES = {figure.__name__: figure for figure in (latency, replay, swap, load, restart)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "figures", nargs="*", metavar="FIGURE", help=f"any of {', '.join(FIGURES)}; all if none"
    )
    parser.add_argument("--kafka", metavar="HOST:PORT")
    parser.add_argument("--scenario", type=Path, help="for replay, instead of the first Rnd8 day")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, metavar="DIR", help=DATA_HELP)
    parser.add_argument("--seconds", type=int, default=120, help="for load")
    options = parser.parse_args()
    if unknown := set(options.figures) - set(FIGURES):
        parser.error(f"no such figure: {', '.join(sorted(unknown))}")
    chosen = [name for name in FIGURES if name in (options.figures or FIGURES)]
    with contextlib.ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        kafka = options.kafka or running.enter_context(LocalBroker(folder / "broker")).address
        stack = running.enter_context(Stack(kafka, folder / "logs", f"benchmark-{uuid.uuid4().hex[:8]}"))
        stack.start_all(() if chosen == ["restart"] else SERVICES)
        for name in chosen:
            print(asyncio.run(FIGURES[name](stack, options)), flush=True)


if __name__ == "__main__":
    main()
