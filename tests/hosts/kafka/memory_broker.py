"""A broker in memory that delays, repeats and loses what a real one, its network and its clients may."""

import asyncio
import contextlib
from collections import defaultdict
from random import Random

from dayrunner_hosts.kafka.bus import BrokerError, Record
from dayrunner_hosts.kafka.topics import CONFIGS

SESSION_S = 6


class MemoryBroker:
    def __init__(self, random=None, partitions=2, stalls=0.0, repeats=0.0):
        """`stalls` and `repeats` are the chances that one record meets with each."""
        self.random, self.partitions = random or Random(0), partitions
        self.stalls, self.repeats = stalls, repeats
        self.logs = {topic: [[] for _ in range(partitions)] for topic in CONFIGS}
        self.first_offsets = {topic: [0] * partitions for topic in CONFIGS}
        self.latest = {}
        """What compaction would leave, by topic and key."""
        self.groups = defaultdict(dict)
        self.down_until_s = 0
        self.readers = defaultdict(dict)

    def client(self):
        return Client(self)

    def delay_s(self):
        outage_s = max(self.down_until_s - asyncio.get_running_loop().time(), 0)
        stalls = self.random.random() < self.stalls
        return outage_s + (self.random.uniform(0, 2) if stalls else self.random.uniform(0.001, 0.01))

    def store(self, topic, partition, key, value, headers=()):
        log, now_ms = self.logs[topic][partition], round(1000 * asyncio.get_running_loop().time())
        log.append(Record(topic, partition, len(log), value or b"", tuple(headers), now_ms, key or ""))
        self.latest[topic, key] = value
        for news in self.readers[topic]:
            news.set()
        return len(log) - 1

    def records(self, topic):
        return [record for log in self.logs[topic] for record in log]

    def delete_records(self, topic):
        self.first_offsets[topic] = [len(log) for log in self.logs[topic]]

    def rebalance(self, group):
        """Each member hears in its own time, so two may think that they hold one partition."""
        members = self.groups[group]
        for index, (client, on_share) in enumerate(members.items()):
            share = frozenset(range(index, self.partitions, len(members)))
            client.in_order(group, client.hear, group, on_share, share)


class Client:
    """The `Bus` of one process."""

    def __init__(self, broker):
        self.broker = broker
        self.crashed = False
        self._due_s = defaultdict(float)

    def in_order(self, queue, action, *arguments):
        loop = asyncio.get_running_loop()
        self._due_s[queue] = max(self._due_s[queue] + 1e-6, loop.time() + self.broker.delay_s())
        loop.call_at(self._due_s[queue], action, *arguments)

    def partition_count(self, topic):
        return self.broker.partitions

    async def write(self, topic, partition, key, value, headers=()):
        broker, loop = self.broker, asyncio.get_running_loop()
        stored, record = loop.create_future(), (topic, partition, key, value, headers)

        def arrive():
            # What a crashed process had sent may still arrive, up to the first record that is lost.
            if self.crashed and broker.random.random() < 0.5:
                self._due_s[topic, partition] = None
            if self._due_s[topic, partition] is None:
                return
            offset = broker.store(*record)
            if topic in ("journal", "telemetry") and broker.random.random() < broker.repeats:
                loop.call_later(broker.delay_s(), broker.store, *record)
            if not stored.done():
                stored.set_result(offset)

        if not self.crashed:
            self.in_order((topic, partition), arrive)
        return await stored

    async def offset_ranges(self, topic):
        await self._ask()
        broker = self.broker
        return [
            range(first, len(log))
            for first, log in zip(broker.first_offsets[topic], broker.logs[topic], strict=True)
        ]

    async def read(self, topic, offsets):
        broker, offsets, news = self.broker, dict(offsets), asyncio.Event()
        broker.readers[topic][news] = None
        try:
            while True:
                await asyncio.sleep(broker.delay_s())
                news.clear()
                for partition, offset in offsets.items():
                    if batch := broker.logs[topic][partition][offset:]:
                        offsets[partition] += len(batch)
                        yield batch
                await news.wait()
        finally:
            del broker.readers[topic][news]

    @contextlib.asynccontextmanager
    async def membership(self, group, on_share):
        self.broker.groups[group][self] = on_share
        self.broker.rebalance(group)
        try:
            yield
        finally:
            if self.crashed:
                asyncio.get_running_loop().call_later(SESSION_S, self._leave, group)
            else:
                self._leave(group)

    def hear(self, group, on_share, share):
        if not self.crashed and self in self.broker.groups[group]:
            on_share(share)

    async def active_groups(self):
        await self._ask()
        return {group for group, members in self.broker.groups.items() if members}

    def _leave(self, group):
        del self.broker.groups[group][self]
        self.broker.rebalance(group)

    async def _ask(self):
        await asyncio.sleep(0.001)
        if asyncio.get_running_loop().time() < self.broker.down_until_s:
            raise BrokerError("the broker is down")
