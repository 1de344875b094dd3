"""One tiny day under seeded crashes, repeats, delays, outages and swaps, with no broker.

python -m tests.hosts.kafka.fault_simulation [SEEDS [FIRST_SEED]]
"""

import asyncio
import json
import sys
import time
import traceback
from collections import Counter
from dataclasses import replace
from random import Random
from unittest import mock

import dayrunner
from dayrunner.progress import silent
from dayrunner.serving.cluster.replay import KafkaReplay, ReplayOptions
from dayrunner_core import fold
from dayrunner_core.itinerary import itinerary_of
from dayrunner_hosts.kafka import assignments, fragments
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.logs import configure_logs
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.tasks import first_cause
from tests.hosts.kafka import virtual_time
from tests.hosts.kafka.memory_broker import SESSION_S, MemoryBroker
from tests.hosts.kafka.memory_cluster import SERVICES, Cluster, method_named
from tests.support import days, rules
from tests.support.builders import shift

OPERATION = "day"
METHODS = {"routing": ("insertion", "nearest", "reoptimize"), "scheduling": ("drive-first", "wait-first")}
MUST_END_WITHIN_S = 3_600
SETTLES_S = SESSION_S + assignments.HAND_OVER_S + 3


class Trial:
    def __init__(self, seed):
        self.seed, self.random = seed, Random(seed)
        random = self.random
        self.paced, self.swaps = random.random() < 0.25, random.random() < 0.5
        self.methods = {role: random.choice(names) for role, names in METHODS.items()}
        if self.paced:
            # The clock does not wait for a service that is down, so no shift may end.
            day = days.plain_day(seed, requests=3)
            self.day = replace(day, shifts=(shift("v0", (10, 10)), shift("v1", (5, 5), capacity=2)))
        elif random.random() < 0.6:
            self.day = days.plain_day(seed, requests=3, vehicles=2)
        else:
            self.day = days.mixed_day(seed, requests=3, vehicles=2, noisy=False)
        self.broker = MemoryBroker(random, stalls=random.choice([0, 0.01]), repeats=random.choice([0, 0.1]))
        self.happened = Counter()
        self._junk = []

    def run(self):
        with mock.patch.object(fragments, "FRAGMENT_BYTES", self.random.choice([700, 2**19])):
            virtual_time.run(asyncio.wait_for(self._run(), MUST_END_WITHIN_S))
        return self

    async def _run(self):
        async with Cluster(self.broker) as self.cluster:
            for name in self.random.sample(SERVICES, len(SERVICES)):
                self.cluster.start(name, self.methods.get(name))
            journal, copy = await Journal.rebuild(self.broker.client()), SqliteJournal.create(None)
            options = ReplayOptions(
                operation=OPERATION, seed=self.seed, speed=6_000 if self.paced else None, timeout_s=300
            )
            player = KafkaReplay(journal, self.day, options, copy, silent)
            async with asyncio.TaskGroup() as self._faults:
                journal.observers.append(self._maybe_strike)
                result = await player.play()
            self.entries = [entry for _, entry in copy.entries()]
            copy.close()
            self.broker.stalls = 0
            await asyncio.sleep(
                max(self.broker.down_until_s - asyncio.get_running_loop().time(), 0) + SETTLES_S
            )
            self._check_the_day(result)
            await self._check_the_readers()

    def _maybe_strike(self, entry, change):
        if change and not change.state.closed and self.happened.total() < 5 and self.random.random() < 0.08:
            faults = [self._crash] * 4 + [self._restart, self._scale_out, self._outage, self._junk_input]
            fault = self.random.choice([*faults, self._lose_snapshots] + [self._swap] * 4 * self.swaps)
            self.happened[fault.__name__.strip("_")] += 1
            self._faults.create_task(self._soon(fault))

    async def _soon(self, fault):
        await asyncio.sleep(self.random.uniform(0, 0.03))
        if running := self.cluster.running():
            await fault(self.random.choice(running))

    async def _crash(self, process):
        process.crash()
        await asyncio.sleep(self.random.choice([0, 1, 12]))
        self.cluster.start(process.name, process.method)

    async def _restart(self, process):
        await process.stop()
        self.cluster.start(process.name, process.method)

    async def _scale_out(self, process):
        self.cluster.start(process.name, process.method)

    async def _swap(self, _):
        role = self.random.choice(["routing", "routing", "scheduling"])
        old, new = self.cluster.running(role), self.cluster.start(role, self.random.choice(METHODS[role]))
        await asyncio.sleep(self.random.uniform(0.05, 0.3))
        ending = self.random.choice(["both stay", "old stops", "new dies"])
        if ending == "new dies" and any(process.alive for process in old):
            new.crash()
        elif ending == "old stops" and new.alive:
            await asyncio.gather(*(process.stop() for process in old if process.alive))

    async def _outage(self, _):
        self.broker.down_until_s = asyncio.get_running_loop().time() + self.random.uniform(1, 10)

    async def _junk_input(self, _):
        value = self.random.choice([b"{", json.dumps({"operation": "nowhere", "id": "x"}).encode()])
        partition = self.random.randrange(self.broker.partitions)
        self._junk.append(("requests", partition, self.broker.store("requests", partition, "", value)))

    async def _lose_snapshots(self, _):
        self.broker.delete_records("snapshots")

    def _check_the_day(self, result):
        assert not (faults := rules.faults(self.day, result)), faults
        assert not result.fallbacks, result.fallbacks
        assert self.cluster.service_errors == 0
        if not (self.paced or self.happened["swap"]):
            strategy, waiting = (method_named(role, name) for role, name in self.methods.items())
            assert result.stops == dayrunner.run(self.day, strategy, waiting, seed=self.seed).stops
        self.happened["void plan"] = len(result.void_plans)

    async def _check_the_readers(self):
        """Every process, a start from the snapshots and a start from nothing all agree."""
        journals = [process.journal for process in self.cluster.running()]
        journals.append(await Journal.rebuild(self.broker.client()))
        self.broker.delete_records("snapshots")
        state = (await Journal.rebuild(self.broker.client())).states[OPERATION]
        assert state.finished == fold.rebuild(OPERATION, self.entries).finished
        for journal in journals:
            assert journal.states[OPERATION] == state
        letters = [json.loads(record.value) for record in self.broker.records("dead-letters")]
        assert set(self._junk) <= {(each["topic"], each["partition"], each["offset"]) for each in letters}
        # A closed operation has no take-overs, so nobody tells the couriers if the last holder is gone.
        if state.claims["scheduling"].deployment in {each.method for each in self.cluster.running()}:
            for vehicle_id in state.shifts_of:
                told = self.broker.latest["assignments", f"{OPERATION}/{vehicle_id}"]
                assert told.decode() == itinerary_of(state, vehicle_id).model_dump_json()


def main(seeds="1000", first_seed="0"):
    configure_logs("simulation", "error")
    happened, failed = Counter(), []
    for seed in range(int(first_seed), int(first_seed) + int(seeds)):
        try:
            happened += Trial(seed).run().happened
        except Exception as error:
            failed.append(seed)
            print(f"Seed {seed}:", *traceback.format_exception(first_cause(error)))
    print(f"{seeds} seeds in {time.process_time():.0f} CPU seconds: {dict(happened.most_common())}")
    return f"failed seeds: {failed}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
