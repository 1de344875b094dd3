"""A live process's data folder: the journal, the states that it folds into, and their snapshots."""

import asyncio
import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

import structlog

from dayrunner_core import fold
from dayrunner_core.errors import JournalError
from dayrunner_core.journal.codec import Snapshot, encode_entry
from dayrunner_core.journal.events import Entry
from dayrunner_core.journal.parts import snapshot_parts
from dayrunner_core.state import State
from dayrunner_hosts.compression import compress_in_turns
from dayrunner_hosts.folder_lock import locked
from dayrunner_hosts.recovery import recover
from dayrunner_hosts.sqlite import SqliteJournal, pack

SNAPSHOT_EVERY_ENTRIES = 10_000
ENTRIES_PER_ENDED_REQUEST = 10
"""A snapshot takes processor time that grows with the ended requests, so large ones are rarer."""
CLOSED_STATES_HELD = 10
"""The most recently closed operations stay in memory. The others are read from disk when asked for."""
CLOSED_STATES_CACHED = 2

log = structlog.get_logger()


class _PackedSnapshot(NamedTuple):
    operation: str
    offset: int
    closed: bool
    packed: bytes


class Store:
    """Entries are folded at once and committed in groups, so a chain of decisions never waits for the disk.

    `states` is therefore a few milliseconds ahead of the disk. Await `flush` before showing it to a client.
    """

    def __init__(self, folder: Path, snapshot_every: int = SNAPSHOT_EVERY_ENTRIES) -> None:
        self._path, self._snapshot_every = folder / "journal.db", snapshot_every
        self._unwritten: list[tuple[int, str, str]] = []
        self._unwritten_snapshots: list[_PackedSnapshot] = []
        self._flush_ended, self._commit_needed = asyncio.Event(), asyncio.Event()
        self._snapshot_check_due = asyncio.Event()
        self._failure: JournalError | None = None
        self._committer = ThreadPoolExecutor(1, "commit")
        self._read_closed = lru_cache(CLOSED_STATES_CACHED)(self._read_from_disk)
        with contextlib.ExitStack() as opened:
            opened.enter_context(locked(folder, "serve", "lock"))
            try:
                self._journal = opened.enter_context(SqliteJournal.create(self._path, write_ahead=True))
                self._closed = dict.fromkeys(self._journal.closed_operations())
                older = set(list(self._closed)[:-CLOSED_STATES_HELD])
                held = [name for name in self._journal.operations() if name not in older]
                self.states, self._unsaved = recover(self._journal, held)
                self._folded = self._durable = self._journal.last_offset()
                self._note_closures_of_release_0_1()
            except sqlite3.Error as error:
                raise JournalError(f"{self._path}: {error}") from None
            # How far back the snapshots are is unknown, so one is due soon if any is missing entries.
            self._snapshots_at = 0 if self._unsaved else self._folded
            self._opened = opened.pop_all()

    @property
    def lag(self) -> int:
        """Entries folded and not yet durable."""
        return self._folded - self._durable

    def find(self, operation: str) -> State | None:
        """Also a closed operation that is no longer in `states`, unless it has been archived."""
        if operation in self.states or operation not in self._closed:
            return self.states.get(operation)
        return self._read_closed(operation)

    def state_of(self, operation: str) -> State:
        """An empty state for an operation that was never opened, or has been archived."""
        closed = operation in self._closed
        return self.find(operation) or State(operation=operation, opened=closed, closed=closed)

    def append(self, entry: Entry) -> fold.Change | None:
        self._raise_if_failed()
        if (state := self.state_of(entry.operation)).closed:
            return fold.apply(fold.fork(state), entry)  # All of it is void, so nothing is stored.
        try:
            change = fold.apply(state, entry)
        except Exception as error:
            # The state is half changed. The entry is not written, so a restart rebuilds a sound state.
            log.exception("an entry could not be folded", operation=entry.operation, source=entry.source)
            raise self._fail(f"an entry of {entry.source} could not be folded: {error!r}") from error
        if change is not None and state.opened:
            self._folded += 1
            self.states[entry.operation], self._unsaved[entry.operation] = state, self._folded
            self._unwritten.append((self._folded, entry.operation, encode_entry(entry).decode()))
            self._commit_needed.set()
        return change

    async def flush(self) -> None:
        """Returns once every entry appended so far is on disk."""
        self._raise_if_failed()
        target = self._folded
        while self._durable < target:
            self._raise_if_failed()
            self._flush_ended.clear()
            await self._flush_ended.wait()

    async def run(self) -> None:
        """Commit until cancelled. Raises `JournalError` once a write or a fold has failed."""
        snapshotting = asyncio.create_task(self._take_snapshots())
        try:
            while not self._failure:
                await self._commit_needed.wait()
                self._commit_needed.clear()
                await self._commit()
            raise self._failure
        finally:
            snapshotting.cancel()

    def close(self) -> None:
        self._committer.shutdown()
        if self._failure:
            with contextlib.suppress(sqlite3.Error):
                self._opened.close()
            return
        with self._opened:
            snapshots = [
                _PackedSnapshot(
                    name, self._folded, state.closed, pack(Snapshot(offset=self._folded, state=state))
                )
                for name, state in self.states.items()
                if name in self._unsaved
            ]
            written = self._journal.last_offset()
            self._write([row for row in self._unwritten if row[0] > written], snapshots)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def _commit(self) -> None:
        self._raise_if_failed()
        # The rows stay listed until they are durable, so that `close` writes them if this is cancelled.
        written, rows = self._folded, list(self._unwritten)
        snapshots, self._unwritten_snapshots = self._unwritten_snapshots, []
        try:
            await asyncio.get_running_loop().run_in_executor(self._committer, self._write, rows, snapshots)
        except sqlite3.Error as error:
            raise self._fail(f"the journal cannot be written: {error}") from None
        del self._unwritten[: len(rows)]
        self._durable = written
        for snapshot in snapshots:
            self._note_saved(snapshot)
        self._flush_ended.set()
        self._snapshot_check_due.set()

    def _write(self, rows: list[tuple[int, str, str]], snapshots: list[_PackedSnapshot]) -> None:
        self._journal.append_encoded(rows)
        for snapshot in snapshots:
            self._journal.save_packed_snapshot(snapshot.operation, snapshot.packed)
            if snapshot.closed:
                self._journal.note_closed(snapshot.operation, snapshot.offset)
        self._journal.commit()

    async def _take_snapshots(self) -> None:
        """Each is made from a fork, in turns with the other tasks, and written with a later commit."""
        while True:
            for operation in filter(self._unsaved.__contains__, self._due_for_snapshot()):
                snapshot = Snapshot(offset=self._folded, state=fold.fork(self.states[operation]))
                self._unsaved.pop(operation)
                try:
                    packed = await compress_in_turns(snapshot_parts(snapshot))
                except Exception:
                    log.exception("a snapshot could not be made", operation=operation)
                    continue
                self._unwritten_snapshots.append(
                    _PackedSnapshot(operation, snapshot.offset, snapshot.state.closed, packed)
                )
                self._commit_needed.set()
            await self._snapshot_check_due.wait()
            self._snapshot_check_due.clear()

    def _due_for_snapshot(self) -> list[str]:
        ended = sum(len(self.states[operation].finished) for operation in self._unsaved)
        if self._folded - self._snapshots_at < max(self._snapshot_every, ENTRIES_PER_ENDED_REQUEST * ended):
            return [operation for operation in self._unsaved if self.states[operation].closed]
        self._snapshots_at = self._folded
        return list(self._unsaved)

    def _note_saved(self, snapshot: _PackedSnapshot) -> None:
        if snapshot.closed:
            self._closed[snapshot.operation] = None
            self._let_go()

    def _note_closures_of_release_0_1(self) -> None:
        """It kept no list of the closed operations."""
        for operation, state in self.states.items():
            if state.closed and operation not in self._closed and operation not in self._unsaved:
                self._journal.note_closed(operation, self._folded)
                self._closed[operation] = None
        self._journal.commit()
        self._let_go()

    def _let_go(self) -> None:
        for operation in list(self._closed)[:-CLOSED_STATES_HELD]:
            self.states.pop(operation, None)
            self._unsaved.pop(operation, None)

    def _read_from_disk(self, operation: str) -> State | None:
        with SqliteJournal.read(self._path) as journal:
            with contextlib.suppress(JournalError):
                if (snapshot := journal.load_snapshot(operation)) and snapshot.state.closed:
                    return snapshot.state
            return recover(journal, [operation])[0][operation] if operation in journal.operations() else None

    def _fail(self, reason: str) -> JournalError:
        self._failure = JournalError(reason)
        self._flush_ended.set()
        self._commit_needed.set()
        return self._failure

    def _raise_if_failed(self) -> None:
        if self._failure:
            raise self._failure
