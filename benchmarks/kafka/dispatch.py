"""How soon a request has an itinerary: in a quiet city, during a swap and under load."""

import argparse
import asyncio
import contextlib
import random
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import click
import numpy as np

from benchmarks.common.data import PublicData
from benchmarks.kafka.client import Command, KafkaCity, client_of
from benchmarks.kafka.scale import city_day, write_copies
from dayrunner.scenarios import save
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.journal import Journal
from deploy.local.processes import Stack


async def latency(stack: Stack, _: argparse.Namespace) -> str:
    async with client_of(stack) as client:
        await (city := KafkaCity(client, "latency")).open()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(city.order(every_s=0.15), 30)
        delays = await city.close()
    median, p99 = np.percentile(delays, [50, 99], method="nearest")
    return f"request to itinerary: median {median:.0f} ms, p99 {p99:.0f} ms of {len(delays)} (target: 60 ms)"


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
    """Simulated couriers serve the requests, at a speed that makes a trip a matter of seconds."""
    if stack["routing"].environment.get("DAYRUNNER_STRATEGY") != "insertion":
        stack["routing"].stop()
        stack.start("routing", DAYRUNNER_STRATEGY="insertion").wait_until_ready()
    names, draw, count = (
        [f"town-{number}" for number in range(20)],
        random.Random(0),
        options.rate * options.seconds,
    )

    def place(name: str) -> Command:
        return {f"{name}_x": draw.random(), f"{name}_y": draw.random()}

    def requests(began_s: float) -> Iterator[tuple[str, Command, float]]:
        for number in range(count):
            due_at = datetime.now(UTC) + timedelta(seconds=20)
            command = {"id": str(number), **place("pickup"), **place("delivery"), "due_at": due_at}
            yield names[number % len(names)], command, began_s + number / options.rate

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
        f"20 operations, {options.rate} requests/s for {options.seconds} s: p99 {', '.join(thirds)} ms "
        f"by thirds; {served:,} served, {count - dispatched} of {count:,} without a courier (target: 500 ms)"
    )


async def restart(stack: Stack, _: argparse.Namespace) -> str:
    """Start-up time on a separate journal: copies of a city day, each left open, with no snapshot."""
    stack.stop()
    entries = city_day(stack)
    per_copy = sum(len(entry.events) for entry in entries)
    names = [f"day-{number}" for number in range(-(-100_000 // per_copy))]
    with Stack(stack.kafka, stack.logs / "restart", f"{stack.prefix}-restart") as alone:
        async with Broker.connect(Connection(servers=alone.kafka, prefix=alone.prefix)) as broker:
            await write_copies(broker, entries, names)
        began_s = time.monotonic()
        alone.start("routing").wait_until_ready()
        ready_s = time.monotonic() - began_s
    return f"ready on {per_copy * len(names):,} events, no snapshot: {ready_s:.1f} s (target: 10 s)"
