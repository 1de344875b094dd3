"""The files of an archive: `FOLDER/OPERATION/DATE.db`. Each is a journal that begins with a base state."""

import os
from datetime import date
from pathlib import Path
from typing import NamedTuple

from dayrunner_core.errors import InputError
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.sqlite import Base, SqliteJournal

_PATTERN = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*.db"


class DayFile(NamedTuple):
    """`start` and `end` are the operation's position before its first entry and after its last."""

    start: int
    end: int
    path: Path

    @property
    def day(self) -> date:
        return date.fromisoformat(self.path.name[:10])

    def last_entry(self) -> Entry:
        with SqliteJournal.read(self.path) as journal:
            return next(journal.entries(after=journal.last_offset() - 1))[1]


def has_day_files(folder: Path) -> bool:
    return any(folder.glob(_PATTERN))


def day_files(folder: Path) -> list[DayFile]:
    """Those in one operation's folder, in the journal's order."""
    found = []
    for path in folder.glob(_PATTERN):
        with SqliteJournal.read(path) as journal:
            if len(operations := journal.operations()) != 1:
                raise InputError(f"{path}: is not a day of an archive")
            start = journal.base_position(operations[0])
            found.append(DayFile(start, start + journal.last_offset(), path))
    return sorted(found)


class DayWriter:
    """The file gets its name only once it is whole and on disk."""

    def __init__(self, folder: Path, before: State, day: date, is_whole_day: bool) -> None:
        self.day = day
        self._path = folder / f"{day}.db"
        if not is_whole_day or self._path.exists():
            self._path = folder / f"{day}-from-{before.position}.db"
        if self._path.exists():
            raise InputError(f"{self._path}: is from another journal; choose another folder")
        self._unfinished = folder / ".unfinished"
        folder.mkdir(exist_ok=True)
        for leftover in folder.glob(".unfinished*"):
            leftover.unlink()
        self._journal = SqliteJournal.create(self._unfinished)
        if before.opened:
            self._journal.save_base(Base.of(before))

    def append(self, entry: Entry) -> None:
        self._journal.append(entry)

    def finish(self) -> Path:
        self._journal.close()
        self._unfinished.rename(self._path)
        if os.name == "posix":  # Otherwise a power cut could undo the renaming, after the journal is trimmed.
            for folder in self._path.parents[:2]:
                _sync_folder(folder)
        return self._path


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
