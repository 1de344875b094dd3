"""Rebuilds the states of a SQLite journal from its snapshots and the entries after them."""

from collections.abc import Iterable

import structlog

from dayrunner_core import fold
from dayrunner_core.errors import JournalError, NewerFormatError
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.state import State
from dayrunner_hosts.sqlite import SqliteJournal

log = structlog.get_logger()


def recover(journal: SqliteJournal, operations: Iterable[str]) -> tuple[dict[str, State], dict[str, int]]:
    """Returns the states, and the last offset of each operation that has entries after its snapshot."""
    spans, end = journal.spans(), journal.last_offset()
    starts = {name: _start_of(journal, name, spans.get(name, (end + 1, end))[0]) for name in operations}
    if beyond := [start.offset for start in starts.values() if start.offset > end]:
        raise JournalError(f"the journal ends at record {end}, but once reached {max(beyond)}")
    unsaved = {
        name: last for name, (_, last) in spans.items() if name in starts and starts[name].offset < last
    }
    if unsaved:
        for offset, entry in journal.entries(after=min(starts[name].offset for name in unsaved)):
            if entry.operation in unsaved and offset > starts[entry.operation].offset:
                fold.apply(starts[entry.operation].state, entry)
    for name, start in starts.items():
        if not start.state.opened:
            raise JournalError(f"the journal has a gap: it lacks the opening of {name!r}")
    return {name: start.state for name, start in starts.items()}, unsaved


def _start_of(journal: SqliteJournal, operation: str, first_offset: int) -> Snapshot:
    try:
        snapshot = journal.load_snapshot(operation)
    except NewerFormatError as error:
        raise NewerFormatError(f"{journal.name}: {error}") from None
    except JournalError as error:
        log.warning("rebuilding without a snapshot", operation=operation, reason=str(error))
        snapshot = None
    if snapshot and snapshot.offset >= journal.archived_offset():
        return snapshot
    return Snapshot(offset=first_offset - 1, state=journal.base_state(operation))
