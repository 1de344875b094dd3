import json
from typing import get_args

import jsonschema
import pytest

import dayrunner
from dayrunner_core import fold
from dayrunner_core.errors import InputError
from dayrunner_core.itinerary import itinerary_of
from dayrunner_core.journal.codec import encode_entry, encode_snapshot
from dayrunner_core.journal.events import FORMAT_VERSION, Event
from dayrunner_hosts.kafka.topics import CONFIGS, INPUT_TOPICS
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_intake import parse
from schemas import generate, record_journal

FOLDERS = [generate.HERE / f"v{version}" for version in range(1, FORMAT_VERSION + 1)]
REQUEST = {"operation": "city", "id": "a", "pickup_lat": 1, "pickup_lon": 2}
POSITION = {"operation": "city", "type": "position", "vehicle_id": "v", "x": 1, "y": 2}


def validator(topic):
    schema = json.loads((generate.HERE / f"{topic}.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def stored(folder):
    with SqliteJournal.read(folder / "journal.db") as journal:
        return [entry for _, entry in journal.entries()], journal.load_snapshot(record_journal.OPERATION)


def test_the_schemas_are_those_of_the_models():
    documents = generate.documents()
    stale = [name for name, text in documents.items() if (generate.HERE / name).read_text("utf-8") != text]
    assert not stale, "run `python -m schemas.generate`; a released format may gain fields but lose none"
    assert {path.name for path in generate.HERE.glob("*.json")} == set(documents)
    assert set(json.loads(documents["asyncapi.json"])["channels"]) == set(CONFIGS)


@pytest.mark.parametrize("topic", INPUT_TOPICS)
def test_an_input_schema_accepts_what_intake_reads_and_nothing_else(topic):
    plain = {key: value for key, value in REQUEST.items() if key != "operation"}
    samples = [
        REQUEST,
        REQUEST | {"type": "request", "load_litres": 3, "skills": "cold|tall"},
        REQUEST | {"type": "request", "load_litres": -3},
        REQUEST | {"type": "request", "collect_load_litres": 3},
        REQUEST | {"type": "request", "collect_load_litres": -3},
        REQUEST | {"type": "request", "collect_litres": 3},
        REQUEST | {"type": "request", "pickup_windows": ["2026-03-16T08:00/2026-03-16T09:00"]},
        REQUEST | {"type": "request", "pickup_windows": 8},
        REQUEST | {"type": "request", "priorty": 3},
        REQUEST | {"type": "request", "operation": "no spaces"},
        [REQUEST, {"operation": "city", "type": "cancel", "id": "a"}],
        {"operation": "city", "commands": [plain]},
        {"operation": "city", "commands": [REQUEST | {"type": "request"}]},
        {"operation": "city", "commands": [plain | {"type": "request"}], "more": True},
        {"operation": "city", "type": "open", "settings": {"rules": {"deadlines": "hard"}}},
        {"operation": "city", "type": "shift", "id": "v", "capacity_litres": 3},
        {"operation": "city", "type": "shift", "id": "v", "max_stops": -1},
        {"operation": "city", "type": "depot", "id": "hub", "x": 1, "y": 2, "opens_at": "06:30"},
        {"operation": "city", "type": "depot", "id": "hub", "closes_at": "2026-03-16T18:00:00Z"},
        {"operation": "city", "type": "depot", "id": "hub", "capacity": 3},
        {"operation": "city", "type": "history", "requests": [plain | {"lod": 1}]},
        POSITION,
        POSITION | {"lat": 91},
        plain,
        [],
    ]

    def is_read(sample):
        try:
            return bool(parse(topic, json.dumps(sample).encode()))
        except InputError:
            return False

    schema = validator(topic)
    assert any(map(is_read, samples))
    assert [sample for sample in samples if schema.is_valid(sample) != is_read(sample)] == []


def test_what_the_services_write_fits_the_schemas():
    entries, snapshot = stored(FOLDERS[-1])
    journal = validator("journal")
    for entry in entries:
        journal.validate(json.loads(encode_entry(entry)))
    validator("snapshots").validate(json.loads(encode_snapshot(snapshot)))
    itinerary = itinerary_of(snapshot.state, "van")
    assert itinerary.stops
    validator("assignments").validate(json.loads(itinerary.model_dump_json()))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_the_stored_journal_of_each_version_opens_and_says_the_same(folder):
    assert record_journal.figures(folder / "journal.db") == json.loads((folder / "expected.json").read_text())
    entries, snapshot = stored(folder)
    for entry in entries[snapshot.offset :]:
        fold.apply(snapshot.state, entry)
    assert snapshot.state.finished == fold.rebuild(record_journal.OPERATION, entries).finished


def test_the_newest_stored_journal_holds_every_type_of_event():
    entries, _ = stored(FOLDERS[-1])
    with SqliteJournal.read(FOLDERS[-1] / "live.db") as journal:
        entries += (entry for _, entry in journal.entries())
    assert {type(event) for entry in entries for event in entry.events} == set(get_args(get_args(Event)[0]))


def test_the_stored_live_journal_opens_and_says_the_same():
    outcomes = dayrunner.report(generate.HERE / "v2" / "live.db").outcomes
    assert [(each.id, each.status, each.failed_attempts) for each in outcomes] == [
        ("shoes", "served", 0),
        ("wine", "served", 0),
    ]
