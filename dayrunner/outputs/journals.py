"""Reads a journal file given by the user."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from dayrunner_core import fold
from dayrunner_core.errors import InputError, JournalError, suggest
from dayrunner_core.journal.events import Entry
from dayrunner_core.rules.workdays import day_of
from dayrunner_core.state import State
from dayrunner_hosts.sqlite import SqliteJournal


@contextmanager
def reading(path: Path) -> Iterator[SqliteJournal]:
    """Open a journal for reading, and report damage as `InputError`, as for any other input file."""
    try:
        with SqliteJournal.read(path) as journal:
            yield journal
    except JournalError as error:
        raise InputError(str(error)) from None


def choose_operation(journal: SqliteJournal, wanted: str | None) -> str:
    try:
        known = journal.operations()
    except sqlite3.DatabaseError as error:
        raise InputError(f"{journal.name}: damaged journal ({error})") from None
    if wanted not in known and wanted in journal.closed_operations():
        raise InputError(
            f"{journal.name}: operation {wanted!r} has been archived, so read it from the archive"
        )
    if not known:
        raise InputError(f"{journal.name}: the journal is empty")
    return choose_among(known, wanted, journal.name)


def choose_among(known: list[str], wanted: str | None, place: str) -> str:
    if wanted is None and len(known) == 1:
        return known[0]
    if wanted is not None and wanted in known:
        return wanted
    listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    if wanted is None:
        raise InputError(f"{place}: holds several operations ({listed}); choose one with --operation")
    raise InputError(f"{place}: no operation {wanted!r} (known: {listed}){suggest(wanted, known)}")


def changes(
    journal: SqliteJournal, state: State, day: date | None = None
) -> Iterator[tuple[Entry, fold.Change]]:
    """Fold the entries of the state's operation into it, skipping duplicates.

    With a `day`, it stops after the next one, by when that day's night shifts are over.
    """
    if day and journal.holds_event(state.operation, "clock_set_back"):
        day = None  # A later date may then be a mistake, after which the day goes on.
    for _, entry in journal.entries(state.operation):
        if change := fold.apply(state, entry):
            yield entry, change
        if is_past(state, day):
            return


def is_past(state: State, day: date | None) -> bool:
    return bool(day and state.opened and day_of(state.now, state.settings.zone) > day.toordinal() + 1)
