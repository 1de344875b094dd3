"""Archives the journal of `dayrunner serve`, which may go on running."""

import sqlite3
import time
from pathlib import Path

from dayrunner.archiving.archiver import Archived, ArchiveOptions, Archiver
from dayrunner.progress import Progress, silent
from dayrunner_core import fold
from dayrunner_core.errors import JournalError
from dayrunner_core.state import State
from dayrunner_hosts.sqlite import Base, SqliteJournal

DELETED_AT_ONCE = 500
PAUSE_S = 0.01
"""Between deletions, so that `serve` gets its turn to write."""


def archive_folder(data: Path, options: ArchiveOptions, progress: Progress = silent) -> Archived:
    path, archived = data / "journal.db", Archived()
    try:
        with SqliteJournal.read(path) as journal, options.locked_folder():
            start = journal.archived_offset()
            cut, bases, closed = _write_old_days(journal, Archiver(options, archived), progress)
        with SqliteJournal.create(path, write_ahead=True) as journal:
            journal.begin_after(cut, bases, closed)
            while journal.delete_archived(DELETED_AT_ONCE):
                time.sleep(PAUSE_S)
    except sqlite3.Error as error:
        raise JournalError(f"{path} could not be archived into {options.folder}: {error}") from None
    archived.removed_records = cut - start
    return archived


def _write_old_days(
    journal: SqliteJournal, archiver: Archiver, progress: Progress
) -> tuple[int, list[Base], dict[str, int]]:
    """Returns the last offset to remove, the open operations' states there, and where the others closed."""
    start, end = journal.archived_offset(), journal.last_offset()
    states = {operation: journal.base_state(operation) for operation in journal.operations()}
    closed: dict[str, int] = {}
    found = None
    for offset, entry in journal.entries():
        if (state := states.get(entry.operation)) is None:
            continue
        if archiver.take(state, entry):
            found = offset - 1, _bases(states), dict(closed)
        if archiver.is_done:
            break
        fold.apply(state, entry)
        if state.closed:
            closed[states.pop(entry.operation).operation] = offset
        progress("Archiving", offset - start, end - start)
    archiver.finish()
    return found or (end, _bases(states), closed)


def _bases(states: dict[str, State]) -> list[Base]:
    return [Base.of(state) for state in states.values() if state.opened]
