"""The journal of the one-process host."""

import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.journal import codec
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.compression import compress, decompress

_SCHEMA = """
CREATE TABLE IF NOT EXISTS journal (offset INTEGER PRIMARY KEY, operation TEXT NOT NULL, entry TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS snapshots (operation TEXT PRIMARY KEY, snapshot BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS closed (operation TEXT PRIMARY KEY, offset INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS bases (operation TEXT PRIMARY KEY, position INTEGER NOT NULL, state BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS archived (offset INTEGER NOT NULL);
"""
BUSY_TIMEOUT_S = 60
"""`serve` and `archive` may write to one file, and each then waits for the other."""


class Base(NamedTuple):
    """An operation's state before its first entry in a journal that lacks its beginning."""

    operation: str
    position: int
    packed: bytes

    @classmethod
    def of(cls, state: State) -> Self:
        return cls(state.operation, state.position, pack(Snapshot(offset=0, state=state)))


def pack(snapshot: Snapshot) -> bytes:
    return compress([codec.encode_snapshot(snapshot)])


class SqliteJournal:
    """Entries of any number of operations, in one order. Appends are durable once `commit` returns."""

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._connection = connection
        self.name = name

    @classmethod
    def create(cls, path: Path | None, write_ahead: bool = False) -> Self:
        """Open for writing, in memory if there is no path. `write_ahead` suits many small commits."""
        connection = sqlite3.connect(path or ":memory:", BUSY_TIMEOUT_S, check_same_thread=False)
        if write_ahead:
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        connection.executescript(_SCHEMA)
        if write_ahead:  # A live journal grows for months, and each start asks for its `spans`.
            connection.execute("CREATE INDEX IF NOT EXISTS by_operation ON journal (operation)")
        return cls(connection, str(path or "journal in memory"))

    @classmethod
    def read(cls, path: Path) -> Self:
        """It shows the file as it is now, whatever is written or archived meanwhile."""
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
        try:
            connection.execute("BEGIN")
            connection.execute("SELECT offset, operation, entry FROM journal LIMIT 1")
        except sqlite3.DatabaseError as error:
            connection.close()
            raise InputError(f"{path}: not a Dayrunner journal ({error})") from None
        return cls(connection, str(path))

    def append(self, entry: Entry) -> int:
        """Returns the entry's offset."""
        row = (entry.operation, codec.encode_entry(entry).decode())
        return self._connection.execute("INSERT INTO journal VALUES (NULL, ?, ?)", row).lastrowid or 0

    def append_encoded(self, rows: Iterable[tuple[int, str, str]]) -> None:
        """Each row has an offset, an operation and an entry."""
        self._connection.executemany("INSERT INTO journal VALUES (?, ?, ?)", rows)

    def commit(self) -> None:
        self._connection.commit()

    def operations(self) -> list[str]:
        """Oldest first, without those that have been archived whole."""
        based = [operation for (operation,) in self._rows_of("bases", "operation")]
        archived = self.archived_offset()
        gone = {name for offset, name in self._rows_of("closed", "offset, operation") if offset <= archived}
        return [name for name in dict.fromkeys([*based, *self.spans()]) if name not in gone]

    def spans(self) -> dict[str, tuple[int, int]]:
        """Each operation's first and last offset, oldest operation first."""
        query = "SELECT operation, min(offset), max(offset) FROM journal GROUP BY operation ORDER BY 2"
        rows, archived = self._connection.execute(query), self.archived_offset()
        return {
            operation: (max(first, archived + 1), last) for operation, first, last in rows if last > archived
        }

    def holds_event(self, operation: str, event_type: str) -> bool:
        """Searches the text, which is far quicker than decoding it."""
        query = "SELECT 1 FROM journal WHERE operation = ? AND instr(entry, ?) LIMIT 1"
        return self._connection.execute(query, (operation, f'"type":"{event_type}"')).fetchone() is not None

    def last_offset(self) -> int:
        (last,) = self._connection.execute("SELECT coalesce(max(offset), 0) FROM journal").fetchone()
        return max(int(last), self.archived_offset())

    def archived_offset(self) -> int:
        """The entries up to this offset have been archived. The bases are the states after them."""
        return max((offset for (offset,) in self._rows_of("archived", "offset")), default=0)

    def entries(self, operation: str | None = None, after: int = 0) -> Iterator[tuple[int, Entry]]:
        """Offsets and entries, of one operation or of all. A missing record is an error."""
        query = "SELECT offset, operation, CAST(entry AS BLOB) FROM journal WHERE offset > ? ORDER BY offset"
        after = max(after, self.archived_offset())
        expected = after + 1
        try:
            for offset, owner, data in self._connection.execute(query, (after,)):
                if offset != expected:
                    raise JournalError(f"a gap, up to record {offset}")
                if operation in (None, owner):
                    yield offset, codec.decode_entry(data)
                expected += 1
        except (JournalError, sqlite3.DatabaseError) as error:
            raise JournalError(f"{self.name}, record {expected}: {error}") from None

    def save_snapshot(self, snapshot: Snapshot) -> None:
        self.save_packed_snapshot(snapshot.state.operation, pack(snapshot))

    def save_packed_snapshot(self, operation: str, packed: bytes) -> None:
        self._connection.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?)", (operation, packed))

    def load_snapshot(self, operation: str) -> Snapshot | None:
        rows = self._rows_of("snapshots", "CAST(snapshot AS BLOB)", operation)
        return codec.decode_snapshot(decompress(rows[0][0])) if rows else None

    def note_closed(self, operation: str, offset: int) -> None:
        """It was closed at `offset` or before."""
        self._connection.execute("INSERT OR REPLACE INTO closed VALUES (?, ?)", (operation, offset))

    def closed_operations(self) -> list[str]:
        """In the order of closing."""
        return [operation for _, operation in sorted(self._rows_of("closed", "offset, operation"))]

    def save_base(self, base: Base) -> None:
        self._connection.execute("INSERT INTO bases VALUES (?, ?, ?)", base)

    def base_position(self, operation: str) -> int:
        rows = self._rows_of("bases", "position", operation)
        return int(rows[0][0]) if rows else 0

    def base_state(self, operation: str) -> State:
        """The state to fold the operation's entries into. It is empty if the journal has them all."""
        rows = self._rows_of("bases", "CAST(state AS BLOB)", operation)
        try:
            return codec.decode_snapshot(decompress(rows[0][0])).state if rows else State(operation=operation)
        except JournalError as error:
            raise JournalError(f"{self.name}, the state at which {operation!r} begins: {error}") from None

    def begin_after(self, offset: int, bases: Iterable[Base], closed: dict[str, int]) -> None:
        """In one transaction, replace the entries up to `offset` with the states that they led to."""
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            if offset <= self.archived_offset():
                return
            self._connection.execute("DELETE FROM bases")
            self._connection.execute("DELETE FROM archived")
            self._connection.execute("INSERT INTO archived VALUES (?)", (offset,))
            for base in bases:
                self.save_base(base)
            for operation, closed_at in closed.items():
                self.note_closed(operation, closed_at)
                self._connection.execute("DELETE FROM snapshots WHERE operation = ?", (operation,))

    def delete_archived(self, limit: int) -> int:
        """Free the room of at most `limit` archived entries. Returns how many there were."""
        query = "DELETE FROM journal WHERE offset IN (SELECT offset FROM journal WHERE offset <= ? LIMIT ?)"
        with self._connection:
            return self._connection.execute(query, (self.archived_offset(), limit)).rowcount

    def _rows_of(self, table: str, columns: str, operation: str | None = None) -> list[Any]:
        """A file of release 0.1 lacks some tables."""
        if not self._connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone():
            return []
        query = f"SELECT {columns} FROM {table}"
        if operation is None:
            return self._connection.execute(query).fetchall()
        return self._connection.execute(f"{query} WHERE operation = ?", (operation,)).fetchall()

    def close(self) -> None:
        if self._connection.total_changes:
            self._connection.commit()
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
