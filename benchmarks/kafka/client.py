"""Writes requests as an outside client does, and times them until they show in an itinerary."""

import asyncio
import contextlib
import json
import time
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from dayrunner.generators import generate
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_hosts.kafka.bus import Topic
from dayrunner_hosts.kafka.client.broker import Broker
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.topics import partition_of
from deploy.local.processes import Stack

OPEN_REQUESTS = 80
"""Kept open in the city of 1,000 a day: about what its busiest hour holds."""

Command = dict[str, Any]


class KafkaLoadClient:
    """Writes requests, and measures the delay until each appears in an itinerary."""

    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        self.due_s: dict[tuple[str, str], float] = {}
        self.delays_s: dict[tuple[str, str], float] = {}

    async def send(
        self, topic: Topic, operation: str, *commands: Command, partition: int | None = None
    ) -> None:
        value = json.dumps([{"operation": operation, **command} for command in commands], default=str)
        partition = partition_of(self.broker, topic, operation) if partition is None else partition
        await self.broker.write(topic, partition, operation, value.encode())

    async def request(
        self, operation: str, command: Command, due_s: float, partition: int | None = None
    ) -> None:
        await asyncio.sleep(due_s - time.monotonic())
        self.due_s[operation, command["id"]] = due_s
        await asyncio.shield(self.send("requests", operation, command, partition=partition))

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
