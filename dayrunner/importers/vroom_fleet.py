"""Converts the speeds, limits and costs of VROOM's vehicles.

VROOM limits and prices the time spent driving, which a scenario has no term for. Unless the input has a
matrix of distances, that time is proportional to distance, so a limit or a price on km says the same.
"""

from collections.abc import Iterator
from math import inf
from statistics import median

from dayrunner.importers.matrices import KM_PER_HOUR
from dayrunner.importers.vroom_input import Matrices, VroomInput, VroomVehicle
from dayrunner_core import limits
from dayrunner_core.settings import Costs, TravelSettings

ROUNDING_S = 0.5
"""Trips are rounded to metres, which must not shut out a route that drives for exactly its limit."""
SAMPLED_ROWS = 50
EVEN_SPEEDS = 0.75
"""Speeds count as even if the slowest trip has at least this share of the median speed."""


class VroomFleet:
    def __init__(self, problem: VroomInput) -> None:
        self._vehicles = problem.vehicles
        self._has_durations = bool(problem.tables.durations)
        self._limits_driving = any(v.max_travel_time is not None for v in self._vehicles)
        self._uses_km = any(v.max_distance is not None or v.costs.per_km for v in self._vehicles)
        self._has_distances = self._has_durations and bool(problem.tables.distances)
        # Without its distances, a limit on driving time is kept exactly.
        self.keeps_distances = self._has_distances and (self._uses_km or not self._limits_driving)
        self.speed_kmh = KM_PER_HOUR if self._has_durations else TravelSettings().speed_kmh
        # A vehicle cannot be faster than the matrix, so the matrix is scaled to the fastest vehicle.
        self.top_factor = max(v.speed_factor for v in self._vehicles) if self._has_durations else 1
        speeds = _speeds_kmh(problem.tables, self._limits_driving) if self.keeps_distances else []
        self._usual_kmh = median(filter(None, speeds)) if any(speeds) else self.speed_kmh
        # A limit on km at the slowest trip's speed is safe, and is the closer one if speeds differ little.
        is_even = self.keeps_distances and min(speeds, default=0) >= EVEN_SPEEDS * self._usual_kmh
        self._slowest_kmh = min(speeds) if is_even else None
        # Where vehicles can wait, a price on working hours would buy less waiting with more driving.
        states_per_hour = any("per_hour" in vehicle.costs.model_fields_set for vehicle in problem.vehicles)
        has_windows = any(step.time_windows for step in problem.steps)
        self._prices_hours = states_per_hour and self.keeps_distances and not has_windows
        self._cheapest_km = min(filter(None, map(self._cost_of_a_km, self._vehicles)), default=0)
        self._shared_prices = self._prices(self._vehicles[0])
        self._prices_differ = any(self._prices(v) != self._shared_prices for v in self._vehicles)

    def costs(self) -> Costs:
        return Costs() if self._prices_differ else Costs(**self._shared_prices)

    def shift_fields(self, vehicle: VroomVehicle) -> dict[str, float]:
        fields = self._limits(vehicle) | (self._prices(vehicle) if self._prices_differ else {})
        if vehicle.speed_factor != self.top_factor:
            fields["speed_kmh"] = self._speed_kmh(vehicle)
        return fields

    def approximations(self) -> Iterator[str]:
        vehicles = self._vehicles
        if self.keeps_distances and any(v.costs.per_hour for v in vehicles):
            if self._prices_hours:
                yield "costs.per_hour: also prices the time at stops, where VROOM prices only driving"
            else:
                yield f"costs.per_hour: became a price per km, at the usual {self._usual_kmh:.0f} km/h"
        if self._has_distances and not self.keeps_distances:
            yield "distances: left out, so that max_travel_time holds exactly; a minute counts as a km"
        if self._limits_driving:
            if self._slowest_kmh:
                yield f"max_travel_time: became max_km, at the slowest trip's {self._slowest_kmh:.0f} km/h"
            elif self.keeps_distances:
                yield "max_travel_time: became the stricter max_minutes, which also counts waiting and stops"
            else:
                yield "max_travel_time: became max_km, the distance that the vehicle drives in that time"
        if self._uses_km and self._has_durations and not self.keeps_distances:
            yield "max_distance, costs.per_km: the matrix has no distances, so a minute counts as a km"

    def _speed_kmh(self, vehicle: VroomVehicle) -> float:
        return self.speed_kmh * (vehicle.speed_factor / self.top_factor)

    def _limits(self, vehicle: VroomVehicle) -> dict[str, float]:
        """Leaves out a limit that is too large to bind."""
        km = inf if vehicle.max_distance is None else vehicle.max_distance / 1000
        driving_s = inf if vehicle.max_travel_time is None else vehicle.max_travel_time
        if not self.keeps_distances:
            km = min(km, round(self._speed_kmh(vehicle) * (driving_s + ROUNDING_S) / 3600, 3))
        elif self._slowest_kmh:
            km, driving_s = (
                min(km, round(self._slowest_kmh * vehicle.speed_factor * driving_s / 3600, 3)),
                inf,
            )
        stated = {
            "max_stops": (inf if vehicle.max_tasks is None else vehicle.max_tasks, limits.MAX_QUANTITY),
            "max_km": (km, limits.MAX_COORDINATE_KM),
            "max_minutes": (driving_s / 60 if self.keeps_distances else inf, limits.MAX_DURATION_MINUTES),
        }
        return {name: value for name, (value, largest) in stated.items() if value <= largest}

    def _cost_of_a_km(self, vehicle: VroomVehicle) -> float:
        kmh = self._usual_kmh * vehicle.speed_factor if self.keeps_distances else self._speed_kmh(vehicle)
        return vehicle.costs.per_km + vehicle.costs.per_hour / kmh

    def _prices(self, vehicle: VroomVehicle) -> dict[str, float]:
        """In units of the fleet's cheapest km, which is the scale of a scenario's other costs."""
        costs, unit = vehicle.costs, self._cheapest_km
        if not unit:
            return {"per_vehicle": costs.fixed}
        if self._prices_hours:
            driving = {"per_km": costs.per_km, "per_hour": costs.per_hour}
        else:
            driving = {"per_km": self._cost_of_a_km(vehicle)}
        return {
            name: round(price / unit, 3) for name, price in (driving | {"per_vehicle": costs.fixed}).items()
        }


def _speeds_kmh(tables: Matrices, of_every_trip: bool) -> list[float]:
    distances = (tables.distances or [])[: None if of_every_trip else SAMPLED_ROWS]
    trips = (
        trip
        for row in zip(distances, tables.durations or [], strict=False)
        for trip in zip(*row, strict=False)
    )
    return [3.6 * metres / seconds for metres, seconds in trips if seconds]
