"""The faults that the seeded simulation chooses from, and a stream of orders that they must not disturb."""

import asyncio
import json
from collections import Counter

from dayrunner.archiving.archiver import ArchiveOptions
from dayrunner.archiving.on_kafka import archive_topic
from dayrunner_hosts.kafka.bus import BrokerOutageError
from dayrunner_hosts.kafka.topics import INPUT_TOPICS
from tests.hosts.kafka.live_world import PLANE
from tests.hosts.kafka.memory_broker import now_s
from tests.support.builders import DAY, second

METHODS = {"routing": ("insertion", "nearest", "reoptimize"), "scheduling": ("drive-first", "wait-first")}
STREAM = "stream"


class OrderStream:
    """An outside client of a second, live operation. It changes each order twice, on one partition."""

    def __init__(self, broker, random):
        self._broker, self._random = broker, random
        self.sent = {}
        """The id of the topic that each order went to."""
        self._write("control", 0, type="open", settings=PLANE)

    def send(self):
        partition, key = self._random.randrange(len(self._broker.logs["requests"])), str(len(self.sent))
        self._write("requests", partition, id=key, pickup_x=1, pickup_y=1)
        self._write("requests", partition, type="change", id=key, load=2)
        self._write("requests", partition, type="change", id=key, priority=3)
        self.sent[key] = self._broker.ids["requests"]

    def check(self, state):
        """Only an order whose topic was deleted may be missing."""
        assert sum(tally.requests for tally in state.tallies.values()) == len(state.jobs)
        for key, topic_id in self.sent.items():
            if topic_id == self._broker.ids["requests"]:
                assert (state.jobs[key].request.load, state.jobs[key].request.priority) == ({"": 2}, 3)

    def _write(self, topic, partition, **command):
        self._broker.store(topic, partition, "", json.dumps({"operation": STREAM, **command}).encode())


class Faults:
    """Each takes a running process, which most have no use for."""

    def __init__(self, cluster, random, player, folder):
        self._cluster, self._broker, self._random = cluster, cluster.broker, random
        self._player, self._folder = player, folder
        self._archiving = asyncio.Lock()
        self.happened = Counter()
        self.junk = []

    def choose(self, with_swaps):
        weights = {self.crash: 4, self.scale_out: 3, self.make_topic_again: 2, self.at_the_door: 2}
        others = (self.restart, self.scale_in, self.outage, self.frozen_leader, self.junk_input)
        weights |= dict.fromkeys((*others, self.lose_snapshots, self.add_partition, self.open_transaction), 1)
        weights |= {self.archive: 1, self.swap: 4 * with_swaps}
        [fault] = self._random.choices(list(weights), list(weights.values()))
        self.happened[fault.__name__] += 1
        return fault

    async def crash(self, process):
        process.crash()
        await asyncio.sleep(self._random.choice([0, 1, 12]))
        self._cluster.start(process.name, process.method)

    async def restart(self, process):
        await process.stop()
        self._cluster.start(process.name, process.method)

    async def scale_out(self, process):
        process = self._random.choice([process, *self._cluster.running("intake")[:1]])
        self._cluster.start(process.name, process.method)

    async def scale_in(self, process):
        """A replica takes over some partitions, and then all."""
        new = self._cluster.start(process.name, process.method)
        await asyncio.sleep(self._random.uniform(0, 0.3))
        if process.alive and new.alive:
            await process.stop()

    async def swap(self, _):
        random, cluster = self._random, self._cluster
        role = random.choice(["routing", "routing", "scheduling"])
        old, new = cluster.running(role), cluster.start(role, random.choice(METHODS[role]))
        await asyncio.sleep(random.uniform(0.05, 0.3))
        ending = random.choice(["both stay", "old stops", "new dies"])
        if ending == "new dies" and any(process.alive for process in old):
            new.crash()
        elif ending == "old stops" and new.alive:
            await asyncio.gather(*(process.stop() for process in old if process.alive))

    async def outage(self, _):
        self._broker.down_until_s = now_s() + self._random.uniform(1, 10)

    async def frozen_leader(self, _):
        await self._broker.freeze(
            self._random.randrange(self._broker.partitions), self._random.uniform(5, 25)
        )

    async def junk_input(self, _):
        value = self._random.choice([b"{", json.dumps({"operation": "nowhere", "id": "x"}).encode()])
        partition = self._random.randrange(len(self._broker.logs["requests"]))
        self.junk.append(("requests", partition, self._broker.store("requests", partition, "", value)))

    async def lose_snapshots(self, _):
        self._broker.delete_records("snapshots")

    async def make_topic_again(self, _):
        topic = self._random.choice([*INPUT_TOPICS, "requests", "assignments"])
        self._broker.make_again(topic, partitions=self._random.randint(1, 3))
        self.junk = [each for each in self.junk if each[0] != topic]

    async def add_partition(self, _):
        self._broker.add_partition(self._random.choice([*INPUT_TOPICS, "assignments"]))

    async def open_transaction(self, _):
        topic = self._random.choice(INPUT_TOPICS)
        with self._broker.transaction(topic, self._random.randrange(len(self._broker.logs[topic]))):
            await asyncio.sleep(self._random.uniform(1, 20))

    async def at_the_door(self, _):
        """A courier's own report, beside the simulated ones."""
        state, random = self._player.states["day"], self._random
        carried = [job for job in (state.jobs | state.finished).values() if job.picked_up_at and job.courier]
        if job := random.choice(carried) if carried else None:
            kind = job.reported_kind("delivery" if job.request.delivery else "pickup")
            report = random.choice([{"type": "undo"}, {"type": "failure", "reason": "nobody_there"}])
            whose = {"vehicle_id": state.couriers[job.courier].shift.vehicle_id, "request_id": job.id}
            value = json.dumps({"operation": "day", "kind": kind, **report, **whose})
            self._broker.store("telemetry", 0, "", value.encode())

    async def archive(self, _):
        """Of everything so far. Half the time it is interrupted."""
        bus, self._cluster.may_fall_behind_an_archive = self._broker.client(), True
        delete = bus.delete_before

        async def delete_behind_the_player(topic, partition, offset):
            while self._player.next_offsets()[partition] < offset:
                await asyncio.sleep(0.1)
            await delete(topic, partition, offset)

        bus.delete_before = delete_behind_the_player
        async with self._archiving:
            try:
                async with asyncio.timeout(self._random.choice([60, self._random.uniform(0, 0.1)])):
                    await archive_topic(bus, ArchiveOptions(self._folder, 0, second(30 * DAY)))
            except (TimeoutError, BrokerOutageError):
                bus.crashed = True
