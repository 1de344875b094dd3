"""The journal of the one-process host."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.journal import codec
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.journal.events import Entry

_SCHEMA = """
CREATE TABLE IF NOT EXISTS journal (offset INTEGER PRIMARY KEY, operation TEXT NOT NULL, entry TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS snapshots (operation TEXT PRIMARY KEY, snapshot BLOB NOT NULL);
"""


class SqliteJournal:
    """Entries of any number of operations, in one order. Appends are durable once `commit` returns."""

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._connection = connection
        self.name = name

    @classmethod
    def create(cls, path: Path | None, write_ahead: bool = False) -> Self:
        """Open for writing, in memory if there is no path. `write_ahead` suits many small commits."""
        connection = sqlite3.connect(path or ":memory:", check_same_thread=False)
        if write_ahead:
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        connection.executescript(_SCHEMA)
        if write_ahead:  # A live journal grows for months, and each start asks for its `spans`.
            connection.execute("CREATE INDEX IF NOT EXISTS by_operation ON journal (operation)")
        return cls(connection, str(path or "journal in memory"))

    @classmethod
    def read(cls, path: Path) -> Self:
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
        try:
            connection.execute("SELECT offset, operation, entry FROM journal LIMIT 1")
        except sqlite3.DatabaseError as error:
            connection.close()
            raise InputError(f"{path}: not a Dayrunner journal ({error})") from None
        return cls(connection, str(path))

    def append(self, entry: Entry) -> int:
        """Returns the entry's offset."""
        row = (entry.operation, codec.encode_entry(entry).decode())
        return self._connection.execute("INSERT INTO journal VALUES (NULL, ?, ?)", row).lastrowid or 0

    def commit(self) -> None:
        self._connection.commit()

    def operations(self) -> list[str]:
        return list(self.spans())

    def spans(self) -> dict[str, tuple[int, int]]:
        """Each operation's first and last offset, oldest operation first."""
        query = "SELECT operation, min(offset), max(offset) FROM journal GROUP BY operation ORDER BY 2"
        return {operation: (first, last) for operation, first, last in self._connection.execute(query)}

    def holds_event(self, operation: str, event_type: str) -> bool:
        """Searches the text, which is far quicker than decoding it."""
        query = "SELECT 1 FROM journal WHERE operation = ? AND instr(entry, ?) LIMIT 1"
        return self._connection.execute(query, (operation, f'"type":"{event_type}"')).fetchone() is not None

    def last_offset(self) -> int:
        return int(self._connection.execute("SELECT coalesce(max(offset), 0) FROM journal").fetchone()[0])

    def entries(self, operation: str | None = None, after: int = 0) -> Iterator[tuple[int, Entry]]:
        """Offsets and entries, of one operation or of all. A missing record is an error."""
        query = "SELECT offset, operation, CAST(entry AS BLOB) FROM journal WHERE offset > ? ORDER BY offset"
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
        row = (snapshot.state.operation, codec.encode_snapshot(snapshot))
        self._connection.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?)", row)

    def load_snapshot(self, operation: str) -> Snapshot | None:
        query = "SELECT snapshot FROM snapshots WHERE operation = ?"
        row = self._connection.execute(query, (operation,)).fetchone()
        return codec.decode_snapshot(row[0]) if row else None

    def close(self) -> None:
        self._connection.commit()
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
