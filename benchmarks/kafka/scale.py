"""What more replicas divide, and what they do not."""

import argparse
import asyncio
import random
import time
from dataclasses import replace
from typing import NamedTuple

import dayrunner
from benchmarks.kafka.client import Command, KafkaLoadClient, client_of
from dayrunner.generators import generate
from dayrunner_core.journal.codec import encode_entry
from dayrunner_core.journal.events import Entry
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.topics import partition_of
from dayrunner_hosts.sqlite import SqliteJournal
from deploy.local.processes import ServiceProcess, Stack

OPERATIONS, COURIERS, REQUESTS_EACH, REQUESTS_PER_S = 200, 30, 15, 50
PARTITIONS = 8
"""The default of 6 cannot be shared evenly among 4 replicas."""


class Usage(NamedTuple):
    cpu_s: float
    megabytes: float

    @classmethod
    def of(cls, process: ServiceProcess) -> "Usage":
        return cls(
            metric_of(process, "process_cpu_seconds_total"),
            metric_of(process, "process_resident_memory_bytes") / 1e6,
        )


def city_day(stack: Stack) -> list[Entry]:
    """The journal of a day of 1,000 requests, left open."""
    day = generate("city", 0, {"orders": 1_000, "history_days": 1})
    dayrunner.run(day, "insertion", out=stack.logs / "day")
    with SqliteJournal.read(stack.logs / "day" / "journal.db") as journal:
        return [entry for _, entry in journal.entries()][:-1]


async def write_copies(broker: Broker, entries: list[Entry], names: list[str]) -> None:
    for name in names:
        partition = partition_of(broker, "journal", name)
        values = [encode_entry(replace(entry, operation=name)) for entry in entries]
        for start in range(0, len(values), 200):
            await asyncio.gather(
                *(broker.write("journal", partition, name, value) for value in values[start : start + 200])
            )


async def replicas(stack: Stack, _: argparse.Namespace) -> str:
    """The same input each time. A figure is that of the replica which used the most, above its idle use."""
    stack.stop()
    lines, before = [], None
    for count in (1, 2, 4):
        used = await _use_of_routing(stack, count)
        shares = (
            f" ({used.cpu_s / before.cpu_s:.2f} and {used.megabytes / before.megabytes:.2f})"
            if before
            else ""
        )
        lines.append(f"{count}: {used.cpu_s:.1f} CPU s and {used.megabytes:.0f} MB{shares}")
        before = used
    return (
        f"{OPERATIONS} operations, by routing replicas: {'; '.join(lines)} (target: 0.65 with each doubling)"
    )


async def ceiling(stack: Stack, _: argparse.Namespace) -> str:
    """Monitor folds every operation. It is given a backlog of city days, and timed by its own processor."""
    stack.stop()
    entries, names = city_day(stack), [f"day-{number}" for number in range(12)]
    with Stack(stack.kafka, stack.logs / "ceiling", f"{stack.prefix}-ceiling") as alone:
        monitor = alone.start("monitor").wait_until_ready()
        idle = Usage.of(monitor)
        async with client_of(alone) as client:
            await write_copies(client.broker, entries, names)
        while metric_of(monitor, "dayrunner_entries_folded_total") < len(names) * len(entries):
            await asyncio.sleep(1)
        busy = Usage.of(monitor)
    per_s = len(names) * len(entries) / (busy.cpu_s - idle.cpu_s)
    return (
        f"monitor folds {per_s:,.0f} entries a second on one core. A day of 1,000 requests has "
        f"{len(entries):,}, and takes {(busy.megabytes - idle.megabytes) / len(names):.1f} MB"
    )


async def _use_of_routing(stack: Stack, count: int) -> Usage:
    settings = {"DAYRUNNER_STRATEGY": "insertion", "DAYRUNNER_PARTITIONS": str(PARTITIONS)}
    with Stack(stack.kafka, stack.logs / f"replicas-{count}", f"{stack.prefix}-{count}", **settings) as own:
        routers = [own.start("routing", label=f"routing-{number}") for number in range(count)]
        own.start_all(("intake", "forecasting", "scheduling"))
        for router in routers:
            router.wait_until_ready()
        await asyncio.sleep(3)
        idle = [Usage.of(router) for router in routers]
        async with client_of(own) as client:
            await _work_a_morning(client)
        busy = [Usage.of(router) for router in routers]
    return Usage(
        *(max(after[n] - first[n] for first, after in zip(idle, busy, strict=True)) for n in range(2))
    )


async def _work_a_morning(client: KafkaLoadClient) -> None:
    names, draw = [f"town-{number}" for number in range(OPERATIONS)], random.Random(0)

    def place(name: str) -> Command:
        return {f"{name}_x": 10 * draw.random(), f"{name}_y": 10 * draw.random()}

    for name in names:
        shifts = [{"type": "shift", "id": number, **place("start")} for number in range(COURIERS)]
        await client.send(
            "control", name, {"type": "open", "settings": {"travel": {"model": "euclidean"}}}, *shifts
        )
    began_s = time.monotonic() + 5
    for number in range(OPERATIONS * REQUESTS_EACH):
        command = {"id": str(number), **place("pickup"), **place("delivery")}
        await client.request(names[number % OPERATIONS], command, began_s + number / REQUESTS_PER_S)
    assert (await client.delays_ms()).max() < float("inf"), "a request got no itinerary"


def metric_of(process: ServiceProcess, name: str) -> float:
    return next(
        float(line.split()[-1]) for line in process.get("/metrics").splitlines() if line.startswith(name)
    )
