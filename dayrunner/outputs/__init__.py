"""Writes a run's output folder. Every file is derived from the journal, without importing a strategy."""

import json
import os
from contextlib import nullcontext
from dataclasses import asdict
from datetime import date
from pathlib import Path

from dayrunner.outputs.folder import replacing
from dayrunner.outputs.recorder import Recorder
from dayrunner.outputs.recordings import Recording, recording_of
from dayrunner.outputs.results import RunResult
from dayrunner.progress import Progress, silent
from dayrunner_core.errors import InputError
from dayrunner_core.limits import LONGEST_WAIT_S
from dayrunner_core.model import DAY_S
from dayrunner_hosts.sqlite import Base, SqliteJournal

JOURNAL = "journal.db"
REPORT = "report.html"
SHEETS, ROUTES_WORKBOOK = "sheets.html", "routes.xlsx"


def report(
    journal: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    operation: str | None = None,
    progress: Progress = silent,
    day: date | None = None,
) -> RunResult:
    """The result of the run in a journal file or an archive. Its outputs are written if `out` is given.

    With a `day`, they cover that local date alone, and the journal is not copied.
    """
    # A request counts for the day that it was booked for, even if it ended on an earlier one.
    with recording_of(Path(journal), operation, day, days_before=LONGEST_WAIT_S // DAY_S) as source:
        if out is None:
            return _project(source, journal, day, None, progress)
        in_place = Path(journal).resolve() == Path(out, JOURNAL).resolve()
        with replacing(Path(out)) as folder:
            with nullcontext() if in_place or day else SqliteJournal.create(folder / JOURNAL) as copy:
                result = _project(source, journal, day, copy, progress)
            write_projections(result, folder, progress)
    return result


def write_projections(result: RunResult, folder: Path, progress: Progress) -> None:
    """Write every output file except the journal."""
    # Imported here so that a run which writes nothing does not wait for them.
    from dayrunner.outputs import csv_files, geojson, pages

    progress("Writing the outputs", 0, 0)
    csv_files.write_stops(result, folder / "stops.csv")
    csv_files.write_outcomes(result, folder / "outcomes.csv")
    write_json(asdict(result.summary), folder / "summary.json")
    geojson.write_routes(result, folder / "routes.geojson")
    pages.write_report(result, folder / REPORT)


def write_json(content: object, path: Path) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _project(
    recording: Recording, name: object, day: date | None, copy: SqliteJournal | None, progress: Progress
) -> RunResult:
    state, recorder = recording.state, Recorder(day.toordinal() if day else None)
    start = state.position
    if copy is not None and state.opened:
        copy.save_base(Base.of(state))
    for entry, change in recording.changes():
        progress("Reading the journal", state.position - start, recording.end_position - start)
        recorder.observe(change)
        if copy is not None and entry is not None:
            copy.append(entry)
    result = recorder.result(state)
    if day and not (result.outcomes or result.stops):
        raise InputError(f"{name}: operation {state.operation!r} has no request and no drive on {day}")
    return result
