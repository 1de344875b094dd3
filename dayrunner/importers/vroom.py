"""VROOM's JSON input, as a day whose requests are all known at its start."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from dayrunner.importers import vroom_input
from dayrunner.importers.matrices import distinct_places, matrix_of
from dayrunner.importers.vroom_clock import VroomClock
from dayrunner.importers.vroom_fleet import VroomFleet
from dayrunner.importers.vroom_input import VroomInput, VroomStep, VroomTask, VroomVehicle
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.tables.decoding import decode, read_bytes
from dayrunner.tables.json_text import documents
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_MATRIX_PLACES
from dayrunner_core.model import Place, StopKind
from dayrunner_core.settings import Rules, Settings, TravelSettings
from dayrunner_core.travel.roads import USUAL_DETOUR

MAX_FAULTS_SHOWN = 50

Fields = dict[str, object]


def read(path: Path) -> Scenario:
    found = [document for _, document in documents(path, decode(path, read_bytes(path)).content)]
    if len(found) != 1 or not isinstance(found[0], dict):
        raise InputError(f"{path}: expected one JSON object, with vehicles and jobs or shipments")
    problem, diagnostics = VroomInput.model_validate(found[0]), Diagnostics()
    for fault in problem.unsupported():
        diagnostics.refuse(f"{path}, {fault}")
    if diagnostics.faults:
        raise InputError(diagnostics.report(MAX_FAULTS_SHOWN))
    try:
        return _VroomConverter(problem).scenario(path.stem)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


class _VroomConverter:
    def __init__(self, problem: VroomInput) -> None:
        self._problem, self._clock = problem, VroomClock(problem)
        self._durations = problem.tables.durations
        self._fleet = VroomFleet(problem)
        self._has_several_profiles = len({vehicle.profile for vehicle in problem.vehicles}) > 1
        self._notes: list[str] = []
        self._places = self._indexed_places() if self._durations else {}

    def scenario(self, name: str) -> Scenario:
        problem = self._problem
        requests, shifts = tuple(self._requests()), tuple(map(self._shift, problem.vehicles))
        for noun, rows in (("jobs and shipments", requests), ("vehicles", shifts)):
            for repeated, count in Counter(row.id for row in rows).most_common(1):
                if count > 1:
                    raise InputError(f"{noun}: the id {repeated!r} is repeated")
        travel = TravelSettings(model="matrix", speed_kmh=self._fleet.speed_kmh)
        if not self._durations:
            travel = TravelSettings(detour=USUAL_DETOUR)
        return Scenario(
            settings=Settings(
                name=name, travel=travel, rules=Rules(deadlines="hard"), costs=self._fleet.costs()
            ),
            requests=requests,
            shifts=shifts,
            matrix=self._matrix(),
            notes=(*self._notes, *self._clock.notes, *self._approximations()),
        )

    def _approximations(self) -> Iterator[str]:
        problem = self._problem
        if not self._durations:
            yield "no matrices, so trips follow straight lines; for roads, change travel.model to 'osrm'"
        yield from self._fleet.approximations()
        setups = {(self._where(step), step.setup) for step in problem.steps}
        if len(setups) > len({where for where, _ in setups}):
            yield "setup: a visit takes the longest of its tasks' times, where VROOM takes the first task's"
        if any(v.time_window and v.end is None and v.end_index is None for v in problem.vehicles):
            yield "time_window: a vehicle without an end may finish a stop, or deliver a shipment, after it"

    def _where(self, step: VroomStep) -> object:
        return step.location_index if self._durations else step.location

    def _requests(self) -> Iterator[RequestRow]:
        for job in self._problem.jobs:
            delivered = job.delivery or job.amount
            if any(delivered):
                collected = _quantities("collect_load", job.pickup) if any(job.pickup) else {}
                yield self._request(job.id, job, delivered, self._stop(job, "delivery") | collected)
            else:
                yield self._request(job.id, job, job.pickup, self._stop(job, "pickup"))
        job_ids = {job.id for job in self._problem.jobs}
        for shipment in self._problem.shipments:
            name = f"shipment-{shipment.pickup.id}" if shipment.pickup.id in job_ids else shipment.pickup.id
            stops = self._stop(shipment.pickup, "pickup") | self._stop(shipment.delivery, "delivery")
            yield self._request(name, shipment, shipment.amount, stops)

    def _request(self, name: str, task: VroomTask, load: vroom_input.Amounts, stops: Fields) -> RequestRow:
        fields = {
            "id": name,
            "created_at": self._clock.start,
            "skills": task.skills,
            "priority": task.priority or None,
        }
        return RequestRow.model_validate(fields | stops | _quantities("load", load))

    def _stop(self, step: VroomStep, end: StopKind) -> Fields:
        place = self._place(end, step.location, step.location_index)
        if not place:
            raise InputError(f"task {step.id}: location is missing")
        minutes = {
            f"{end}_minutes": step.service / 60 or None,
            f"{end}_setup_minutes": step.setup / 60 or None,
        }
        return place | self._clock.stop_windows(step.time_windows, end) | minutes

    def _shift(self, vehicle: VroomVehicle) -> ShiftRow:
        fields: Fields = {"id": vehicle.id, "shift_start": self._clock.start, "skills": vehicle.skills}
        fields |= self._place("start", vehicle.start, vehicle.start_index)
        fields |= self._place("end", vehicle.end, vehicle.end_index)
        fields |= self._clock.window(vehicle.time_window, "shift_start", "shift_end")
        for pause in vehicle.breaks:
            fields |= self._clock.window(pause.window, "break_after", "break_by")
            fields["break_minutes"] = pause.service / 60
        fields |= self._fleet.shift_fields(vehicle)
        if self._has_several_profiles:
            fields["profile"] = vehicle.profile
        return ShiftRow.model_validate(fields | _quantities("capacity", vehicle.capacity))

    def _place(self, prefix: str, location: vroom_input.Location | None, index: int | None) -> Fields:
        if location is None and index is None:
            return {}
        if self._durations and index is not None:
            lat, lon = self._places[index]
        elif location and not self._durations:
            lon, lat = location
        else:
            needed = (
                "an index, as there is a matrix" if self._durations else "coordinates, as there is no matrix"
            )
            raise InputError(f"the {prefix} at {location or index} needs {needed}")
        return {f"{prefix}_lat": lat, f"{prefix}_lon": lon}

    def _indexed_places(self) -> dict[int, Place]:
        vehicles = self._problem.vehicles
        uses = [(step.location_index, step.location) for step in self._problem.steps]
        uses += [(v.start_index, v.start) for v in vehicles] + [(v.end_index, v.end) for v in vehicles]
        indices = sorted({index for index, _ in uses if index is not None})
        if len(indices) > MAX_MATRIX_PLACES:
            raise InputError(f"matrices: {len(indices):,} places, but the limit is {MAX_MATRIX_PLACES:,}")
        known = {index: (location[1], location[0]) for index, location in uses if location}
        lat, lon = next(iter(known.values()), (1.0, 1.0))
        if not known.keys() >= set(indices):
            note = "places with only an index were given made-up coordinates, so maps mean nothing"
            self._notes.append(note)
        made_up = (
            (round(lat + n // 40 * 1e-4, 6), round(lon + n % 40 * 1e-4, 6)) for n in range(len(indices))
        )
        return dict(zip(indices, distinct_places(map(known.get, indices, made_up)), strict=True))

    def _matrix(self) -> Matrix:
        if not self._durations:
            return Matrix()
        seconds = [
            [cell / self._fleet.top_factor for cell in row]
            for row in self._used(self._durations, "durations")
        ]
        distances = self._problem.tables.distances
        return matrix_of(
            list(self._places.values()), seconds, distances and self._used(distances, "distances")
        )

    def _used(self, square: vroom_input.Square, name: str) -> vroom_input.Square:
        if any(len(row) != len(square) for row in square):
            raise InputError(f"{name}: the matrix is not square")
        if max(self._places, default=0) >= len(square):
            raise InputError(
                f"{name}: the matrix has {len(square)} rows, but the index {max(self._places)} is used"
            )
        return [[square[row][column] for column in self._places] for row in self._places]


def _quantities(measure: str, amounts: vroom_input.Amounts) -> Fields:
    return {measure if n == 1 else f"{measure}_{n}": amount for n, amount in enumerate(amounts, start=1)}
