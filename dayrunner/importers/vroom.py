"""VROOM's JSON input, as a day whose requests are all known at its start."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path

from pydantic import ValidationError

from dayrunner.importers import vroom_input
from dayrunner.importers.vroom_clock import VroomClock
from dayrunner.importers.vroom_fleet import VroomFleet
from dayrunner.importers.vroom_input import VroomInput, VroomShipment, VroomStep, VroomTask, VroomVehicle
from dayrunner.importers.vroom_places import VroomPlaces
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.tables.decoding import decode, read_bytes
from dayrunner.tables.json_text import documents
from dayrunner_core.errors import InputError, explain
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import StopKind
from dayrunner_core.settings import Rules, Settings, Strict, TravelSettings
from dayrunner_core.travel.roads import USUAL_DETOUR

MAX_FAULTS_SHOWN = 50

Fields = dict[str, object]


class VroomSettings(Strict):
    reloads: bool = False
    """Whether a vehicle may come back to its start to load or unload, which VROOM does not allow."""


def read(path: Path, options: Mapping[str, object] | None = None) -> Scenario:
    settings, problem = VroomSettings.model_validate(options or {}), read_problem(path)
    try:
        return _VroomConverter(problem, settings).scenario(path.stem)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def read_problem(path: Path) -> VroomInput:
    found = [document for _, document in documents(path, decode(path, read_bytes(path)).content)]
    if len(found) != 1 or not isinstance(found[0], dict):
        raise InputError(f"{path}: expected one JSON object, with vehicles and jobs or shipments")
    try:
        problem, diagnostics = VroomInput.model_validate(found[0]), Diagnostics()
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    for fault in problem.unsupported():
        diagnostics.refuse(f"{path}, {fault}")
    if diagnostics.faults:
        raise InputError(diagnostics.report(MAX_FAULTS_SHOWN))
    return problem


class _VroomConverter:
    def __init__(self, problem: VroomInput, settings: VroomSettings) -> None:
        self._problem, self._clock, self._settings = problem, VroomClock(problem), settings
        self._durations = problem.tables.durations
        self._fleet = VroomFleet(problem)
        self._has_several_profiles = len({vehicle.profile for vehicle in problem.vehicles}) > 1
        self._places = VroomPlaces(problem)
        amounts = [a for job in problem.jobs for a in (job.delivered, job.pickup)]
        amounts += [shipment.amount for shipment in problem.shipments]
        self._total_load = [sum(each) for each in zip_longest(*amounts, fillvalue=0)]

    def scenario(self, name: str) -> Scenario:
        requests = tuple(self._requests())
        shifts = tuple(self._shift(*named) for named in self._problem.vehicles_by_name())
        for repeated, count in Counter(row.id for row in requests).most_common(1):
            if count > 1:
                raise InputError(f"jobs and shipments: the id {repeated!r} is repeated")
        rules = Rules(
            deadlines="hard", **({"service_radius_km": 25_000} if self._places.are_far_apart else {})
        )
        travel = TravelSettings(model="matrix", speed_kmh=self._fleet.speed_kmh)
        if not self._durations:
            travel = TravelSettings(detour=USUAL_DETOUR)
        return Scenario(
            settings=Settings(name=name, travel=travel, rules=rules, costs=self._fleet.costs()),
            requests=requests,
            shifts=shifts,
            matrix=self._places.matrix(self._fleet.top_factor, self._fleet.keeps_distances),
            notes=(*self._places.notes, *self._clock.notes, *self._approximations()),
        )

    def _approximations(self) -> Iterator[str]:
        problem = self._problem
        if not self._durations:
            yield "no matrices, so trips follow straight lines; for roads, change travel.model to 'osrm'"
        if unknown := problem.unknown_fields():
            yield f"ignored the fields {', '.join(map(repr, unknown[:20]))}, as VROOM does"
        yield from self._fleet.approximations()
        setups = {(self._where(step), step.setup) for step in problem.steps}
        if len(setups) > len({where for where, _ in setups}):
            yield "setup: a visit takes the longest of its tasks' times, where VROOM takes the first task's"
        if not self._durations and any(v.time_window and v.is_open_ended for v in problem.vehicles):
            yield "time_window: a vehicle without an end may finish a stop, or deliver a shipment, after it"

    def _where(self, step: VroomStep) -> object:
        return step.location_index if self._durations else step.location

    def _requests(self) -> Iterator[RequestRow]:
        for job in self._problem.jobs:
            if any(job.delivered):
                collected = _quantities("collect_load", job.pickup) if any(job.pickup) else {}
                yield self._request(job.id, job, job.delivered, self._stop(job, "delivery") | collected)
            else:
                yield self._request(job.id, job, job.pickup, self._stop(job, "pickup"))
        for name, shipment in self._problem.shipments_by_name():
            stops = self._stop(shipment.pickup, "pickup") | self._stop(shipment.delivery, "delivery")
            yield self._request(name, shipment, shipment.amount, stops)

    def _request(self, name: str, task: VroomTask, load: vroom_input.Amounts, stops: Fields) -> RequestRow:
        steps = (task.pickup, task.delivery) if isinstance(task, VroomShipment) else ()
        descriptions = (each.description for each in (task, *steps))
        fields = {
            "id": name,
            "created_at": self._clock.start,
            "skills": task.skills,
            "priority": task.priority or None,
            "notes": "; ".join(text for text in descriptions if isinstance(text, str))[:MAX_FIELD_CHARS]
            or None,
        }
        return RequestRow.model_validate(fields | stops | _quantities("load", load))

    def _stop(self, step: VroomStep, end: StopKind) -> Fields:
        place = self._places.fields(end, step.location, step.location_index)
        if not place:
            raise InputError(f"task {step.id}: location is missing")
        minutes = {
            f"{end}_minutes": step.service / 60 or None,
            f"{end}_setup_minutes": step.setup / 60 or None,
        }
        return place | self._clock.stop_windows(step.time_windows, end) | minutes

    def _shift(self, name: str, vehicle: VroomVehicle) -> ShiftRow:
        fields: Fields = {"id": name, "shift_start": self._clock.start, "skills": vehicle.skills}
        fields |= self._places.fields("start", vehicle.start, vehicle.start_index)
        fields |= self._places.end_fields(vehicle)
        fields |= self._clock.window(vehicle.time_window, "shift_start", "shift_end")
        for pause in vehicle.breaks:
            fields |= self._clock.window(pause.window, "break_after", "break_by")
            fields["break_minutes"] = pause.service / 60
        fields |= self._fleet.shift_fields(vehicle)
        is_ever_full = any(
            total > room for total, room in zip(self._total_load, vehicle.capacity, strict=False)
        )
        if is_ever_full and self._problem.jobs and not self._settings.reloads:
            fields["depot_until"] = fields["shift_start"]
        if self._has_several_profiles:
            fields["profile"] = vehicle.profile
        return ShiftRow.model_validate(fields | _quantities("capacity", vehicle.capacity))


def _quantities(measure: str, amounts: vroom_input.Amounts) -> Fields:
    return {measure if n == 1 else f"{measure}_{n}": amount for n, amount in enumerate(amounts, start=1)}
