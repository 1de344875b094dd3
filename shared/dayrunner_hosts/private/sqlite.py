"""The private store of `serve`: a file in the data folder."""

import asyncio
import sqlite3
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

from dayrunner_core.errors import InputError
from dayrunner_hosts.private.store import PrivateStore, PrivateStoreError, RecordKey

# A write-ahead log, or a page that is only marked as free, would keep what was deleted.
_SETUP = """
PRAGMA journal_mode = DELETE; PRAGMA secure_delete = ON; PRAGMA synchronous = FULL;
CREATE TABLE IF NOT EXISTS records (key TEXT PRIMARY KEY, value BLOB NOT NULL);
"""


class SqlitePrivateStore(PrivateStore):
    """A write shows at once. Those that come during a commit share the next one."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._queued = SimpleQueue[Mapping[RecordKey, bytes | None]]()
        self._unwritten: dict[RecordKey, bytes | None] = {}  # Only the writing thread uses it.
        try:
            path.touch(mode=0o600)
            self._connection = sqlite3.connect(path, check_same_thread=False)
            self._connection.executescript(_SETUP)
            for key, value in self._connection.execute("SELECT key, value FROM records ORDER BY rowid"):
                self.apply(RecordKey.parse(key), value)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: {error}") from None
        self._writer = ThreadPoolExecutor(1, "private")

    async def write(self, values: Mapping[RecordKey, bytes | None]) -> None:
        await super().write(values)
        self._queued.put(values)
        try:
            await asyncio.get_running_loop().run_in_executor(self._writer, self._commit)
        except sqlite3.Error as error:
            raise PrivateStoreError(f"the private store cannot be written: {error}") from None

    def close(self) -> None:
        self._writer.shutdown()
        self._connection.close()

    def _commit(self) -> None:
        """What a failed commit held is tried again with the next."""
        while not self._queued.empty():
            self._unwritten |= self._queued.get()
        with self._connection as connection:
            for key, value in self._unwritten.items():
                if value is None:
                    connection.execute("DELETE FROM records WHERE key = ?", (str(key),))
                else:
                    connection.execute("INSERT OR REPLACE INTO records VALUES (?, ?)", (str(key), value))
        self._unwritten.clear()
