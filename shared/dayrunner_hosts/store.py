"""A live process's data folder: the journal, the states that it folds into, and their snapshots."""

import asyncio
import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

import structlog

from dayrunner_core import fold
from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.sqlite import SqliteJournal

SNAPSHOT_EVERY_ENTRIES = 10_000
ENTRIES_PER_ENDED_REQUEST = 10
"""A snapshot stops every call for a time that grows with the ended requests, so large ones are rarer."""

log = structlog.get_logger()


class Store:
    """Entries are folded at once and committed in groups, so a chain of decisions never waits for the disk.

    `states` is therefore a few milliseconds ahead of the disk. Await `flush` before showing it to a client.
    """

    def __init__(self, folder: Path, snapshot_every: int = SNAPSHOT_EVERY_ENTRIES) -> None:
        self.states: dict[str, State] = {}
        self._snapshot_every = snapshot_every
        self._unwritten: list[Entry] = []
        self._folded = self._durable = self._snapshot_at = 0  # Journal offsets.
        self._changed_since_snapshot: set[str] = set()
        self._committed_or_failed = asyncio.Event()
        self._commit_needed = asyncio.Event()
        self._failure: JournalError | None = None
        self._committer = ThreadPoolExecutor(1, "commit")
        with contextlib.ExitStack() as opened:
            opened.callback(_lock(folder).close)
            try:
                self._journal = SqliteJournal.create(folder / "journal.db", write_ahead=True)
                opened.callback(self._journal.close)
                self._rebuild()
            except sqlite3.Error as error:
                raise JournalError(f"{folder / 'journal.db'}: {error}") from None
            self._opened = opened.pop_all()

    @property
    def lag(self) -> int:
        """Entries folded and not yet durable."""
        return self._folded - self._durable

    def append(self, entry: Entry) -> fold.Change | None:
        self._raise_if_failed()
        state = self.states.get(entry.operation) or State(operation=entry.operation)
        try:
            change = fold.apply(state, entry)
        except Exception as error:
            # The state is half changed. The entry is not written, so a restart rebuilds a sound state.
            log.exception("an entry could not be folded", operation=entry.operation, source=entry.source)
            raise self._fail(f"an entry of {entry.source} could not be folded: {error!r}") from error
        if change is not None and state.opened:
            self.states[entry.operation] = state
            self._changed_since_snapshot.add(entry.operation)
            self._unwritten.append(entry)
            self._folded += 1
            self._commit_needed.set()
        return change

    async def flush(self) -> None:
        """Returns once every entry appended so far is on disk."""
        self._raise_if_failed()
        target = self._folded
        while self._durable < target:
            self._raise_if_failed()
            self._committed_or_failed.clear()
            await self._committed_or_failed.wait()

    async def run(self) -> None:
        """Commit until cancelled. Raises `JournalError` once a write or a fold has failed."""
        while not self._failure:
            await self._commit_needed.wait()
            self._commit_needed.clear()
            try:
                written = self._write(snapshots=self._snapshot_is_due())
                await asyncio.get_running_loop().run_in_executor(self._committer, self._journal.commit)
            except sqlite3.Error as error:
                raise self._fail(f"the journal cannot be written: {error}") from None
            self._durable = written
            self._committed_or_failed.set()
        raise self._failure

    def close(self) -> None:
        self._committer.shutdown()
        if self._failure:
            with contextlib.suppress(sqlite3.Error):
                self._opened.close()
            return
        with self._opened:
            self._write(snapshots=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _snapshot_is_due(self) -> bool:
        ended = sum(len(self.states[operation].finished) for operation in self._changed_since_snapshot)
        return self._folded - self._snapshot_at >= max(
            self._snapshot_every, ENTRIES_PER_ENDED_REQUEST * ended
        )

    def _write(self, snapshots: bool) -> int:
        """Never suspends, so each snapshot matches its offset and is committed with its entries."""
        self._raise_if_failed()
        for entry in self._unwritten:
            self._journal.append(entry)
        self._unwritten.clear()
        if snapshots:
            for operation in self._changed_since_snapshot:
                self._journal.save_snapshot(Snapshot(offset=self._folded, state=self.states[operation]))
            self._changed_since_snapshot.clear()
            self._snapshot_at = self._folded
        return self._folded

    def _fail(self, reason: str) -> JournalError:
        self._failure = JournalError(reason)
        self._committed_or_failed.set()
        self._commit_needed.set()
        return self._failure

    def _raise_if_failed(self) -> None:
        if self._failure:
            raise self._failure

    def _rebuild(self) -> None:
        self._folded = self._durable = self._snapshot_at = self._journal.last_offset()
        folded_to = {}
        for operation, (first, last) in self._journal.spans().items():
            snapshot = self._snapshot_of(operation) or Snapshot(
                offset=first - 1, state=State(operation=operation)
            )
            if snapshot.offset > self._folded:
                raise JournalError(
                    f"the journal ends at record {self._folded}, but once reached {snapshot.offset}"
                )
            self.states[operation], folded_to[operation] = snapshot.state, snapshot.offset
            if snapshot.offset < last:
                self._changed_since_snapshot.add(operation)
                self._snapshot_at = min(self._snapshot_at, snapshot.offset)
        for offset, entry in self._journal.entries(after=self._snapshot_at):
            if offset > folded_to[entry.operation]:
                fold.apply(self.states[entry.operation], entry)
        for operation, state in self.states.items():
            if not state.opened:
                raise JournalError(f"the journal has a gap: it lacks the opening of {operation!r}")

    def _snapshot_of(self, operation: str) -> Snapshot | None:
        try:
            return self._journal.load_snapshot(operation)
        except JournalError as error:
            log.warning("rebuilding without a snapshot", operation=operation, reason=str(error))
            return None


def _lock(folder: Path) -> sqlite3.Connection:
    """Locks the folder. SQLite's locks are portable, and are released however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        lock = sqlite3.connect(folder / "lock", timeout=1, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{folder}: cannot be used as a data folder ({error})") from None
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
    except sqlite3.Error as error:
        lock.close()
        busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        raise InputError(f"{folder}: {'another `dayrunner serve` is using it' if busy else error}") from None
    return lock
