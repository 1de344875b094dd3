"""Sorts a journal's old entries into day files, and finds where the journal can be cut.

Operations share a journal, which can only lose its beginning. The cut is before the first entry of a day that
stays. An operation whose day is not over there has the rest of it written too, so files hold whole days. The
next run meets those entries again, and skips them.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from dayrunner.archiving.day_files import DayFile, DayWriter, day_files
from dayrunner_core.errors import InputError
from dayrunner_core.journal import events
from dayrunner_core.rules.workdays import day_of
from dayrunner_core.state import State
from dayrunner_hosts.folder_lock import locked


@dataclass(frozen=True, slots=True)
class ArchiveOptions:
    folder: Path
    keep_days: int  # Beside today.
    wall_clock: int

    def locked_folder(self) -> AbstractContextManager[object]:
        return locked(self.folder, "archive", ".lock")  # No operation's name begins with a dot.


@dataclass(slots=True)
class Archived:
    files: list[Path] = field(default_factory=list)
    removed_records: int = 0
    first_kept: list[tuple[date, str]] = field(default_factory=list)
    """The day and the operation with which the journal, or each partition, now begins."""


class Archiver:
    def __init__(self, options: ArchiveOptions, archived: Archived) -> None:
        self._options, self._archived = options, archived
        self.is_cut = False
        self._writers: dict[str, DayWriter] = {}
        self._last_files: dict[str, DayFile | None] = {}
        self._unconfirmed: dict[str, DayFile] = {}
        """The files that entries were skipped for, until their last entry is seen in this journal too."""

    @property
    def is_done(self) -> bool:
        return self.is_cut and not self._writers and not self._unconfirmed

    def take(self, before: State, entry: events.Entry, may_cut: bool = True) -> bool:
        """Call with each entry before folding it. Returns True once: if the cut is before this entry."""
        opening = next((each for each in entry.events if isinstance(each, events.OperationOpened)), None)
        if before.closed or not (before.opened or opening) or before.has_folded(entry.source, entry.sequence):
            return False  # It changes nothing.
        zone = (opening if opening and not before.opened else before).settings.zone
        day, today = day_of(_time_after(before, entry), zone), day_of(self._options.wall_clock, zone)
        # A day far ahead is a replay's, or a wrong clock's. Keeping it would keep all that follows it.
        stays = today - self._options.keep_days <= day <= today + 1
        is_cut_here = stays and may_cut and not self.is_cut
        if is_cut_here:
            self.is_cut = True
            self._archived.first_kept.append((date.fromordinal(day), entry.operation))
        if not self._is_in_a_file(before, entry):
            self._write(before, entry, day)
        return is_cut_here

    def finish(self) -> None:
        """Call after the last entry. Nothing may be removed from the journal unless this returns."""
        if self._unconfirmed:
            raise _from_another_journal(next(iter(self._unconfirmed.values())))
        for operation in list(self._writers):
            self._finish_file(operation)

    def _is_in_a_file(self, before: State, entry: events.Entry) -> bool:
        operation = entry.operation
        if operation not in self._last_files:
            if self.is_cut:
                return False
            self._last_files[operation] = max(day_files(self._options.folder / operation), default=None)
        file = self._last_files[operation]
        if file is None or before.position >= file.end:
            return False
        self._unconfirmed[operation] = file
        if before.position + 1 == file.end and self._unconfirmed.pop(operation).last_entry() != entry:
            raise _from_another_journal(file)
        return True

    def _write(self, before: State, entry: events.Entry, day: int) -> None:
        operation, local_date = entry.operation, date.fromordinal(day)
        if operation in self._writers and self._writers[operation].day != local_date:
            self._finish_file(operation)
        if operation not in self._writers:
            if self.is_cut:
                return
            is_whole_day = not before.opened or day_of(before.now, before.settings.zone) < day
            self._writers[operation] = DayWriter(
                self._options.folder / operation, before, local_date, is_whole_day
            )
        self._writers[operation].append(entry)
        if any(isinstance(event, events.OperationClosed) for event in entry.events):
            self._finish_file(operation)

    def _finish_file(self, operation: str) -> None:
        self._archived.files.append(self._writers.pop(operation).finish())


def _time_after(before: State, entry: events.Entry) -> int:
    now = before.now
    for event in entry.events:
        if isinstance(event, events.ClockTicked):
            now = max(now, event.at)
        elif isinstance(event, events.ClockSetBack | events.OperationOpened):
            now = event.at
    return now


def _from_another_journal(file: DayFile) -> InputError:
    return InputError(f"{file.path}: is from another journal; choose another folder. Nothing was removed")
