"""Gets a scenario from any source: an object in memory, a folder, a journal or an archive."""

import os
from datetime import date
from pathlib import Path

from dayrunner.outputs import JOURNAL
from dayrunner.outputs.recordings import is_archive
from dayrunner.scenarios.from_journal import scenario_from_journal
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario

Source = Scenario | str | os.PathLike[str]

_SQLITE_HEADER = b"SQLite format 3\0"


def as_scenario(
    source: Source, skip_bad_rows: bool = False, operation: str | None = None, day: date | None = None
) -> Scenario:
    if not isinstance(source, Scenario) and (_is_database(Path(source)) or is_archive(Path(source))):
        return scenario_from_journal(Path(source), operation, day)
    if day is not None:
        raise InputError("day: only one day of a journal file can be chosen, and this is a scenario")
    if isinstance(source, Scenario):
        return source
    from dayrunner.scenarios import load  # Its readers are slow to import, and a study may need none.

    return load(Path(source), skip_bad_rows=skip_bad_rows)


def refuse_to_overwrite(source: Source, out: str | os.PathLike[str] | None) -> None:
    """A journal may be the only record of a real day, so its replay must not overwrite it."""
    if out is None or isinstance(source, Scenario):
        return
    if Path(source).resolve() == Path(out, JOURNAL).resolve():
        raise InputError(f"{out}: the new run would replace {source}, which it reads; choose another folder")


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix == ".db" or file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
