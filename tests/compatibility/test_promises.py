"""The two promises: a program written against a release keeps working, and what it stored opens whole."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import dayrunner
from dayrunner.runs.wiring import deciders
from dayrunner_core import fold
from dayrunner_core.inputs.commands import Message, Tick
from dayrunner_core.journal import codec
from dayrunner_core.journal.events import FORMAT_VERSION
from dayrunner_core.old_paths import OLD_PATHS
from dayrunner_hosts.lockstep import LockstepHost
from dayrunner_hosts.store import Store
from dayrunner_intake import Intake
from dayrunner_simulation import Simulation
from tests.support.builders import moment, request
from tests.support.paths import ROOT
from tests.support.serving import serve_on_thread

STORED = ROOT / "schemas" / "v1" / "journal.db"
"""Written by commit 09c849f. It has every type of event, and a snapshot from the middle of its day."""
MIDDAY = Path(__file__).with_name("midday_0_1.db")
"""Written by the same commit, and still open. Its van, based at 0 km with room for 6, holds a collection
of 3 and is driving a depot order of 2 to 20 km. Its snapshot follows the last entry."""


def python(*arguments):
    ran = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def stored(query, journal=STORED):
    with closing(sqlite3.connect(f"{journal.as_uri()}?immutable=1", uri=True)) as connection:
        return [value for (value,) in connection.execute(query)]


def holds(new, old):
    """Whether every value of the old JSON is in the new, which may have more fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def upgraded(data):
    """What stored JSON of the first version must still hold once it is read."""
    old = json.loads(data)
    assert old["version"] == 1
    return old | {"version": FORMAT_VERSION}


def test_a_program_of_the_first_release_runs(tmp_path):
    pytest.importorskip("pyvrp"), pytest.importorskip("vroom")
    served = json.loads(python(Path(__file__).with_name("released_0_1.py"), tmp_path))
    assert served == {"dayrunner_routing.strategies.nearest:Nearest": 12, "reoptimize": 12, "ours": 12}


def test_every_old_path_gives_the_module_that_replaced_it():
    moved = {old: new for old, new in OLD_PATHS.items() if ":" not in old}
    check = "from importlib import import_module as m; print([o for o, n in {}.items() if m(o) is not m(n)])"
    assert python("-c", check.format(moved)) == "[]\n"


@pytest.mark.parametrize("journal", [STORED, MIDDAY], ids=["closed", "midday"])
def test_every_stored_entry_opens_whole(journal):
    entries = stored("SELECT CAST(entry AS BLOB) FROM journal", journal)
    assert len(entries) > 10
    for data in entries:
        assert holds(json.loads(codec.encode_entry(codec.decode_entry(data))), upgraded(data))


@pytest.mark.parametrize("journal", [STORED, MIDDAY], ids=["closed", "midday"])
def test_the_stored_snapshot_opens_whole_and_agrees_with_its_journal(journal):
    (data,) = stored("SELECT snapshot FROM snapshots", journal)
    snapshot = codec.decode_snapshot(data)
    assert snapshot.state.jobs
    assert holds(json.loads(codec.encode_snapshot(snapshot)), upgraded(data))
    entries = stored("SELECT CAST(entry AS BLOB) FROM journal", journal)[: snapshot.offset]
    state = fold.rebuild("sample", map(codec.decode_entry, entries))
    rebuilt = codec.Snapshot(offset=snapshot.offset, state=state)
    assert holds(json.loads(codec.encode_snapshot(rebuilt)), upgraded(data))


def test_a_day_that_the_first_release_began_goes_on_and_unloads_what_it_had_collected():
    (data,) = stored("SELECT snapshot FROM snapshots", MIDDAY)
    services = (*deciders("insertion", "drive-first", {}), Simulation())
    host = LockstepHost("sample", None, Intake(), services)
    host.state = state = codec.decode_snapshot(data).state
    assert state.courier_of("van").collected == {"": {"": 3}}

    host.send(Message(operation="sample", commands=[request("bulky", 10, 11, load=6)]))
    for minutes in range(20, 90, 10):
        host.send(Message(operation="sample", commands=[Tick(to=moment(minutes))]))
    assert {job.id: job.status for job in state.finished.values()} == dict.fromkeys(
        ("empties", "order", "bulky"), "served"
    )
    assert state.tally.metres == (20 + 20 + 11) * 1000


def without_what_only_teaches(state):
    """A snapshot of the first release has no timings, so learning the pace begins after it.

    So do the figures by day.
    """
    couriers = {key: replace(each, reported_departure=False) for key, each in state.couriers.items()}
    return replace(state, couriers=couriers, opened_at=0, timings=[], days={})


def test_serve_starts_from_the_stored_snapshot_and_the_entries_after_it(tmp_path):
    shutil.copy(STORED, tmp_path / "journal.db")
    with Store(tmp_path) as store:
        state = store.states["sample"]
    entries = map(codec.decode_entry, stored("SELECT CAST(entry AS BLOB) FROM journal"))
    assert without_what_only_teaches(state) == without_what_only_teaches(fold.rebuild("sample", entries))
    assert sum(tally.served for tally in state.tallies.values()) == 3


def test_a_scenario_that_the_first_release_saved_is_read_as_it_read_it():
    def dump(rows):
        return [row.model_dump(mode="json") for row in rows]

    day = dayrunner.load(STORED.with_name("scenario"))
    read = {"requests": dump(day.requests), "shifts": dump(day.shifts), "history": [*map(dump, day.history)]}
    expected = json.loads(STORED.with_name("scenario.json").read_text())
    del expected["settings"]["costs"]["per_reassignment"]  # The file states none, so the default applies.
    assert holds(read | {"settings": day.settings.model_dump(mode="json")}, expected)


def test_the_http_api_keeps_the_routes_and_models_of_the_first_release(tmp_path):
    released = json.loads(STORED.with_name("http.json").read_text())
    with serve_on_thread(tmp_path) as http:
        document = http.get("/openapi.json").json()
    for name, fields in released["schemas"].items():
        assert set(fields) <= set(document["components"]["schemas"][name].get("properties", ())), name
    routes = {
        path: {m: call["operationId"] for m, call in calls.items()}
        for path, calls in document["paths"].items()
    }
    assert holds(routes, released["routes"])
