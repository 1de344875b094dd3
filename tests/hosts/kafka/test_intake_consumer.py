"""Intake's host: order, repeats and dead letters."""

import asyncio

from dayrunner_hosts.kafka.intake import pending
from dayrunner_intake import Intake
from tests.hosts.kafka.live_world import in_a_world


@in_a_world
async def test_a_request_that_is_read_before_its_operation_opens_still_counts(world):
    world.start("intake")
    world.request("early", partition=1)
    await asyncio.sleep(1)
    world.open()
    await world.until(lambda: "early" in world.state().jobs)
    assert world.dead_letters() == []


@in_a_world
async def test_a_message_for_an_unknown_operation_holds_up_nothing_and_is_buried_with_a_hint(world):
    world.open()
    world.start("intake")
    await world.until(lambda: world.state().opened)
    offset = world.request("lost", operation="cty")
    world.request("fine")
    await world.until(lambda: "fine" in world.state().jobs, within_s=0.5)
    await asyncio.sleep(1.5)
    assert world.broker.committed("requests", 0) == offset
    await world.until(world.dead_letters)
    [letter] = world.dead_letters()
    assert letter["reason"] == "operation 'cty' is not open; did you mean 'city'?"
    assert (letter["code"], letter["topic"], letter["offset"]) == ("unknown", "requests", offset)
    await world.until(lambda: world.broker.committed("requests", 0) == offset + 2)


@in_a_world
async def test_a_backlog_is_merged_and_each_refusal_names_its_own_record(world):
    world.open()
    for number in range(500):
        world.request(f"r{number}")
    conflicting = world.request("r499", load=2)
    world.request("r499")
    world.start("intake")
    await world.until(lambda: world.broker.committed("requests", 0) == 502)
    assert len(world.state().jobs) == world.state().tally.requests == 500
    assert len(world.broker.records("journal")) < 10
    assert [(each["code"], each["offset"], each["index"]) for each in world.dead_letters()] == [
        ("conflict", conflicting, 0)
    ]


@in_a_world
async def test_a_merged_backlog_ends_as_it_would_one_message_at_a_time(world):
    def script(operation):
        cancel, report = (
            {"operation": operation, "type": "cancel"},
            {"operation": operation, "vehicle_id": "v"},
        )
        for name in "abc":
            yield world.request(name, operation)
        for name in ("a", "a", "nobody"):
            yield world.write("requests", cancel | {"id": name})
        yield world.request("a", operation)
        yield world.request("b", operation, load=1)
        for kind in ("pickup", "pickup", "delivery"):
            yield world.write("telemetry", report | {"type": "completion", "kind": kind, "request_id": "b"})

    world.open("merged"), world.open("single")
    for _ in script("merged"):
        await asyncio.sleep(0.01)
    world.start("intake")
    for _ in script("single"):
        await asyncio.sleep(0.1)

    def ending(operation):
        state = world.state(operation)
        refused = [each["reason"] for each in world.dead_letters() if each["operation"] == operation]
        return {key: job.status for key, job in (state.jobs | state.finished).items()}, refused

    assert ending("merged") == ending("single")
    assert ending("merged")[0] == {"a": "cancelled", "b": "served", "c": "waiting"}
    assert world.state("merged").position < world.state("single").position / 2


@in_a_world
async def test_a_backlog_is_read_in_the_order_of_writing_across_partitions(world):
    world.open()
    world.request("a", partition=1)
    await asyncio.sleep(0.1)
    world.write("requests", {"operation": "city", "type": "cancel", "id": "a"}, partition=0)
    world.start("intake")
    await world.until(lambda: "a" in world.state().finished)
    assert world.state().finished["a"].status == "cancelled"


@in_a_world
async def test_input_that_is_read_again_is_not_judged_again(world):
    world.open()
    world.request("a")
    world.write("requests", {"operation": "city", "type": "change", "id": "a", "load": 2})
    world.request("b", pickup_y=None)
    first = world.start("intake")
    await world.until(lambda: world.state().tally.rejected)
    first.crash()
    world.broker.commits.clear()
    world.start("intake")
    await world.until(lambda: world.broker.committed("requests", 0) == 3)
    assert [step.what for step in world.state().jobs["a"].history] == ["received", "changed"]
    assert len(world.dead_letters()) == world.state().tally.rejected == 1


@in_a_world
async def test_only_the_refused_command_of_a_batch_is_quoted(world):
    world.open()
    good = {"id": "good", "pickup_x": 1, "pickup_y": 1}
    world.write("requests", {"operation": "city", "commands": [good, {"type": "cancel", "id": "nobody"}]})
    world.start("intake")
    await world.until(lambda: "good" in world.state().jobs)
    [letter] = world.dead_letters()
    assert (letter["index"], letter["message"]) == (1, '{"type":"cancel","id":"nobody"}')


@in_a_world
async def test_bytes_that_are_no_text_and_a_huge_record_make_dead_letters_that_fit(world):
    world.write("telemetry", b"\xff\xfe")
    world.write("requests", b"\x00" * 1_000_001)
    world.start("intake")
    await world.until(lambda: len(world.dead_letters()) == 2)
    letters = {letter["topic"]: letter for letter in world.dead_letters()}
    assert letters["telemetry"]["message"] == r"\xff\xfe"
    assert letters["requests"]["truncated"]
    assert all(len(record.value) < 500_000 for record in world.broker.records("dead-letters"))


@in_a_world
async def test_a_bug_in_intake_costs_only_the_message_that_meets_it(world):
    class Buggy(Intake):
        def admit(self, state, message, *others):
            if any(getattr(command, "id", "") == "poison" for command in message.commands):
                raise KeyError("oops")
            return super().admit(state, message, *others)

    world.cluster.gate = Buggy()
    world.open()
    for name in ("before", "poison", "after"):
        world.request(name)
    world.start("intake")
    await world.until(lambda: set(world.state().jobs) == {"before", "after"})
    [letter] = world.dead_letters()
    assert "KeyError('oops')" in letter["reason"]
    assert world.cluster.service_errors == 1


@in_a_world
async def test_reading_waits_while_too_much_is_pending(world, monkeypatch):
    monkeypatch.setattr(pending, "MAX_PENDING_RECORDS", 5)
    world.open()
    for number in range(20):
        world.request(f"r{number}")
    world.start("intake")
    await world.until(lambda: len(world.state().jobs) == 20)
    assert len(world.broker.records("journal")) >= 5


@in_a_world
async def test_two_replicas_tick_a_live_operation_once_a_second(world):
    world.open()
    world.start("intake"), world.start("intake")
    await asyncio.sleep(1)
    before = len(world.broker.records("journal")), world.state().now
    await asyncio.sleep(10)
    assert (len(world.broker.records("journal")), world.state().now) == (before[0] + 10, before[1] + 10)
