"""One operation's changes, from a journal file or from the folder of an archive."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

from dayrunner.archiving.day_files import DayFile, day_files, has_day_files
from dayrunner.outputs.journals import changes, choose_among, choose_operation, is_past, reading
from dayrunner_core.clock import to_datetime
from dayrunner_core.errors import InputError
from dayrunner_core.fold import Change
from dayrunner_core.journal import events
from dayrunner_core.state import Courier, State
from dayrunner_hosts.sqlite import SqliteJournal


class Recording:
    """If the start is archived, the base state's requests and shifts come first, as made-up events."""

    def __init__(self, first: SqliteJournal, operation: str, later: list[DayFile], day: date | None) -> None:
        self.state = first.base_state(operation)
        self.end_position = later[-1].end if later else self.state.position + first.last_offset()
        self.begins_on = (
            to_datetime(self.state.now, self.state.settings.zone).date() if self.state.opened else None
        )
        """The date of the base state, or None if the recording has the operation from its opening."""
        self._first, self._later, self._day = first, later, day
        # What was over before the beginning is left out, unless an entry brings it back.
        self._untold_jobs = dict(self.state.finished)
        self._untold_couriers = {
            key: each for key, each in self.state.couriers.items() if _is_over(each, self.state)
        }

    def changes(self) -> Iterator[tuple[events.Entry | None, Change]]:
        """A change without an entry tells of what was there before the beginning."""
        state = self.state
        if state.opened:
            yield None, Change(state, list(self._present_facts()), jobs=dict(state.jobs))
        for entry, change in self._folded():
            if facts := list(self._recalled_facts(change)):
                yield None, Change(state, facts)
            yield entry, change

    def _folded(self) -> Iterator[tuple[events.Entry, Change]]:
        yield from changes(self._first, self.state, self._day)
        for file in self._later:
            if not is_past(self.state, self._day):
                with reading(file.path) as journal:
                    yield from changes(journal, self.state, self._day)

    def _present_facts(self) -> Iterator[events.Event]:
        state = self.state
        yield events.OperationOpened(
            at=state.now,
            settings=state.settings,
            clock=state.clock_mode,
            simulated=state.simulated,
            seed=state.seed,
        )
        yield from state.claims.values()
        yield from (events.DepotDeclared(depot=depot) for depot in state.depots.values())
        for key, courier in state.couriers.items():
            if key not in self._untold_couriers:
                yield events.ShiftDeclared(shift=courier.shift)
        yield from (events.RequestReceived(request=job.terms) for job in state.jobs.values())

    def _recalled_facts(self, change: Change) -> Iterator[events.Event]:
        for key in (*change.couriers, *(leg.shift.key for leg in change.legs)):
            if courier := self._untold_couriers.pop(key, None):
                yield events.ShiftDeclared(shift=courier.shift)
        received = {each.request.id for each in change.events if isinstance(each, events.RequestReceived)}
        for request_id in change.jobs:
            if (job := self._untold_jobs.pop(request_id, None)) and request_id not in received:
                yield events.RequestReceived(request=job.terms)


@contextmanager
def recording_of(
    path: Path, operation: str | None, day: date | None, days_before: int
) -> Iterator[Recording]:
    """With an archive and a `day`, reading begins `days_before` that day."""
    later: list[DayFile] = []
    if path.is_dir():
        first, *later = _files_for(_operation_folder(path, operation), day, days_before)
        path = first.path
    with reading(path) as journal:
        recording = Recording(journal, choose_operation(journal, operation), later, day)
        if day and recording.begins_on and day <= recording.begins_on:
            raise InputError(
                f"{path}: lacks the start of {day}, which has been archived; read it from the archive"
            )
        yield recording


def is_archive(path: Path) -> bool:
    return path.is_dir() and (has_day_files(path) or bool(_operations_in(path)))


def _operations_in(archive: Path) -> list[str]:
    return sorted(folder.name for folder in archive.iterdir() if folder.is_dir() and has_day_files(folder))


def _operation_folder(path: Path, operation: str | None) -> Path:
    if not is_archive(path):
        raise InputError(f"{path}: is a folder with no archived day in it; name a journal file or an archive")
    return path if has_day_files(path) else path / choose_among(_operations_in(path), operation, str(path))


def _files_for(folder: Path, day: date | None, days_before: int) -> list[DayFile]:
    """Files that follow each other without a gap."""
    files = day_files(folder)
    runs = [files[:1]]
    for before, after in pairwise(files):
        if after.start <= before.end:
            runs[-1].append(after)
        elif day:
            runs.append([after])
        else:
            raise InputError(f"{folder}: lacks the days between {before.day} and {after.day}; choose a --day")
    if day is None:
        return files
    for run in runs:
        if any(file.day == day for file in run):
            first = next(n for n, file in enumerate(run) if day - timedelta(days_before) <= file.day <= day)
            return run[first:]
    raise InputError(f"{folder}: has no file for {day}; its days run from {files[0].day} to {files[-1].day}")


def _is_over(courier: Courier, state: State) -> bool:
    return not courier.has_stops and (courier.duty != "on" or courier.ends_at < state.now)
