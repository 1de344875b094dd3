"""A broker in memory that delays, repeats and loses what a real one, its network and its clients may."""

import asyncio
import contextlib
from collections import defaultdict
from random import Random

from dayrunner_hosts.kafka.bus import (
    BrokerOutageError,
    OffsetGoneError,
    PartitionGoneError,
    Record,
    TopicInfo,
)
from dayrunner_hosts.kafka.topics import CONFIGS

SESSION_S = 6
CLOSING_S = 0.02
"""A real reader takes a moment to close, during which its caller can be cancelled."""


def now_s():
    return asyncio.get_running_loop().time()


class MemoryBroker:
    def __init__(self, random=None, partitions=2, stalls=0.0, repeats=0.0):
        """`stalls` and `repeats` are the chances that one record meets with each."""
        self.random, self.partitions = random or Random(0), partitions
        self.stalls, self.repeats = stalls, repeats
        self.logs = {topic: [[] for _ in range(partitions)] for topic in CONFIGS}
        self.first_offsets = {topic: [0] * partitions for topic in CONFIGS}
        self.ids = dict.fromkeys(CONFIGS, "first")
        self.latest = {}
        """What compaction would leave, by topic and key."""
        self.groups, self.generations, self.commits = defaultdict(dict), defaultdict(int), {}
        self.down_until_s = 0
        self.frozen_until_s = defaultdict(float)
        """By the number of the partitions whose leader answers nothing."""
        self.open_transactions = {}
        self.readers = defaultdict(dict)

    def client(self):
        return Client(self)

    def topics(self):
        return {topic: TopicInfo(self.ids[topic], len(logs)) for topic, logs in self.logs.items()}

    def committed(self, topic, partition):
        commit = self.commits.get((topic, partition))
        return commit.offset if commit else 0

    def delay_s(self, partition=None):
        outage_s = max(self.down_until_s, self.frozen_until_s[partition], now_s()) - now_s()
        stalls = self.random.random() < self.stalls
        return outage_s + (self.random.uniform(0, 2) if stalls else self.random.uniform(0.001, 0.01))

    def store(self, topic, partition, key, value, headers=()):
        log = self.logs[topic][partition]
        log.append(
            Record(topic, partition, len(log), value or b"", tuple(headers), round(1000 * now_s()), key or "")
        )
        self.latest[topic, key] = value
        self.wake_readers(topic)
        return len(log) - 1

    def wake_readers(self, topic):
        for news in self.readers[topic]:
            news.set()

    def records(self, topic):
        return [record for log in self.logs[topic] for record in log]

    def delete_records(self, topic):
        self.first_offsets[topic] = [len(log) for log in self.logs[topic]]

    def make_again(self, topic, partitions=None):
        """Commits for the old topic stay, as they do on a real broker if they are sent late."""
        count = partitions or len(self.logs[topic])
        self.logs[topic], self.first_offsets[topic] = [[] for _ in range(count)], [0] * count
        self.ids[topic] += "+"
        self.latest = {key: value for key, value in self.latest.items() if key[0] != topic}
        self.open_transactions = {key: at for key, at in self.open_transactions.items() if key[0] != topic}
        self.wake_readers(topic)
        self.rebalance("intake")

    def add_partition(self, topic):
        self.logs[topic].append([])
        self.first_offsets[topic].append(0)
        self.rebalance("intake")

    @contextlib.contextmanager
    def transaction(self, topic, partition):
        """Nothing that is written meanwhile can be read until it ends."""
        self.open_transactions.setdefault((topic, partition), len(self.logs[topic][partition]))
        yield
        self.open_transactions.pop((topic, partition), None)
        self.wake_readers(topic)

    async def freeze(self, partition, seconds):
        self.frozen_until_s[partition] = now_s() + seconds
        await asyncio.sleep(seconds + 0.001)
        for topic in CONFIGS:
            self.wake_readers(topic)

    def rebalance(self, group):
        """Each member hears in its own time, so two may think that they hold one partition."""
        members = self.groups[group]
        self.generations[group] += 1
        for index, member in enumerate(members.values()):
            share = frozenset(
                (topic, number)
                for topic in member.topics
                for number in range(index, len(self.logs[topic]), len(members))
            )
            member.client.in_order(group, None, member.hear, self.generations[group], share)


class Member:
    def __init__(self, client, group, on_assign, topics):
        self.client, self.topics = client, topics
        self._broker, self._group, self._on_assign, self._generation = client.broker, group, on_assign, None

    def hear(self, generation, share):
        if not self.client.crashed and self.client in self._broker.groups[self._group]:
            self._generation = generation
            self._on_assign(share)

    async def committed(self, partitions):
        await self.client.ask()
        return {each: self._broker.commits[each] for each in partitions if each in self._broker.commits}

    async def commit(self, commits):
        is_current = self._generation == self._broker.generations[self._group]
        if is_taken := is_current and not self.client.crashed and now_s() >= self._broker.down_until_s:
            self._broker.commits |= commits
        return is_taken


class Client:
    """The `Bus` of one process."""

    def __init__(self, broker):
        self.broker, self.topics = broker, broker.topics()
        self.crashed = False
        self._due_s = defaultdict(float)

    def in_order(self, queue, partition, action, *arguments):
        self._due_s[queue] = max(self._due_s[queue] + 1e-6, now_s() + self.broker.delay_s(partition))
        asyncio.get_running_loop().call_at(self._due_s[queue], action, *arguments)

    async def refresh(self):
        await self.ask()
        self.topics = self.broker.topics()

    async def write(self, topic, partition, key, value, headers=()):
        broker, loop = self.broker, asyncio.get_running_loop()
        stored, record = loop.create_future(), (topic, partition, key, value, headers)

        def store():
            return broker.store(*record) if partition < len(broker.logs[topic]) else None

        def arrive():
            # What a crashed process had sent may still arrive, up to the first record that is lost.
            if self.crashed and broker.random.random() < 0.5:
                self._due_s[topic, partition] = None
            if self._due_s[topic, partition] is None:
                return
            offset = store()
            if topic in ("journal", "telemetry", "forwarded") and broker.random.random() < broker.repeats:
                loop.call_later(broker.delay_s(), store)
            if not stored.done():
                stored.set_result(offset)

        if not self.crashed:
            self.in_order((topic, partition), partition, arrive)
        if (offset := await stored) is None:
            raise PartitionGoneError(f"topic {topic} has no partition {partition}")
        return offset

    async def offset_ranges(self, topic, readable=False):
        broker, numbers = self.broker, range(self.topics[topic].partition_count)
        await self.ask()
        if len(numbers) > len(broker.logs[topic]) or any(broker.frozen_until_s[n] > now_s() for n in numbers):
            raise BrokerOutageError("a partition has no leader")
        ends = broker.open_transactions if readable else {}
        return [
            range(broker.first_offsets[topic][n], ends.get((topic, n), len(broker.logs[topic][n])))
            for n in numbers
        ]

    async def read(self, topic, offsets, on_idle=None):
        """By name, as the real client does, so it goes on into a topic that was made again."""
        broker, offsets, news = self.broker, dict(offsets), asyncio.Event()
        broker.readers[topic][news] = None
        try:
            while True:
                await asyncio.sleep(broker.delay_s())
                news.clear()
                for partition, offset in offsets.items():
                    if partition >= len(broker.logs[topic]) or broker.frozen_until_s[partition] > now_s():
                        continue
                    log = broker.logs[topic][partition]
                    if not broker.first_offsets[topic][partition] <= offset <= len(log):
                        raise OffsetGoneError(f"a gap in {topic}")
                    if batch := log[offset : broker.open_transactions.get((topic, partition))]:
                        offsets[partition] += len(batch)
                        yield batch
                await news.wait()
        finally:
            del broker.readers[topic][news]
            if topic != "journal":
                await asyncio.sleep(CLOSING_S)

    async def delete_before(self, topic, partition, offset):
        await self.ask()
        self.broker.first_offsets[topic][partition] = offset

    @contextlib.asynccontextmanager
    async def membership(self, group, on_assign, topics=("journal",), on_revoke=None):
        member = self.broker.groups[group][self] = Member(self, group, on_assign, topics)
        self.broker.rebalance(group)
        try:
            yield member
        finally:
            if self.crashed:
                asyncio.get_running_loop().call_later(SESSION_S, self._leave, group)
            else:
                self._leave(group)

    async def active_groups(self):
        await self.ask()
        return {group for group, members in self.broker.groups.items() if members}

    async def ask(self):
        await asyncio.sleep(0.001)
        if now_s() < self.broker.down_until_s:
            raise BrokerOutageError("the broker is down")

    def _leave(self, group):
        del self.broker.groups[group][self]
        self.broker.rebalance(group)
