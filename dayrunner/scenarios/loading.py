"""Loads a scenario from its folder, collecting every fault instead of stopping at the first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from dayrunner.scenarios import days, plausibility
from dayrunner.scenarios.addresses import ADDRESSES, place_addresses, read_addresses, unplaced_stops
from dayrunner.scenarios.columns import DEPOTS, MATRIX, REQUESTS, VEHICLES, ColumnLayout
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.folder import files_called, find_path, history_files, table_file
from dayrunner.scenarios.loads import Dimension
from dayrunner.scenarios.matrix_file import read_matrix
from dayrunner.scenarios.reader import RecordReader, note_how_it_was_read
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.rows import (
    DepotTable,
    RequestTable,
    ShiftTable,
    parse_depots,
    parse_requests,
    parse_shifts,
    refuse_unknown_depots,
)
from dayrunner.scenarios.settings_file import read_settings
from dayrunner.scenarios.timestamps import complete_times
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import RejectRow
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_FIELD_CHARS, MAX_ID_CHARS
from dayrunner_core.model import Place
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
    """Return the scenario without its bad rows (None if that cannot be run), and all faults and notes."""
    folder, diagnostics = Path(folder), Diagnostics()
    with _collecting_faults(diagnostics):
        if not folder.is_dir():
            if folder.is_file():
                raise InputError(
                    f"{folder}: a scenario is a folder; for one file of orders, use `dayrunner plan`"
                )
            raise InputError(f"{folder}: no such folder; a scenario is a folder with requests and vehicles")
        return _Loader(folder, diagnostics).scenario(), diagnostics
    return None, diagnostics


def unplaced_addresses(folder: Path) -> tuple[list[str], Place]:
    """The addresses that have no coordinates, and a vehicle's start, near which to look for them."""
    requests, shifts = _Loader(folder, diagnostics := Diagnostics()).requests_and_fleet()
    starts = zip(
        *(shifts.columns.get(f"start_{axis}", ()) if shifts else () for axis in ("lat", "lon")), strict=False
    )
    start = next((place for place in starts if None not in place), None)
    if start is None:
        diagnostics.refuse(f"{folder}: no vehicle has a start_lat and a start_lon")
    if requests is None or start is None:
        raise InputError(diagnostics.report(FAULTS_SHOWN))
    return [each.address for each in unplaced_stops(requests) if not each.may_be_depot], start


@contextmanager
def _collecting_faults(diagnostics: Diagnostics) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        diagnostics.refuse(error)
    except OSError as error:
        diagnostics.refuse(f"{error.filename}: {error.strerror}")


class _Loader:
    def __init__(self, folder: Path, diagnostics: Diagnostics) -> None:
        self._folder, self._diagnostics = folder, diagnostics
        stated = read_settings(find_path(folder, "scenario.toml"), diagnostics)
        self._settings, self._options, self._names_a_zone = stated
        self._zone = (self._settings or Settings()).zone
        self._reader = RecordReader(self._options, self._zone, diagnostics)
        self._has_depots = self._options.depots.file is not None or bool(files_called(folder, DEPOTS.name))
        inactive = {} if self._has_depots else {"depot": "there is no depots.csv"}
        self._request_layout = replace(REQUESTS, inactive=inactive)

    def requests_and_fleet(self) -> tuple[TableRecords | None, TableRecords | None]:
        """Their records, with times as written. None stands for a table that could not be read."""
        requests = shifts = None
        with _collecting_faults(self._diagnostics):
            shifts = self._read(VEHICLES)
        with _collecting_faults(self._diagnostics):
            requests = self._read(self._request_layout, shifts.dimensions() if shifts else ())
        return requests, shifts

    def scenario(self) -> Scenario | None:
        diagnostics, settings = self._diagnostics, self._settings
        requests, shifts, depots, history = None, None, None, []
        request_records, shift_records = self.requests_and_fleet()
        if not self._names_a_zone:
            days.require_no_offsets_beside_local_times(
                [each for each in (request_records, shift_records) if each]
            )
        with _collecting_faults(diagnostics):
            self._complete(request_records, shift_records)
            requests = parse_requests(request_records, settings) if request_records else None
        with _collecting_faults(diagnostics):
            shifts = parse_shifts(shift_records, settings) if shift_records else None
        with _collecting_faults(diagnostics):
            if self._has_depots:
                complete_times(records := self._read(DEPOTS), self._options, self._zone, None)
                depots = parse_depots(records, settings)
        for age, path in enumerate(history_files(self._folder), start=1):
            with _collecting_faults(diagnostics):
                history.append(self._history(path, age, shift_records.dimensions() if shift_records else ()))
        if settings is None or requests is None or shifts is None:
            return None
        depot_records = [depots.records] if depots else []
        if depots:
            refuse_unknown_depots(requests.records, depots.records)
        plausibility.check_time_span([requests.records, shifts.records, *depot_records])
        plausibility.check_unused_columns(requests, shifts, settings, diagnostics)
        if settings.travel.geographic and settings.travel.model != "matrix":
            others = [table.records for table in (requests, *history)] + depot_records
            plausibility.check_places(shifts.records, others, settings.rules.service_radius_km)
        matrix = self._load_matrix(settings, requests, shifts, depots)
        if not shifts.records.row_numbers:
            diagnostics.refuse(f"{shifts.records.path}: no vehicles")
        if depots and depots.records.bad_rows:
            return None  # Without that depot, its orders would be loaded somewhere else.
        only_rows_are_bad = all(fault.row for fault in diagnostics.faults)
        if matrix is None or not shifts.valid_rows() or not only_rows_are_bad:
            return None
        scenario = Scenario(
            settings=settings,
            requests=requests.valid_rows(),
            shifts=shifts.valid_rows(),
            history=tuple(table.valid_rows() for table in history),
            matrix=matrix,
            depots=depots.valid_rows() if depots else (),
        )
        return self._with_rejections(scenario, requests.records)

    def _read(self, layout: ColumnLayout, fleet: Sequence[Dimension] = ()) -> TableRecords:
        path = table_file(self._folder, layout.name, getattr(self._options, layout.name).file)
        records = self._reader.read(path, layout, fleet)
        note_how_it_was_read(records, layout.name)
        if layout.name == REQUESTS.name and not records.row_numbers:
            self._diagnostics.note(f"{path.name} has no requests")
        return records

    def _complete(self, requests: TableRecords | None, shifts: TableRecords | None) -> None:
        """Fills in what each table leaves to the other, or to the looked-up addresses."""
        options, zone, day = self._options, self._zone, self._options.date
        usual_day = day or (days.usual_day(requests, shifts, zone) if requests else None)
        if requests:
            complete_times(requests, options, zone, day, usual_day)
        if shifts:
            chosen = days.day_of_undated_shifts(requests, shifts, zone) if requests and not day else None
            has_no_created_at = requests is not None and "created_at" not in requests.columns
            complete_times(shifts, options, zone, day or chosen or (usual_day if has_no_created_at else None))
        if requests and shifts:
            days.fill_created_at(requests, shifts, zone, usual_day)
        if requests:
            path = self._folder / ADDRESSES
            place_addresses(requests, read_addresses(path), path)

    def _history(self, path: Path, age_days: int, fleet: Sequence[Dimension]) -> RequestTable:
        layout = replace(self._request_layout, required=("id", "created_at"))
        records, day = self._reader.read(path, layout, fleet), self._options.date
        note_how_it_was_read(records, layout.name)
        complete_times(records, self._options, self._zone, day and day - timedelta(days=age_days))
        return parse_requests(records, self._settings, unique_ids=False, required=layout.required)

    def _load_matrix(
        self, settings: Settings, requests: RequestTable, shifts: ShiftTable, depots: DepotTable | None
    ) -> Matrix | None:
        """Also checks that the travel model covers every row. Returns None if the matrix has faults."""
        matrix: Matrix | None = Matrix()
        if settings.travel.model not in ("matrix", "osrm"):
            return matrix
        from dayrunner_core.travel import travel_model  # SciPy is slow to import.

        if settings.travel.model == "matrix":
            records = self._read(MATRIX)
            matrix = read_matrix(records)
            if matrix is None or records.bad_rows:
                return None
        for table in (requests, shifts, depots) if depots else (requests, shifts):
            for item in table.items:
                try:
                    travel_model(settings.travel, matrix or Matrix()).require_measurable(item.resolved)
                except InputError as error:
                    if not str(error).startswith(("pickup", "delivery", "start", "end", "profile", "lat")):
                        raise InputError(f"{self._folder / 'scenario.toml'}, {error}") from None
                    table.records.refuse(item.number, error)
        return matrix

    def _with_rejections(self, scenario: Scenario, requests: TableRecords) -> Scenario:
        causes: dict[Path, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        for text, row in self._diagnostics.faults:
            assert row is not None
            causes[row[0]][row[1]].append(text.removeprefix(f"{row[0]}, row {row[1]}, "))
        ids = dict(zip(requests.row_numbers, requests.columns.get("id", ()), strict=False))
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
