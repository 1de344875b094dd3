"""The codec and the SQLite journal."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.journal import codec
from dayrunner_core.journal.events import FORMAT_VERSION
from dayrunner_core.journal.parts import snapshot_parts
from dayrunner_hosts.sqlite import SqliteJournal
from tests.support import days
from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation
from tests.support.stage import Stage


@pytest.fixture(scope="module")
def live():
    live = LiveOperation(shift("van", capacity_litres=5, fails_at=90))
    live.accept(request("'; DROP TABLE journal; -- ü\x00", 1, 2), request("a", 1, 2, load_litres=0.1))
    live.assign(van="+a -a")
    live.tell("completion", "van", "+a", now=1)
    return live


@pytest.fixture
def path(live, tmp_path):
    with SqliteJournal.create(tmp_path / "journal.db") as journal:
        for entry in live.entries:
            journal.append(entry)
    return tmp_path / "journal.db"


def tamper(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def read_all(path, **which):
    with SqliteJournal.read(path) as journal:
        return [entry for _, entry in journal.entries(**which)]


def test_the_order_of_keys_does_not_matter(live):
    for entry in live.entries:
        shuffled = json.dumps(json.loads(codec.encode_entry(entry)), sort_keys=True)
        assert codec.decode_entry(shuffled.encode()) == entry


def test_an_older_version_is_upgraded_on_reading(live, monkeypatch):
    old = json.loads(codec.encode_entry(live.entries[1])) | {"version": FORMAT_VERSION - 1}
    old["facts"] = old.pop("events")

    def rename(stored):
        return {"events" if name == "facts" else name: value for name, value in stored.items()}

    monkeypatch.setitem(codec.ENTRY_UPGRADES, FORMAT_VERSION - 1, rename)
    assert codec.decode_entry(json.dumps(old).encode()) == live.entries[1]


def test_a_newer_version_asks_for_an_upgrade(live):
    with pytest.raises(JournalError, match="upgrade Dayrunner"):
        codec.decode_entry(codec.encode_entry(replace(live.entries[0], version=FORMAT_VERSION + 1)))


@pytest.mark.parametrize(
    "data", [b"", b"\xff", b"[]", b"{}", b'{"version":1,"events":3}', b"[" * 5_000], ids=len
)
@pytest.mark.parametrize("decode", [codec.decode_entry, codec.decode_snapshot])
def test_damage_is_called_damage(decode, data):
    with pytest.raises(JournalError, match="damaged"):
        decode(data)


def test_a_journal_gives_back_its_entries_in_order(live, path):
    assert read_all(path) == live.entries
    assert read_all(path, after=2) == live.entries[2:]


def test_operations_share_a_journal(live, path):
    other = replace(live.entries[0], operation="other")
    with SqliteJournal.create(path) as journal:
        assert journal.append(other) == journal.last_offset() == len(live.entries) + 1
        assert journal.operations() == ["test", "other"]
    assert read_all(path, operation="other") == [other]


def test_only_what_is_committed_can_be_read_elsewhere(live, path):
    with SqliteJournal.create(path, write_ahead=True) as journal:
        journal.append(live.entries[0])
        assert len(read_all(path)) == len(live.entries)
        journal.commit()
        assert len(read_all(path)) == len(live.entries) + 1


def test_a_gap_is_a_loud_error(path):
    tamper(path, "DELETE FROM journal WHERE offset = 3")
    with pytest.raises(JournalError, match=r"journal\.db, record 3: a gap"):
        read_all(path)


def test_a_damaged_record_is_named(path):
    tamper(path, "UPDATE journal SET entry = '{' WHERE offset = 2")
    with pytest.raises(JournalError, match="record 2: damaged"):
        read_all(path)


def test_another_kind_of_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        SqliteJournal.read(tmp_path / "notes.db")
    (tmp_path / "notes.db").write_text("not a database, but long enough to have a header")
    with pytest.raises(InputError, match="not a Dayrunner journal"):
        SqliteJournal.read(tmp_path / "notes.db")


def test_the_latest_snapshot_of_an_operation_is_kept(live, path):
    with SqliteJournal.create(path) as journal:
        for offset in (1, 2):
            journal.save_snapshot(codec.Snapshot(offset=offset, state=live.state))
        assert journal.load_snapshot("test") == codec.Snapshot(offset=2, state=live.state)
        assert journal.load_snapshot("other") is None


def test_a_snapshot_in_parts_is_the_same_bytes_and_no_part_grows_with_the_day():
    sizes = []
    for requests in (12, 48):
        (stage := Stage(replace(days.plain_day(1, requests=requests), history=()), "insertion")).finish()
        snapshot = codec.Snapshot(offset=7, state=stage.state)
        parts = list(snapshot_parts(snapshot))
        assert b"".join(parts) == codec.encode_snapshot(snapshot)
        sizes.append((sum(map(len, parts)), max(map(len, parts))))
    (small, small_part), (large, large_part) = sizes
    assert large > 2 * small
    assert large_part < 2 * small_part
