"""The codec and the SQLite journal."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from dayrunner_core import codec
from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.events import FORMAT_VERSION
from dayrunner_core.hosts.sqlite import SqliteJournal
from tests.support.builders import request, shift
from tests.support.desk import Desk


@pytest.fixture(scope="module")
def desk():
    desk = Desk(shift("van", capacity_litres=5, fails_at=90))
    desk.accept(request("'; DROP TABLE journal; -- ü\x00", 1, 2), request("a", 1, 2, load_litres=0.1))
    desk.assign(van="+a -a")
    desk.tell("completion", "van", "+a", now=1)
    return desk


@pytest.fixture
def path(desk, tmp_path):
    with SqliteJournal.create(tmp_path / "journal.db") as journal:
        for entry in desk.entries:
            journal.append(entry)
    return tmp_path / "journal.db"


def tamper(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def read_all(path, **which):
    with SqliteJournal.read(path) as journal:
        return [entry for _, entry in journal.entries(**which)]


def test_the_order_of_keys_does_not_matter(desk):
    for entry in desk.entries:
        shuffled = json.dumps(json.loads(codec.encode_entry(entry)), sort_keys=True)
        assert codec.decode_entry(shuffled.encode()) == entry


def test_an_older_version_is_upgraded_on_reading(desk, monkeypatch):
    old = json.loads(codec.encode_entry(desk.entries[1])) | {"version": FORMAT_VERSION - 1}
    old["facts"] = old.pop("events")

    def rename(stored):
        return {"events" if name == "facts" else name: value for name, value in stored.items()}

    monkeypatch.setitem(codec.ENTRY_UPGRADES, FORMAT_VERSION - 1, rename)
    assert codec.decode_entry(json.dumps(old).encode()) == desk.entries[1]


def test_a_newer_version_asks_for_an_upgrade(desk):
    with pytest.raises(JournalError, match="upgrade Dayrunner"):
        codec.decode_entry(codec.encode_entry(replace(desk.entries[0], version=FORMAT_VERSION + 1)))


@pytest.mark.parametrize(
    "data", [b"", b"\xff", b"[]", b"{}", b'{"version":1,"events":3}', b"[" * 5_000], ids=len
)
@pytest.mark.parametrize("decode", [codec.decode_entry, codec.decode_snapshot])
def test_damage_is_called_damage(decode, data):
    with pytest.raises(JournalError, match="damaged"):
        decode(data)


def test_a_journal_gives_back_its_entries_in_order(desk, path):
    assert read_all(path) == desk.entries
    assert read_all(path, after=2) == desk.entries[2:]


def test_operations_share_a_journal(desk, path):
    other = replace(desk.entries[0], operation="other")
    with SqliteJournal.create(path) as journal:
        assert journal.append(other) == journal.last_offset() == len(desk.entries) + 1
        assert journal.operations() == ["test", "other"]
    assert read_all(path, operation="other") == [other]


def test_only_what_is_committed_can_be_read_elsewhere(desk, path):
    with SqliteJournal.create(path, write_ahead=True) as journal:
        journal.append(desk.entries[0])
        assert len(read_all(path)) == len(desk.entries)
        journal.commit()
        assert len(read_all(path)) == len(desk.entries) + 1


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


def test_the_latest_snapshot_of_an_operation_is_kept(desk, path):
    with SqliteJournal.create(path) as journal:
        for offset in (1, 2):
            journal.save_snapshot(codec.Snapshot(offset=offset, state=desk.state))
        assert journal.load_snapshot("test") == codec.Snapshot(offset=2, state=desk.state)
        assert journal.load_snapshot("other") is None
