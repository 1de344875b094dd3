"""The six services on a real broker. The tests share one set of processes, and the last stops them."""

import asyncio
import contextlib
import json
import secrets
import signal
from collections import Counter
from dataclasses import replace

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic

import dayrunner
from dayrunner.scenarios import save
from dayrunner_core.journal import events
from dayrunner_core.journal.codec import encode_entry
from dayrunner_core.model import Request
from dayrunner_hosts.kafka import snapshots
from dayrunner_hosts.kafka.bus import BrokerError, despite_outages
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import partition_of
from dayrunner_hosts.sqlite import SqliteJournal
from deploy.local.processes import SERVICES
from tests.hosts.kafka.clients import (
    admin_of,
    api,
    consume,
    delete_records,
    following,
    logged,
    metric,
    on_broker,
    produce,
    state_of,
    topic_config,
)
from tests.hosts.kafka.live_world import PLANE
from tests.support import builders, days, rules
from tests.support.kafka import eventually, finish, new_stack
from tests.support.paths import ROOT

pytestmark = pytest.mark.kafka

ONE_RECORD_BYTES = 2**20


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    logs = tmp_path_factory.mktemp("logs")
    with new_stack(logs, DAYRUNNER_STRATEGY="reoptimize", DAYRUNNER_SNAPSHOT_EVERY="50") as stack:
        yield stack.start_all()


def noise():
    """Text that does not compress."""
    return secrets.token_hex(100)


@contextlib.contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def opened(stack, operation, couriers=1):
    shifts = [{"type": "shift", "id": f"v{number}", "start_x": 0, "start_y": 0} for number in range(couriers)]
    produce(
        stack,
        "control",
        [{"operation": operation, "commands": [{"type": "open", "settings": PLANE}, *shifts]}],
    )


def close(stack, *operations):
    """Or they would go on through the tests that follow."""
    produce(stack, "control", [{"operation": operation, "type": "close"} for operation in operations])


def request(operation, id, **fields):
    return {
        "operation": operation,
        "id": id,
        "pickup_x": 1,
        "pickup_y": 0,
        "delivery_x": 2,
        "delivery_y": 0,
    } | fields


def test_a_lock_step_replay_gives_the_stops_of_a_run_and_its_export_does_too(stack, tmp_path):
    save(days.mixed_day(3, requests=20), day := tmp_path / "day")
    finish(stack.command("replay", day, "--out", tmp_path / "kafka", "--seed", 7, "--operation", "same"))
    result = dayrunner.run(day, "reoptimize", seed=7, out=tmp_path / "run")
    assert result.summary.served > 5
    for name in ("stops.csv", "outcomes.csv"):
        assert (tmp_path / "kafka" / name).read_text() == (tmp_path / "run" / name).read_text()
    assert {path.name for path in (tmp_path / "kafka").iterdir()} == {
        path.name for path in (tmp_path / "run").iterdir()
    }

    finish(stack.command("export", "--operation", "same", "--out", tmp_path / "export"))
    journal = tmp_path / "export" / "journal.db"
    assert dayrunner.report(journal).stops == result.stops
    assert dayrunner.run(journal, "nearest").summary.requests == result.summary.requests

    again, unknown = (
        stack.command("replay", day, "--out", tmp_path / "again", "--operation", "same"),
        stack.command("export", "--operation", "sane", "--out", tmp_path / "again"),
    )
    assert "'same' exists already" in again.communicate()[0]
    assert "no operation 'sane'; it holds" in unknown.communicate()[0]
    assert (again.returncode, unknown.returncode) == (2, 2)
    assert not (tmp_path / "again").exists()


def test_a_paced_replay_serves_every_request(stack, tmp_path):
    day = replace(days.plain_day(1, requests=6), shifts=(builders.shift("a"), builders.shift("b", 10)))
    save(day, tmp_path / "day")
    finish(stack.command("replay", tmp_path / "day", "--out", tmp_path / "out", "--speed", 6_000))
    result = dayrunner.report(tmp_path / "out" / "journal.db")
    assert result.summary.served == 6
    assert rules.faults(day, result) == []
    assert dayrunner.verify(tmp_path / "day", tmp_path / "out").faults == ()


def test_plain_json_from_kcat_is_dispatched_and_bad_messages_block_nothing(stack):
    opened(stack, "kcat")
    bad = ["{", request("kcat", "typo", due_att="2030-01-01T00:00"), request("nowhere", "lost")]
    produce(stack, "requests", [*bad, request("kcat", "none")], "-p", "0")
    codecs = ["gzip", "snappy", "lz4", "zstd"]
    for partition, codec in enumerate(codecs, 1):
        # Twenty times over, so that there is something to compress.
        produce(
            stack, "requests", [request("kcat", codec)] * 20, "-z", codec, "-p", str(partition), "-k", codec
        )
    produce(stack, "requests", [request("kcat", "none", load=5)], "-p", "0")

    def told():
        mine = [each for each in consume(stack, "assignments") if each["operation"] == "kcat"]
        return mine[-1] if mine else {"stops": []}

    eventually(lambda: len(told()["stops"]) == 10)
    assert Counter(stop["request_id"] for stop in told()["stops"]) == dict.fromkeys(["none", *codecs], 2)

    def in_short(itinerary):
        stops = [(stop["kind"], stop["request_id"]) for stop in itinerary["stops"]]
        return itinerary["itinerary_no"], itinerary["duty"], itinerary["aboard"], stops

    with api(stack, "kcat") as http:
        eventually(lambda: in_short(http.get("/vehicles/v0/itinerary").json()) == in_short(told()))

    def letters():
        return sorted(
            (each for each in consume(stack, "dead-letters") if each["topic"] == "requests"),
            key=lambda each: each["offset"],
        )

    eventually(lambda: len(letters()) == 4)
    assert [letter["code"] for letter in letters()] == ["invalid", "invalid", "unknown", "conflict"]
    assert letters()[0]["message"] == "{"
    assert "did you mean 'due_at'" in letters()[1]["reason"]
    assert state_of(stack, "kcat").tally.requests == 5
    assert metric(stack["intake"], "unreadable_messages_total") == 3
    close(stack, "kcat")


def test_the_api_answers_from_the_journal_and_keeps_quiet_positions_out_of_it(stack):
    with api(stack, "web") as http:
        assert http.put(str(http.base_url).rstrip("/"), json=PLANE).is_success
        assert http.put("/vehicles/v", json={"start_x": 0, "start_y": 0}).is_success
        body = {"id": "a", "pickup_x": 1, "pickup_y": 0}
        assert http.post("/requests", json=body).is_success
        assert http.get("/requests/a").status_code == 200
        assert http.post("/requests", json=body).is_success
        assert http.post("/requests", json=body | {"load": 1}).status_code == 409
        eventually(lambda: http.get("/requests/a").json()["vehicle_id"] == "v")

        position = {"type": "position", "vehicle_id": "v", "x": 0, "y": 0}
        assert http.post("/reports", json=position | {"vehicle_id": "nobody"}).status_code == 404
        before = state_of(stack, "web")
        for _ in range(30):
            assert http.post("/reports", json=position).is_success
        done = {"type": "completion", "vehicle_id": "v", "kind": "pickup", "request_id": "a"}
        assert http.post("/reports", json=done).is_success
        assert http.get("/requests/a").json()["status"] == "served"
        after = state_of(stack, "web")
        assert after.position - before.position < after.now - before.now + 10
    close(stack, "web")


def test_intake_and_routing_replicas_come_and_go_under_a_stream_of_requests(stack):
    operations = [f"many-{number}" for number in range(4)]
    for operation in operations:
        opened(stack, operation, couriers=3)
    sent, last = [], api(stack, operations[-1])

    def send_more():
        batch = [request(operation, f"r{len(sent)}") for operation in operations]
        cancels = [{"operation": each["operation"], "type": "cancel", "id": each["id"]} for each in batch]
        produce(stack, "requests", batch + cancels, "-p", str(len(sent) % 6))
        sent.append(batch[0]["id"])
        # So that a slow machine is sent no more than it can take.
        eventually(lambda: last.get(f"/requests/{sent[-1]}").is_success)

    intake, routing = replicas = [stack.start(name, label=f"second-{name}") for name in ("intake", "routing")]
    eventually(lambda: '"caught up"' in intake.log.read_text(), 480)
    eventually(lambda: send_more() or '"ready"' in intake.log.read_text(), 480)
    routing.wait_until_ready()
    produce(stack, "requests", [request(operation, "kept") for operation in operations])
    for operation in operations:
        with api(stack, operation) as http:
            eventually(lambda http=http: http.get("/requests/kept").json().get("vehicle_id"))
    for replica in replicas:
        replica.process.terminate()
        eventually(lambda replica=replica: send_more() or replica.process.poll() is not None)
        assert replica.wait() == 0

    last.close()

    def states():
        return [
            state for name, state in on_broker(stack, Journal.rebuild).states.items() if name in operations
        ]

    eventually(lambda: all(set(state.finished) == set(sent) for state in states()))
    for state in states():
        assert (state.tally.requests, state.tally.dead_letters) == (len(sent) + 1, 0)
        assert len(state.deployments["routing"]) == 1
    close(stack, *operations)
    assert len(logged(routing, "caught up")[0]["partitions"]) == 3


def test_a_fleet_a_history_and_a_snapshot_larger_than_a_record_go_through(stack, tmp_path):
    fleet = [builders.shift(f"v{n}", n % 20, skills=[noise() for _ in range(4)]) for n in range(2_800)]
    history = [builders.request(noise(), 1, 2, created_at=n % 600 - builders.DAY) for n in range(4_500)]
    save(builders.scenario([builders.request("a", 1, 2)], fleet, [history]), tmp_path / "day")
    for name in ("vehicles.csv", "history/day-01.csv"):
        assert (tmp_path / "day" / name).stat().st_size > ONE_RECORD_BYTES
    finish(stack.command("replay", tmp_path / "day", "--out", tmp_path / "out", "--operation", "large"))
    assert stack["forecasting"].stop() == 0
    stack["forecasting"].start()

    async def from_the_snapshot_alone(broker):
        partition = partition_of(broker, "journal", "large")
        return await snapshots.load(broker, partition, (await broker.offset_ranges("snapshots"))[partition])

    partition_state = on_broker(stack, from_the_snapshot_alone)
    assert len(partition_state.encode()) > ONE_RECORD_BYTES
    state = partition_state.states["large"]
    assert (len(state.couriers), state.tally.served) == (len(fleet), 1)
    assert sum(slot.per_day for slot in state.forecast.slots) == len(history)


def test_an_entry_larger_than_a_record_goes_through(stack):
    past = tuple(Request(id=noise(), created_at=0, pickup=(0, 0)) for _ in range(3_000))
    opening = events.OperationOpened(
        at=builders.second(0), settings=builders.settings(), clock="paced", simulated=False, seed=0
    )
    happened = (opening, events.HistoryRecorded(requests=past), events.OperationClosed())
    entry = events.Entry(operation="one-entry", source="test", sequence=0, events=happened)
    assert len(encode_entry(entry)) > ONE_RECORD_BYTES

    async def append(broker):
        async with following(await Journal.rebuild(broker)) as journal:
            await journal.append(entry)

    on_broker(stack, append)
    assert tuple(state_of(stack, "one-entry").unlearned) == past
    with api(stack, "one-entry") as http:
        eventually(lambda: http.post("/requests", json={"id": "a"}).status_code == 409)


def test_with_every_snapshot_deleted_the_rebuilt_state_is_equal(stack, tmp_path):
    opened(stack, "rebuilt")
    produce(stack, "requests", [request("rebuilt", "a"), request("rebuilt", "b", load_litres=2)])
    eventually(lambda: len(state_of(stack, "rebuilt").jobs) == 2)
    assert stack["forecasting"].wait_until_ready().stop() == 0

    async def compare(broker):
        held = await broker.offset_ranges("snapshots")
        partition = partition_of(broker, "journal", "rebuilt")
        assert "rebuilt" in (await snapshots.load(broker, partition, held[partition])).states
        quick = await Journal.rebuild(broker)
        await delete_records(
            stack, "snapshots", {number: offsets.stop for number, offsets in enumerate(held)}
        )
        assert not any(await broker.offset_ranges("snapshots"))
        slow = await Journal.rebuild(broker)
        # Live operations tick on, so compare at a moment when both have folded the same records.
        async with following(quick), following(slow):
            while quick.next_offsets() != slow.next_offsets():
                await asyncio.sleep(0.05)
            assert quick.states == slow.states
            assert [each.closed for each in quick.partition_states.values()] == [
                each.closed for each in slow.partition_states.values()
            ]

    on_broker(stack, compare)
    stack["forecasting"].start()


def test_an_archived_day_reads_as_before_and_a_start_needs_neither_it_nor_a_snapshot(tmp_path):
    with new_stack(tmp_path / "logs") as own:
        dayrunner.run(days.plain_day(1, requests=4), "insertion", out=tmp_path / "run")
        with SqliteJournal.read(tmp_path / "run" / "journal.db") as journal:
            *entries, closing = (entry for _, entry in journal.entries())

        async def append(broker, entries):
            async with following(await Journal.rebuild(broker)) as journal:
                for entry in entries:
                    await journal.append(entry)

        on_broker(own, lambda broker: append(broker, entries))
        before = state_of(own, closing.operation)
        assert f"journal: {len(entries)}" in finish(own.command("archive", "--out", tmp_path / "archive"))
        assert sum(map(len, on_broker(own, lambda broker: broker.offset_ranges("journal")))) == 1
        assert state_of(own, closing.operation) == before
        on_broker(own, lambda broker: append(broker, [closing]))
        finish(own.command("export", "--out", tmp_path / "export"))
    assert (
        dayrunner.report(tmp_path / "archive").stops
        == dayrunner.report(tmp_path / "run" / "journal.db").stops
    )
    assert dayrunner.report(tmp_path / "export" / "journal.db").summary.strategy == "insertion"


def test_a_topic_that_is_made_again_gets_another_id_and_unsafe_settings_are_refused(tmp_path):
    own = new_stack(tmp_path)
    name = f"{own.prefix}.requests"

    async def make_again(broker):
        for policy in ("delete", "compact"):
            old = broker.topics["requests"]
            async with admin_of(own) as admin:
                await admin.delete_topics([name])
                await admin.create_topics([NewTopic(name, 2, 1, topic_configs={"cleanup.policy": policy})])
            while broker.topics["requests"] == old:
                await despite_outages(broker.refresh)
            assert (broker.topics["requests"].id != old.id, broker.topics["requests"].partition_count) == (
                True,
                2,
            )

    with pytest.raises(BrokerError, match=f"topic {name} has cleanup.policy=compact"):
        on_broker(own, make_again)


def test_a_producer_that_the_broker_no_longer_follows_is_replaced(tmp_path):
    async def write_twice(broker):
        first = await broker.write("dead-letters", 0, "", b"1")
        partition = TopicPartition(broker.connection.name("dead-letters"), 0)
        broker._writer._producer._txn_manager.increment_sequence_number(partition, 5)  # As a lost batch does.
        return first, await broker.write("dead-letters", 0, "", b"2")

    assert on_broker(new_stack(tmp_path), write_twice) == (0, 1)


def test_topics_keep_what_they_should(stack):
    journal, assignments = (topic_config(stack, topic) for topic in ("journal", "assignments"))
    assert (journal["cleanup.policy"], journal["retention.ms"]) == ("delete", "-1")
    assert assignments["cleanup.policy"] == "compact"


def test_a_swap_in_mid_day_loses_nothing_and_a_new_router_that_dies_stops_nothing(stack, tmp_path):
    """Processes are paused to fix the order of events, however slow the machine is."""
    save(day := days.plain_day(5, requests=16), tmp_path / "day")
    assert stack["routing"].stop() == 0
    held = ("--strategy", "tests.hosts.kafka.held_strategy:Held", "--set", f"folder={tmp_path}")
    old = stack.start("routing", *held, label="old", PYTHONPATH=str(ROOT)).wait_until_ready()
    new = stack.start("routing", label="new", DAYRUNNER_STRATEGY="nearest").wait_until_ready()
    (tmp_path / "hold").touch()
    with paused(new.process):
        replay = stack.command("replay", tmp_path / "day", "--out", tmp_path / "out", "--operation", "swap")
        eventually((tmp_path / "holding").exists, 480)
        replay.send_signal(signal.SIGSTOP)
        aboard = {
            job.id: job.courier for job in state_of(stack, "swap").jobs.values() if job.status == "aboard"
        }
        # The old router's search on this operation holds up no other.
        opened(stack, "meanwhile")
        produce(stack, "requests", [request("meanwhile", "a")])
        with api(stack, "meanwhile") as http:
            eventually(lambda: http.get("/requests/a").json().get("vehicle_id"))
    try:
        eventually(lambda: state_of(stack, "swap").strategy == "nearest")
        (tmp_path / "hold").unlink()
        eventually(lambda: state_of(stack, "swap").tally.void_plans)
        stack.start("scheduling", label="waiting", DAYRUNNER_WAITING="drive-first")
        eventually(lambda: state_of(stack, "swap").claims["scheduling"].method == "drive-first", 480)
        new.kill()
    finally:
        replay.send_signal(signal.SIGCONT)
    finish(replay)

    result = dayrunner.report(tmp_path / "out" / "journal.db")
    takeovers = [(each.role, each.method) for each in result.takeovers]
    assert takeovers[2:] == [("routing", "nearest"), ("scheduling", "drive-first"), ("routing", held[1])]
    assert [(plan.method, "is not in charge" in plan.cause) for plan in result.void_plans] == [
        (held[1], True)
    ]
    assert result.summary.served == len(day.requests)
    assert aboard
    assert aboard == {
        stop.request_id: stop.shift
        for stop in result.stops
        if stop.kind == "delivery" and stop.request_id in aboard
    }
    assert rules.faults(day, result) == []
    assert dayrunner.verify(tmp_path / "day", tmp_path / "out").faults == ()
    assert (old.stop(), stack["waiting"].stop()) == (0, 0)
    stack["routing"].start()


def test_each_service_answers_its_probes_logs_json_and_stops_cleanly(stack):
    for name in SERVICES:
        process = stack[name].wait_until_ready()
        assert process.get("/healthz") == "ok\n"
        assert metric(process, "rebuild_seconds") > 0
        assert metric(process, "service_errors_total") == 0
    stack.stop()
    for name in SERVICES:
        lines = [json.loads(line) for line in stack[name].log.read_text().splitlines()]
        assert (stack[name].wait(), lines[-1]["event"], lines[-1]["service"]) == (0, "stopped", name)
        assert [line for line in lines if line["level"] == "error"] == []
