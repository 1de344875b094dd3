import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayrunner_core import limits
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import Message, SubmitRequest
from dayrunner_intake import parse
from tests.support.builders import shift
from tests.support.live_operation import LiveOperation

FIELDS = {"id": "a", "pickup_x": 1, "pickup_y": 2}
FLAT = {"operation": "test", **FIELDS}


def encoded(given):
    return given if isinstance(given, bytes) else json.dumps(given).encode()


@pytest.mark.parametrize(
    "given", [FLAT, [FLAT], {"operation": "test", "commands": [FIELDS]}, b"\xef\xbb\xbf" + encoded(FLAT)]
)
def test_a_request_may_be_flat_listed_or_in_a_whole_message(given):
    assert parse("requests", encoded(given)) == Message(operation="test", commands=(SubmitRequest(**FIELDS),))


def test_a_typo_is_the_only_fault_named():
    with pytest.raises(InputError, match=r"did you mean 'due_at'\?$"):
        parse("requests", encoded(FLAT | {"due_att": "2026-03-16"}))


def test_control_carries_any_command():
    said = [{"operation": "test", "type": "close"}, FLAT | {"type": "request"}]
    assert [command.type for command in parse("control", encoded(said)).commands] == ["close", "request"]


@pytest.mark.parametrize(
    ("topic", "given", "cause"),
    [
        ("requests", b"", "not JSON"),
        ("requests", b"\xff\xfe{", "not JSON"),
        ("requests", [], "expected a JSON object"),
        ("requests", "text", "expected a JSON object"),
        ("requests", FIELDS, "operation: missing"),
        ("requests", FLAT | {"operation": "../x"}, "operation"),
        ("requests", [FLAT, FLAT | {"operation": "other"}], "same operation"),
        ("requests", [FLAT, FLAT | {"due_att": "2026-03-16"}], r"commands\.1.*did you mean 'due_at'"),
        ("requests", FLAT | {"load": float("nan")}, "load"),
        ("requests", {"operation": "test", "type": "close"}, "'close' belongs on the `control` topic"),
        ("requests", {"operation": "test", "commands": [FIELDS], "more": True}, "more:"),
        ("telemetry", FLAT | {"type": "request"}, "belongs on the `requests` topic"),
        ("telemetry", {"operation": "test", "vehicle_id": "v"}, "type: missing"),
        ("requests", [FLAT] * (limits.MAX_BATCH_COMMANDS + 1), "1,001 commands"),
        ("requests", b" " * (limits.MAX_MESSAGE_BYTES + 1), "1,000,001 bytes"),
        ("requests", b"[" * 17 + b"]" * 17, "nested more than 16"),
        ("requests", b"[" * 500_000, "nested more than 16"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(topic, given, cause):
    with pytest.raises(InputError, match=cause):
        parse(topic, encoded(given))


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)
values = (
    scalars | st.sampled_from(["van", "a", "2026-03-16T08:30", "pickup", 1]) | st.lists(scalars, max_size=2)
)
names = st.sampled_from(
    ["id", "vehicle_id", "kind", "at", "x", "y", "load", "skills", "created_at", "commands"]
)
shapes = st.sampled_from(
    [
        FIELDS | {"type": "request"},
        {"type": "change", "id": "a"},
        {"type": "pin", "id": "a", "vehicle_id": "van"},
        {"type": "position", "vehicle_id": "van"},
        {"type": "completion", "vehicle_id": "van", "kind": "pickup", "request_id": "a"},
        {"type": "shift", "id": "van", "start_x": 0, "start_y": 0},
    ]
)


@settings(max_examples=60)
@given(shapes, st.dictionaries(names, values, max_size=2))
def test_any_json_becomes_facts_or_a_refusal_and_never_a_crash(shape, fields):
    live, message = LiveOperation(shift("van")), None
    live.accept(SubmitRequest(**FIELDS))
    with suppress(InputError):
        message = parse("control", encoded({"operation": "test"} | shape | fields))
    refusals = live.send(*message.commands) if message else []
    assert live.state.tally.dead_letters == len(refusals)
