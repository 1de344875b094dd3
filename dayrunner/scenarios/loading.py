"""From a folder to a scenario, gathering every fault on the way."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from dayrunner.scenarios import plausibility
from dayrunner.scenarios.columns import MATRIX, REQUESTS, VEHICLES, ColumnLayout
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.folder import entry, history_files, table_file
from dayrunner.scenarios.matrix_file import read_matrix
from dayrunner.scenarios.records import RecordReader, TableRecords
from dayrunner.scenarios.rows import Judge, Requests, Shifts
from dayrunner.scenarios.settings_file import read_settings
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import RejectRow
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_FIELD_CHARS, MAX_ID_CHARS
from dayrunner_core.settings import Settings

FAULTS_SHOWN = 10


def load(folder: Path | str, skip_bad_rows: bool = False) -> Scenario:
    """Raises `InputError` for any fault.

    With `skip_bad_rows`, a bad request goes to `Scenario.rejected` instead, and a bad shift or row of
    history is left out with a note.
    """
    scenario, diagnostics = check(folder)
    if scenario is None or (diagnostics.faults and not skip_bad_rows):
        hint = "\n--skip-bad-rows goes on without such rows." if scenario else ""
        raise InputError(diagnostics.report(FAULTS_SHOWN) + hint)
    return scenario


def check(folder: Path | str) -> tuple[Scenario | None, Diagnostics]:
    """All that is wrong with a scenario, and what is left without its bad rows, if that can be run."""
    folder, diagnostics = Path(folder), Diagnostics()
    with _gathered(diagnostics):
        if not folder.is_dir():
            raise InputError(f"{folder}: no such folder; a scenario is a folder with a scenario.toml")
        return _Loader(folder, diagnostics).scenario(), diagnostics
    return None, diagnostics


@contextmanager
def _gathered(diagnostics: Diagnostics) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        diagnostics.refuse(error)
    except OSError as error:
        diagnostics.refuse(f"{error.filename}: {error.strerror}")


class _Loader:
    def __init__(self, folder: Path, diagnostics: Diagnostics) -> None:
        self._folder, self._diagnostics = folder, diagnostics
        self._settings, self._options = read_settings(entry(folder, "scenario.toml"), diagnostics)
        self._reader = RecordReader(self._options, (self._settings or Settings()).zone, diagnostics)
        self._judge = Judge(self._settings, diagnostics)

    def scenario(self) -> Scenario | None:
        diagnostics, settings, day = self._diagnostics, self._settings, self._options.date
        requests, shifts, history = None, None, []
        with _gathered(diagnostics):
            requests = self._judge.requests(self._read(REQUESTS, day))
        with _gathered(diagnostics):
            shifts = self._judge.shifts(self._read(VEHICLES, day or _only_day(requests)))
        for age, path in enumerate(history_files(self._folder), start=1):
            with _gathered(diagnostics):
                records = self._reader.read(path, REQUESTS, day and day - timedelta(days=age))
                history.append(self._judge.requests(records, unique_ids=False))
        if settings is None or requests is None or shifts is None:
            return None
        plausibility.check_time_span([requests.records, shifts.records], diagnostics)
        plausibility.check_terms(requests, shifts, settings, diagnostics)
        if settings.travel.geographic and settings.travel.model != "matrix":
            others = [sheet.records for sheet in (requests, *history)]
            plausibility.check_places(shifts.records, others, settings.rules.service_radius_km, diagnostics)
        matrix = self._roads(settings, requests, shifts)
        if not shifts.records.numbers:
            diagnostics.refuse(f"{shifts.records.path}: no vehicles")
        if (
            matrix is None
            or not shifts.sound_rows()
            or any(fault.row is None for fault in diagnostics.faults)
        ):
            return None
        scenario = Scenario(
            settings=settings,
            requests=requests.sound_rows(),
            shifts=shifts.sound_rows(),
            history=tuple(sheet.sound_rows() for sheet in history),
            matrix=matrix,
        )
        return self._accounting_for_bad_rows(scenario, requests.records)

    def _read(self, layout: ColumnLayout, day: date | None = None) -> TableRecords:
        path = table_file(self._folder, layout.name, getattr(self._options, layout.name).file)
        records = self._reader.read(path, layout, day)
        if layout is REQUESTS and not records.numbers:
            self._diagnostics.note(f"{path.name} has no requests")
        return records

    def _roads(self, settings: Settings, requests: Requests, shifts: Shifts) -> Matrix | None:
        """The matrix, which is empty under other models; None if it has faults."""
        matrix: Matrix | None = Matrix()
        if settings.travel.model not in ("matrix", "osrm"):
            return matrix
        from dayrunner_core.travel import travel_model  # SciPy is slow to import.

        if settings.travel.model == "matrix":
            records = self._read(MATRIX)
            matrix = read_matrix(records, self._diagnostics)
            if matrix is None or records.faulty:
                return None
        for sheet in (requests, shifts):
            for item in sheet.items:
                try:
                    travel_model(settings.travel, matrix or Matrix()).require_measurable(item.meaning)
                except InputError as error:
                    if not str(error).startswith(("pickup", "delivery", "start", "end", "profile")):
                        raise InputError(f"{self._folder / 'scenario.toml'}, {error}") from None
                    sheet.records.refuse(self._diagnostics, item.number, error)
        return matrix

    def _accounting_for_bad_rows(self, scenario: Scenario, requests: TableRecords) -> Scenario:
        causes: dict[Path, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        for text, row in self._diagnostics.faults:
            assert row is not None
            causes[row[0]][row[1]].append(text.removeprefix(f"{row[0]}, row {row[1]}, "))
        ids = dict(zip(requests.numbers, requests.columns.get("id", ()), strict=False))
        taken, rejected = {row.id for row in scenario.requests}, []
        for number, texts in sorted(causes.get(requests.path, {}).items()):
            name = (ids.get(number) or "")[:MAX_ID_CHARS]
            while not name or name in taken:
                name = f"{name[-100:]} (row {number})".strip()
            taken.add(name)
            reason = f"{requests.path.name}, row {number}, {'; '.join(texts)}"
            rejected.append(RejectRow(id=name, reason=reason[:MAX_FIELD_CHARS]))
        skipped = [
            f"{path.name}: {len(rows):,} of its rows skipped, first row {min(rows)}, {rows[min(rows)][0]}"
            for path, rows in causes.items()
        ]
        return replace(scenario, rejected=tuple(rejected), notes=(*self._diagnostics.notes, *skipped))


def _only_day(requests: Requests | None) -> date | None:
    days = {
        item.row.created_at.date() for item in (requests.items if requests else ()) if item.row.created_at
    }
    return days.pop() if len(days) == 1 else None
