"""Same-day courier requests (Mitrović-Minić 2001, section 7.2)."""

import math
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from dayrunner.generators.recipe import Recipe
from dayrunner.importers.lines import DAY_START, at_minute
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Place
from dayrunner_core.settings import Rules, Settings, Speed, TravelSettings

RESERVE_MINUTES = 15
"""A vehicle from the depot can serve any request, even one that has waited this long for a batch."""


class ServiceMix(NamedTuple):
    period_minutes: int
    promises_minutes: tuple[int, ...]
    shares: tuple[float, ...]


MIXES = {
    "first": ServiceMix(600, (60, 120, 240), (0.2, 0.3, 0.5)),
    "second": ServiceMix(800, (120, 240, 360), (0.3, 0.4, 0.3)),
}


class MitrovicMinic(Recipe):
    """Same-day pickups and deliveries all over a square, with hard deadlines (Mitrović-Minić)."""

    instances: Literal["first", "second"] = "first"
    """The first set promises 1, 2 or 4 hours over 10 hours; the second 2, 4 or 6 hours over 800 minutes."""
    requests: int = Field(default=100, ge=1, le=20_000)
    """The number of requests a day. The thesis has 100, 300, 500 and 1,000."""
    vehicles: int = Field(default=0, ge=0, le=20_000)
    """The number of vehicles; 0 gives more than a day needs."""
    depot: bool = True
    """Whether vehicles start together, or each at a random place."""
    side_km: float = Field(default=60, ge=0.1, le=1_000)
    """The side of the square service area."""
    speed_kmh: Speed = 60
    """The speed of every vehicle."""
    history_days: int = Field(default=10, ge=0, le=60)
    """Days of history for the forecast."""

    @model_validator(mode="after")
    def _any_trip_can_be_promised(self) -> Self:
        corner, opposite = (self.side_km, self.side_km), (0, 0)
        if self._minutes_needed(corner, opposite) > MIXES[self.instances].promises_minutes[-1]:
            raise ValueError("side_km is too large to cross at speed_kmh within the longest promise")
        return self

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        random = np.random.default_rng(seed)
        # Separate random streams keep the day's requests the same for any fleet and any history.
        fleet, *days = random.spawn(2 + self.history_days)
        count = self.vehicles or 30 + self.requests // 5
        starts = [self._depot if self.depot else self._random_place(fleet) for _ in range(count)]
        return Scenario(
            settings=Settings(
                name=f"Same-day couriers, {self.instances} set, {self.requests} requests, seed {seed}",
                travel=TravelSettings(model="euclidean", speed_kmh=self.speed_kmh),
                rules=Rules(deadlines="hard"),
            ),
            requests=self._day(days[0], 0),
            shifts=tuple(
                ShiftRow(id=f"v{number}", start_x=x, start_y=y, shift_start=DAY_START)
                for number, (x, y) in enumerate(starts)
            ),
            history=tuple(self._day(days[age], -age) for age in range(1, len(days))),
        )

    @property
    def _depot(self) -> Place:
        return round(self.side_km / 3, 3), round(self.side_km / 2, 3)

    def _random_place(self, random: np.random.Generator) -> Place:
        x, y = random.uniform(0, self.side_km, 2).round(3).tolist()
        return x, y

    def _minutes_needed(self, pickup: Place, delivery: Place) -> float:
        km = math.dist(self._depot, pickup) + math.dist(pickup, delivery)
        return RESERVE_MINUTES + math.ceil(60 * km / self.speed_kmh + 0.05)  # Legs are rounded up.

    def _day(self, random: np.random.Generator, days_later: int) -> tuple[RequestRow, ...]:
        mix, drawn = MIXES[self.instances], []
        for promise in random.choice(mix.promises_minutes, self.requests, p=mix.shares).tolist():
            pickup, delivery = self._random_place(random), self._random_place(random)
            # Redraw a trip that is too long: extending its promise would skew the mix of promises.
            for _ in range(100):
                if self._minutes_needed(pickup, delivery) <= promise:
                    break
                pickup, delivery = self._random_place(random), self._random_place(random)
            else:
                promise = mix.promises_minutes[-1]
            drawn.append((int(random.integers(mix.period_minutes - promise)), promise, pickup, delivery))
        drawn.sort(key=lambda row: row[0])
        return tuple(
            RequestRow(
                id=f"r{number}",
                created_at=at_minute(minute, days_later),
                due_at=at_minute(minute + promise, days_later),
                pickup_x=pickup[0],
                pickup_y=pickup[1],
                delivery_x=delivery[0],
                delivery_y=delivery[1],
            )
            for number, (minute, promise, pickup, delivery) in enumerate(drawn)
        )
