"""Models of VROOM's JSON input, which also list the fields that a scenario cannot represent."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from dayrunner.importers.matrices import MAX_TRIP_MINUTES
from dayrunner_core import limits
from dayrunner_core.errors import suggest
from dayrunner_core.inputs.fields import Id as TextId
from dayrunner_core.inputs.fields import Quantity


def _in_order(window: tuple[int, int]) -> tuple[int, int]:
    if window[1] < window[0]:
        raise ValueError("the window ends before it starts")
    return window


def _whole(given: object) -> object:
    return int(given) if isinstance(given, float) and given.is_integer() else given


Id = Annotated[TextId, BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=0, lt=2**64)]
Duration = Annotated[float, Field(ge=0, le=60 * limits.MAX_DURATION_MINUTES)]
TimeWindow = Annotated[tuple[Count, Count], AfterValidator(_in_order)]
Location = tuple[float, float]
"""Longitude and latitude. Beside a matrix, VROOM takes any two numbers."""
Amounts = Annotated[tuple[Quantity, ...], Field(max_length=limits.MAX_LOAD_DIMENSIONS)]
Capacity = Annotated[float, Field(ge=0), AfterValidator(lambda room: min(room, limits.MAX_QUANTITY))]
Square = list[list[Annotated[float, Field(ge=0, le=60 * MAX_TRIP_MINUTES)]]]

_UNSUPPORTED = frozenset({"costs", "max_load", "service_per_type", "setup_per_type", "steps"})
_IGNORED = frozenset({"options", "type", "meta", "startDescription", "endDescription"})


class VroomObject(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)

    description: object = None

    def unsupported(self) -> Iterator[str]:
        """A message for each field, here or nested, that the import would lose."""
        for prefix, part in self._parts(""):
            for name, value in part._extras():
                if name in _UNSUPPORTED and value not in (None, [], {}):
                    yield f"{prefix}{name}: Dayrunner has nothing like it"
                elif name not in _UNSUPPORTED and (hint := part._slip_for(name)):
                    yield f"{prefix}{name}: unknown field{hint}"
            yield from (prefix + fault for fault in part._own_unsupported())

    def unknown_fields(self) -> list[str]:
        """VROOM ignores them too."""
        return sorted({name for _, part in self._parts("") for name, _ in part._extras()} - _UNSUPPORTED)

    def _slip_for(self, name: str) -> str:
        """A hint if the name is a misspelling of a field that is missing. `delivery_id` is none."""
        missing = type(self).model_fields.keys() - self.model_fields_set
        return suggest(
            name, (each for each in missing if abs(len(each) - len(name)) < 2 and each[0] == name[:1])
        )

    def _extras(self) -> list[tuple[str, object]]:
        return [
            (name[:80], value) for name, value in (self.model_extra or {}).items() if name not in _IGNORED
        ]

    def _parts(self, prefix: str) -> Iterator[tuple[str, "VroomObject"]]:
        yield prefix, self
        for name in type(self).model_fields:
            value = getattr(self, name)
            if isinstance(value, VroomObject):
                yield from value._parts(f"{prefix}{name}.")
            elif isinstance(value, list | dict):
                for key, part in value.items() if isinstance(value, dict) else enumerate(value):
                    if isinstance(part, VroomObject):
                        yield from part._parts(f"{prefix}{name}.{key}.")

    def _own_unsupported(self) -> Iterator[str]:
        yield from ()


class VroomTimed(VroomObject):
    id: Id | None = None
    service: Duration = 0
    time_windows: tuple[TimeWindow, ...] = Field(default=(), max_length=limits.MAX_WINDOWS)


class VroomBreak(VroomTimed):
    @property
    def window(self) -> TimeWindow | None:
        return self.time_windows[0] if self.time_windows else None

    def _own_unsupported(self) -> Iterator[str]:
        if len(self.time_windows) > 1:
            yield f"time_windows: {len(self.time_windows)} windows, where a break takes one"


class VroomStep(VroomTimed):
    id: Id
    location: Location | None = None
    location_index: Count | None = None
    setup: Duration = 0


class VroomTask(VroomObject):
    amount: Amounts = ()
    skills: tuple[Id, ...] = ()
    priority: int = 0


class VroomJob(VroomStep, VroomTask):
    delivery: Amounts = ()
    pickup: Amounts = ()

    @property
    def delivered(self) -> Amounts:
        return self.delivery or self.amount


class VroomShipment(VroomTask):
    pickup: VroomStep
    delivery: VroomStep


class VehicleCosts(VroomObject):
    fixed: Quantity = 0
    per_hour: Quantity = 3_600
    per_km: Quantity = 0
    per_task_hour: Quantity | None = None

    def _own_unsupported(self) -> Iterator[str]:
        if self.per_task_hour:
            yield "per_task_hour: Dayrunner has no price for the time at stops alone"


class VroomVehicle(VroomObject):
    id: Id
    profile: Id = "car"
    start: Location | None = None
    start_index: Count | None = None
    end: Location | None = None
    end_index: Count | None = None
    capacity: tuple[Capacity, ...] = Field(default=(), max_length=limits.MAX_LOAD_DIMENSIONS)
    skills: tuple[Id, ...] = ()
    time_window: TimeWindow | None = None
    breaks: list[VroomBreak] = []
    speed_factor: float = Field(default=1, ge=0.1, le=5)
    costs: VehicleCosts = VehicleCosts()
    max_tasks: Count | None = None
    max_distance: Count | None = None
    max_travel_time: Count | None = None

    @property
    def is_open_ended(self) -> bool:
        return self.end is None and self.end_index is None

    def _own_unsupported(self) -> Iterator[str]:
        if self.start is None and self.start_index is None:
            yield "start: missing, but every vehicle starts somewhere"
        if len(self.breaks) > 1:
            yield f"breaks: {len(self.breaks)} breaks, where Dayrunner takes one"


class Matrices(VroomObject):
    durations: Square | None = None
    distances: Square | None = None


class VroomInput(VroomObject):
    vehicles: list[VroomVehicle] = Field(min_length=1, max_length=limits.MAX_SHIFTS)
    jobs: list[VroomJob] = []
    shipments: list[VroomShipment] = []
    matrices: dict[str, Matrices] = {}
    matrix: Square | None = None
    """VROOM's older field for the durations."""

    @property
    def steps(self) -> list[VroomStep]:
        return [*self.jobs, *(step for s in self.shipments for step in (s.pickup, s.delivery))]

    def shipments_by_name(self) -> list[tuple[str, VroomShipment]]:
        """With the id of the request that each becomes."""
        taken = {job.id for job in self.jobs}
        return [
            (f"shipment-{s.pickup.id}" if s.pickup.id in taken else s.pickup.id, s) for s in self.shipments
        ]

    def vehicles_by_name(self) -> list[tuple[str, VroomVehicle]]:
        """Vehicles that share an id are shifts of one vehicle, unless their times overlap."""
        named, windows = [], defaultdict[str, list[tuple[float, float]]](list)
        for number, vehicle in enumerate(self.vehicles):
            start, end = vehicle.time_window or (0, inf)
            overlaps = any(start <= last and first <= end for first, last in windows[vehicle.id])
            name = f"{vehicle.id} (vehicles.{number})" if overlaps else vehicle.id
            windows[name].append((start, end))
            named.append((name, vehicle))
        return named

    @property
    def tables(self) -> Matrices:
        return self.matrices.get(self.vehicles[0].profile) or Matrices(durations=self.matrix)

    def _own_unsupported(self) -> Iterator[str]:
        first = self.vehicles[0]
        for number, vehicle in enumerate(self.vehicles):
            if self.matrices.get(vehicle.profile) != self.matrices.get(first.profile):
                yield f"vehicles.{number}.profile: must have the same matrices as vehicles.0"
        if self.matrices and self.tables.durations is None:
            yield f"matrices: no durations for the profile {first.profile!r}"
