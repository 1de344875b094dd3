"""One tiny day under seeded faults, with no broker. `faults.py` has them.

python -m tests.hosts.kafka.fault_simulation [SEEDS [FIRST_SEED]]
"""

import asyncio
import json
import sys
import tempfile
import time
import traceback
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random
from unittest import mock

import dayrunner
from dayrunner.archiving.day_files import day_files
from dayrunner.progress import silent
from dayrunner.serving.cluster.replay import KafkaReplay, ReplayOptions
from dayrunner_core import fold
from dayrunner_core.itinerary import itinerary_of
from dayrunner_core.settings import SimulationSettings
from dayrunner_hosts.kafka import assignments, fragments
from dayrunner_hosts.kafka.checkpoints import state_at_start
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.logs import configure_logs
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.tasks import first_cause
from tests.hosts.kafka import virtual_time
from tests.hosts.kafka.faults import METHODS, STREAM, Faults, OrderStream
from tests.hosts.kafka.memory_broker import SESSION_S, MemoryBroker, now_s
from tests.hosts.kafka.memory_cluster import SERVICES, Cluster, method_named
from tests.support import days, rules
from tests.support.builders import shift

OPERATION = "day"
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
        if random.random() < 0.3:
            nobody_in = {"simulation": SimulationSettings(failed_attempts=0.4)}
            self.day = replace(self.day, settings=self.day.settings.model_copy(update=nobody_in))
        self.broker = MemoryBroker(random, stalls=random.choice([0, 0.01]), repeats=random.choice([0, 0.1]))

    def run(self):
        with (
            mock.patch.object(fragments, "FRAGMENT_BYTES", self.random.choice([700, 2**19])),
            tempfile.TemporaryDirectory() as self._archive,
        ):
            virtual_time.run(asyncio.wait_for(self._run(), MUST_END_WITHIN_S))
        return self

    async def _run(self):
        async with Cluster(self.broker) as self.cluster:
            for name in self.random.sample([*SERVICES, "intake"], len(SERVICES) + 1):
                if not self.cluster.running(name) or self.random.random() < 0.5:
                    self.cluster.start(name, self.methods.get(name))
            self._journal, copy = await Journal.rebuild(self.broker.client()), SqliteJournal.create(None)
            self._faults = Faults(self.cluster, self.random, self._journal, Path(self._archive))
            self.happened, self._stream = self._faults.happened, OrderStream(self.broker, self.random)
            options = ReplayOptions(
                operation=OPERATION, seed=self.seed, speed=6_000 if self.paced else None, timeout_s=300
            )
            player = KafkaReplay(self._journal, self.day, options, copy, silent)
            async with asyncio.TaskGroup() as self._striking:
                self._journal.observers.append(self._maybe_strike)
                result = await player.play()
                self._journal.observers.clear()
                following = self.cluster.tasks.create_task(self._journal.follow())
            self.entries = [entry for _, entry in copy.entries()]
            copy.close()
            self.broker.stalls = 0
            await asyncio.sleep(max(self.broker.down_until_s - now_s(), 0) + SETTLES_S)
            following.cancel()
            self._check_the_day(result)
            await self._check_the_readers()
            await self._check_the_archive()

    def _maybe_strike(self, entry, change):
        is_under_way = entry.operation == OPERATION and change and not change.state.closed
        if not (is_under_way and STREAM in self._journal.states):
            return
        if self.random.random() < 0.1 and len(self._stream.sent) < 8:
            self._stream.send()
        if self.happened.total() < 5 and self.random.random() < 0.08:
            self._striking.create_task(self._soon(self._faults.choose(self.swaps)))

    async def _soon(self, fault):
        await asyncio.sleep(self.random.uniform(0, 0.03))
        if running := self.cluster.running():
            await fault(self.random.choice(running))
            self._stream.send()

    def _check_the_day(self, result):
        assert not result.fallbacks, result.fallbacks
        assert self.cluster.service_errors == 0
        assert sorted(each.id for each in result.outcomes) == sorted(each.id for each in self.day.requests)
        handed_over = Counter(stop.request_id for stop in result.stops if stop.kind == "delivery")
        assert set(handed_over.values()) <= {1}
        assert all(each.status == "served" for each in result.outcomes if each.id in handed_over)
        if not self.happened["at_the_door"]:  # A report at a wrong moment breaks the rules of driving.
            assert not (faults := rules.faults(self.day, result)), faults
            if not (self.paced or self.happened["swap"] or self.broker.ids["control"] != "first"):
                strategy, waiting = (method_named(role, name) for role, name in self.methods.items())
                assert result.stops == dayrunner.run(self.day, strategy, waiting, seed=self.seed).stops
        self.happened["void plan"] = len(result.void_plans)
        self.happened["failed attempt"] = sum(each.failed_attempts for each in result.outcomes)
        self.happened["forwarded"] = len(self.broker.records("forwarded"))

    async def _check_the_readers(self):
        """Each process that holds the day, a start from the snapshots and a start from nothing all agree."""
        journals = [process.journal for process in self.cluster.running()]
        journals.append(await Journal.rebuild(self.broker.client()))
        self.broker.delete_records("snapshots")
        states = (await Journal.rebuild(self.broker.client())).states
        state = states[OPERATION]
        assert state.finished == fold.rebuild(OPERATION, self.entries).finished
        holders = [journal for journal in journals if journal.holds(OPERATION)]
        assert len(holders) == 1 + len({(each.name, each.method) for each in self.cluster.running()})
        assert all(journal.states[OPERATION] == state for journal in holders)
        self._stream.check(states[STREAM])
        letters = [json.loads(record.value) for record in self.broker.records("dead-letters")]
        assert set(self._faults.junk) <= {
            (each["topic"], each["partition"], each["offset"]) for each in letters
        }
        # A closed operation has no take-overs, so nobody tells the couriers if the last holder is gone.
        if state.claims["scheduling"].deployment in {each.method for each in self.cluster.running()}:
            for vehicle_id in state.shifts_of:
                told = self.broker.latest["assignments", f"{OPERATION}/{vehicle_id}"]
                assert told.decode() == itinerary_of(state, vehicle_id).model_dump_json()

    async def _check_the_archive(self):
        """The files have every entry that the journal has lost."""
        bus, partition = self.broker.client(), self._journal.partition_of(OPERATION)
        start = await state_at_start(bus, partition, (await bus.offset_ranges("journal"))[partition])
        archived = []
        for file in day_files(Path(self._archive, OPERATION)):
            with SqliteJournal.read(file.path) as journal:
                archived += [entry for _, entry in journal.entries()]
        assert archived == self.entries[: len(archived)]
        assert len(archived) >= min(start.state_of(OPERATION).position, len(self.entries))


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
