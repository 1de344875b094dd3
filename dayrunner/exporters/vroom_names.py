"""What VROOM's output calls a scenario's requests, shifts and places."""

from collections.abc import Iterable
from typing import Any

from dayrunner.importers.vroom_clock import VroomClock
from dayrunner.importers.vroom_input import Location, VroomInput, VroomStep, VroomVehicle
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Place, Request, Shift, StopKind

Fields = dict[str, Any]


class VroomNames:
    """Those of the `problem` that the scenario was imported from. Anything else gets a number of its own."""

    def __init__(self, scenario: Scenario, problem: VroomInput | None) -> None:
        self._is_geographic = scenario.settings.travel.geographic
        self.zero_at = VroomClock(problem).zero_at if problem else 0
        self._distances = problem.tables.distances if problem else None
        self._steps: dict[tuple[str, str], VroomStep] = {}
        self._vehicles: dict[str, list[VroomVehicle]] = {}
        if problem:
            self._steps = {(job.id, kind): job for job in problem.jobs for kind in ("pickup", "delivery")}
            for name, shipment in problem.shipments_by_name():
                self._steps |= {(name, "pickup"): shipment.pickup, (name, "delivery"): shipment.delivery}
            for name, vehicle in problem.vehicles_by_name():
                self._vehicles.setdefault(name, []).append(vehicle)
        step_ids = (step.id for step in self._steps.values())
        self._task_numbers = _numbers([*step_ids, *(row.id for row in scenario.requests)])
        self._vehicle_numbers = _numbers(row.id for row in scenario.shifts)

    def task(self, request: Request, kind: StopKind) -> Fields:
        fields: Fields = {"type": kind if request.pickup and request.delivery else "job"}
        if step := self._steps.get((request.id, kind)):
            fields |= _place(step.location, step.location_index) | _description(step.description)
        else:
            fields |= self._location(getattr(request, kind)) | _description(request.id)
        return fields | {"id": self._task_numbers[step.id if step else request.id]}

    def vehicle(self, shift: Shift) -> Fields:
        stated = self._stated(shift)
        number = self._vehicle_numbers[stated.id if stated else shift.vehicle_id]
        return {"vehicle": number} | _description(stated.description if stated else shift.vehicle_id)

    def start(self, shift: Shift, place: Place) -> Fields:
        stated = self._stated(shift) if place == shift.start else None
        return {"type": "start"} | (
            _place(stated.start, stated.start_index) if stated else self._location(place)
        )

    def end(self, shift: Shift, place: Place, has_driven: bool) -> Fields:
        if (stated := self._stated(shift)) and place == shift.end:
            return {"type": "end"} | _place(stated.end, stated.end_index)
        return {"type": "end"} | (self._location(place) if has_driven else {})

    def pause(self, shift: Shift) -> Fields:
        stated = self._stated(shift)
        name = stated.breaks[0].id if stated and stated.breaks else None
        return {"type": "break", "id": int(name) if name and name.isdecimal() else 1}

    def metres(self, origin: Fields, destination: Fields, driven: int) -> int:
        """The input's own distances count, since an import may have left them out."""
        first, second = origin.get("location_index"), destination.get("location_index")
        if self._distances and first is not None and second is not None:
            return round(self._distances[first][second])
        return driven

    def cost(self, shift: Shift, duration_s: int, metres: int, is_first_trip: bool) -> int:
        if (stated := self._stated(shift)) is None:
            return duration_s
        costs = stated.costs
        return round(
            costs.fixed * is_first_trip + costs.per_hour * duration_s / 3600 + costs.per_km * metres / 1000
        )

    def _stated(self, shift: Shift) -> VroomVehicle | None:
        def distance_s(vehicle: VroomVehicle) -> int:
            return abs(self.zero_at + (vehicle.time_window or (0, 0))[0] - shift.starts_at)

        return min(self._vehicles.get(shift.vehicle_id, ()), key=distance_s, default=None)

    def _location(self, place: Place) -> Fields:
        return {"location": list(place[::-1] if self._is_geographic else place)}


def _numbers(ids: Iterable[str]) -> dict[str, int]:
    """VROOM's ids are whole numbers. An id that is one keeps it."""
    names = list(dict.fromkeys(ids))
    numbers = {name: int(name) for name in names if name.isdecimal() and name == str(int(name))}
    others = (name for name in names if name not in numbers)
    return numbers | {name: n for n, name in enumerate(others, start=max(numbers.values(), default=0) + 1)}


def _place(location: Location | None, index: int | None) -> Fields:
    fields = {"location": location and list(location), "location_index": index}
    return {name: value for name, value in fields.items() if value is not None}


def _description(text: object) -> Fields:
    return {"description": text} if isinstance(text, str) and text else {}
