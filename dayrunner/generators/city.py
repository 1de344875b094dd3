"""A made-up city of restaurants, shops and homes."""

import math
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayrunner.generators.recipe import FIRST_DAY, Recipe
from dayrunner.geography import KM_PER_DEGREE
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Settings, SimulationSettings, TravelSettings

CENTRE_LAT, CENTRE_LON = 40.42, -3.70
ORDERS_PER_KM2 = 5
ORDERS_PER_HOT_SPOT = 60
ORDERS_PER_COURIER = 13
SENDERS_PER_HOT_SPOT = 7
OPENS_HOUR, CLOSES_HOUR = 9, 22
SENDER_SPREAD_KM, COURIER_SPREAD_KM = 0.35, 0.8
"""Standard deviations of the senders' and the couriers' places around a hot spot."""

PlaneKm = NDArray[np.float64]
"""Kilometres north and east of the centre."""


class OrderKind(NamedTuple):
    """`peaks` are the hours at which most orders come. The pairs are inclusive ranges to draw from."""

    share: float
    peaks: tuple[float, ...]
    peak_width_hours: float
    reach_km: float
    preparation_minutes: tuple[int, int]
    promise_minutes: int
    load: tuple[int, int]
    skills: tuple[str, ...] = ()


ORDER_KINDS = (
    OrderKind(0.55, (13.0, 19.75), 0.9, 1.3, (8, 18), 50, (1, 2)),  # meals
    OrderKind(0.12, (11.0, 18.0), 1.8, 1.6, (15, 30), 100, (3, 6), ("cold",)),  # groceries
    OrderKind(0.30, (10.5, 15.5), 1.8, 2.6, (0, 10), 150, (1, 3)),  # parcels
    OrderKind(0.03, (11.0, 15.0), 1.5, 2.6, (10, 30), 210, (12, 24)),  # bulky goods
)


class ShiftPattern(NamedTuple):
    vehicle: str
    speed_kmh: float
    capacity: int
    hours: tuple[float, float]
    skills: tuple[str, ...] = ()


# Repeated until the fleet is full. Together, the first two can serve any order.
ROSTER = (
    ShiftPattern("van", 22, 40, (9, 18), ("cold",)),
    ShiftPattern("van", 22, 40, (14.5, 23), ("cold",)),
    ShiftPattern("scooter", 26, 8, (11.5, 16)),
    ShiftPattern("scooter", 26, 8, (18, 23), ("cold",)),
    ShiftPattern("bike", 16, 4, (11.5, 15.5)),
    ShiftPattern("bike", 16, 4, (18, 22.5)),
    ShiftPattern("scooter", 26, 8, (9, 15), ("cold",)),
    ShiftPattern("scooter", 26, 8, (17, 22)),
    ShiftPattern("bike", 16, 4, (12, 15)),
    ShiftPattern("bike", 16, 4, (18.5, 22)),
    ShiftPattern("bike", 16, 4, (10, 15)),
)


class CityLayout(NamedTuple):
    half_side_km: float
    hot_spots: PlaneKm
    senders: PlaneKm
    popularity: NDArray[np.float64]


class City(Recipe):
    """Meals, groceries and parcels from hot spots, with lunch and evening peaks and a mixed fleet."""

    orders: int = Field(default=300, ge=1, le=100_000)
    """The number of orders a day. The area and the fleet grow with it, so that density stays the same."""
    couriers: int | None = Field(default=None, ge=1, le=10_000)
    """The number of couriers; by default one for every 13 orders."""
    days: int = Field(default=1, ge=1, le=31)
    """Days to dispatch."""
    history_days: int = Field(default=7, ge=0, le=60)
    """Days of history for the forecast."""
    cancellations: float = Field(default=0, ge=0, le=1)
    """Share of the orders that are cancelled."""
    breakdowns: float = Field(default=0, ge=0, le=1)
    """Share of the shifts whose vehicle fails."""
    noise: float = Field(default=0, ge=0, le=2)
    """Sigma of the log-normal factor on each drive and stop."""
    asap: float = Field(default=0, ge=0, le=1)
    """Share of the orders that are ready at once, have no deadline, and are wanted as soon as possible."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        # Each part has its own random stream, so that changing one setting leaves the other parts alone.
        def stream(*key: int) -> np.random.Generator:
            return np.random.default_rng([seed, *key])

        layout = self._layout(stream(0))
        orders = [row for day in range(self.days) for row in self._orders(stream(1, day), layout, day)]
        return Scenario(
            settings=Settings(
                name=f"A city with {self.orders} orders a day",
                timezone="Europe/Madrid",
                travel=TravelSettings(speed_kmh=22, detour=1.3),
                simulation=SimulationSettings(travel_noise=self.noise, service_noise=self.noise),
            ),
            requests=self._with_cancellations(stream(2), orders),
            shifts=self._with_breakdowns(stream(3), self._shifts(stream(4), layout)),
            history=tuple(
                tuple(self._orders(stream(5, age), layout, -age)) for age in range(1, self.history_days + 1)
            ),
        )

    def _layout(self, random: np.random.Generator) -> CityLayout:
        half_side_km = math.sqrt(self.orders / ORDERS_PER_KM2) / 2
        count = math.ceil(self.orders / ORDERS_PER_HOT_SPOT)
        hot_spots = random.uniform(-0.8, 0.8, (count, 2)) * half_side_km
        senders = random.normal(hot_spots.repeat(SENDERS_PER_HOT_SPOT, axis=0), SENDER_SPREAD_KM)
        popularity = random.lognormal(0, 0.7, len(senders))
        return CityLayout(half_side_km, hot_spots, senders, popularity / popularity.sum())

    def _orders(self, random: np.random.Generator, layout: CityLayout, day: int) -> list[RequestRow]:
        shares = [kind.share for kind in ORDER_KINDS]
        kinds = [ORDER_KINDS[n] for n in random.choice(len(ORDER_KINDS), self.orders, p=shares)]
        senders = random.choice(layout.senders, self.orders, p=layout.popularity)
        hours = [_order_hour(random, kind) for kind in kinds]
        orders = []
        for number, index in enumerate(np.argsort(hours), start=max(day, 0) * self.orders + 1):
            kind, created_at = kinds[index], _at(day, hours[index])
            home = random.normal(senders[index], kind.reach_km)
            while np.abs(home).max() > layout.half_side_km + 1:
                home = random.normal(senders[index], kind.reach_km)
            (pickup_lat, pickup_lon), (delivery_lat, delivery_lon) = _degrees(senders[index]), _degrees(home)
            orders.append(
                RequestRow(
                    id=f"o{number}",
                    created_at=created_at,
                    pickup_lat=pickup_lat,
                    pickup_lon=pickup_lon,
                    delivery_lat=delivery_lat,
                    delivery_lon=delivery_lon,
                    ready_at=created_at + timedelta(minutes=_random_int(random, kind.preparation_minutes)),
                    due_at=created_at + timedelta(minutes=kind.promise_minutes),
                    pickup_minutes=2,
                    delivery_minutes=3,
                    load=_random_int(random, kind.load),
                    skills=kind.skills,
                )
            )
        # Drawn last, so that the other orders stay as they are.
        for chosen in _sample_indices(random, len(orders), self.asap):
            orders[chosen] = orders[chosen].model_copy(
                update={"ready_at": None, "due_at": None, "asap": True}
            )
        return orders

    def _shifts(self, random: np.random.Generator, layout: CityLayout) -> list[ShiftRow]:
        shifts = []
        for number in range(self.couriers or max(2, round(self.orders / ORDERS_PER_COURIER))):
            pattern = ROSTER[number % len(ROSTER)]
            lat, lon = _degrees(random.normal(random.choice(layout.hot_spots), COURIER_SPREAD_KM))
            shifts += [
                ShiftRow(
                    id=f"{pattern.vehicle}-{number + 1}",
                    start_lat=lat,
                    start_lon=lon,
                    shift_start=_at(day, pattern.hours[0]),
                    shift_end=_at(day, pattern.hours[1]),
                    speed_kmh=pattern.speed_kmh,
                    capacity=pattern.capacity,
                    skills=pattern.skills,
                )
                for day in range(self.days)
            ]
        return shifts

    def _with_cancellations(
        self, random: np.random.Generator, rows: list[RequestRow]
    ) -> tuple[RequestRow, ...]:
        for index in _sample_indices(random, len(rows), self.cancellations):
            row = rows[index]
            assert row.created_at
            cancelled_at = row.created_at + timedelta(minutes=_random_int(random, (1, 30)))
            rows[index] = row.model_copy(update={"cancelled_at": cancelled_at})
        return tuple(rows)

    def _with_breakdowns(self, random: np.random.Generator, rows: list[ShiftRow]) -> tuple[ShiftRow, ...]:
        for index in _sample_indices(random, len(rows), self.breakdowns):
            row = rows[index]
            assert row.shift_start
            assert row.shift_end
            minutes = (row.shift_end - row.shift_start) // timedelta(minutes=1)
            fails_at = row.shift_start + timedelta(minutes=_random_int(random, (1, minutes - 1)))
            rows[index] = row.model_copy(update={"fails_at": fails_at})
        return tuple(rows)


def _order_hour(random: np.random.Generator, kind: OrderKind) -> float:
    hour = random.normal(kind.peaks[random.integers(len(kind.peaks))], kind.peak_width_hours)
    return hour if OPENS_HOUR <= hour <= CLOSES_HOUR else _order_hour(random, kind)


def _sample_indices(random: np.random.Generator, count: int, share: float) -> list[int]:
    return [int(index) for index in random.permutation(count)[: math.ceil(round(share * count, 6))]]


def _random_int(random: np.random.Generator, bounds: tuple[int, int]) -> int:
    return int(random.integers(*bounds, endpoint=True))


def _at(day: int, hour: float) -> datetime:
    return FIRST_DAY + timedelta(days=day, seconds=round(3600 * hour))


def _degrees(point: PlaneKm) -> tuple[float, float]:
    north, east = (float(km) / KM_PER_DEGREE for km in point)
    return round(CENTRE_LAT + north, 5), round(CENTRE_LON + east / math.cos(math.radians(CENTRE_LAT)), 5)
