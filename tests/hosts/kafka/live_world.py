"""For tests of one mechanism of the host, on the broker in memory and in virtual time."""

import asyncio
import functools
import inspect
import json

from dayrunner_hosts.kafka.journal import Journal
from tests.hosts.kafka import virtual_time
from tests.hosts.kafka.memory_broker import MemoryBroker
from tests.hosts.kafka.memory_cluster import Cluster

PLANE = {"travel": {"model": "euclidean", "speed_kmh": 60}}


class World:
    def __init__(self, cluster, journal):
        self.cluster, self.broker, self.journal = cluster, cluster.broker, journal
        self.start = cluster.start
        self.events = []
        """All that took effect, with the operation."""
        journal.observers.append(self._note)

    def write(self, topic, value, partition=0):
        """As an outside client would, to any partition."""
        data = value if isinstance(value, bytes) else json.dumps(value).encode()
        return self.broker.store(topic, partition, "", data)

    def open(self, operation="city"):
        courier = {"type": "shift", "id": "v", "start_x": 0, "start_y": 0}
        self.write(
            "control", {"operation": operation, "commands": [{"type": "open", "settings": PLANE}, courier]}
        )

    def request(self, id, operation="city", partition=0, **fields):
        places = {"pickup_x": 1, "pickup_y": 0, "delivery_x": 2, "delivery_y": 0}
        return self.write("requests", {"operation": operation, "id": id, **places, **fields}, partition)

    def state(self, operation="city"):
        return self.journal.state_of(operation)

    def dead_letters(self):
        return [json.loads(record.value) for record in self.broker.records("dead-letters")]

    def routers(self):
        """Who has claimed routing, in order."""
        return [
            event.method for _, event in self.events if event.type == "claimed" and event.role == "routing"
        ]

    async def until(self, condition, within_s=60):
        """Returns the seconds that it took."""
        loop = asyncio.get_running_loop()
        began_s = loop.time()
        while not condition():
            assert loop.time() - began_s < within_s, f"still false after {within_s} s"
            await asyncio.sleep(0.02)
        return loop.time() - began_s

    async def dispatched(self, id, operation="city", within_s=60):
        def told():
            job = self.state(operation).jobs.get(id)
            return job is not None and job.told is not None

        return await self.until(told, within_s)

    def _note(self, entry, change):
        self.events += [(entry.operation, event) for event in change.events] if change else []


def in_a_world(test):
    """Runs `async def test(world, *fixtures)`."""

    async def run(**fixtures):
        broker = MemoryBroker()
        journal = await Journal.rebuild(broker.client())
        async with Cluster(broker) as cluster:
            following = cluster.tasks.create_task(journal.follow())
            await test(World(cluster, journal), **fixtures)
            following.cancel()

    @functools.wraps(test)
    def blocking(**fixtures):
        virtual_time.run(run(**fixtures))

    blocking.__signature__ = inspect.Signature(list(inspect.signature(test).parameters.values())[1:])
    del blocking.__wrapped__
    return blocking
