"""The courier days of Ghiani, Manni, Quaranta and Triki (2009, section 5)."""

from itertools import permutations, product
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayrunner.generators.recipe import Recipe
from dayrunner.importers.lines import at_minute
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Costs, Settings, TravelSettings

ZONE_KM, SPEED_KMH = 5.0, 20
ZONES = [(ZONE_KM * x, ZONE_KM * y) for x, y in product(range(5), repeat=2)]
DEPOT = ZONES[len(ZONES) // 2]
TRIPS = list(permutations(ZONES, 2))
BUSY_TRIPS = 20
DAY_MINUTES = 480
PROMISE_MINUTES = {"standard": 45, "premium": 20}
VEHICLES_PER_REQUEST = 0.18


class Ghiani(Recipe):
    """Same-day parcels on a grid of 25 zones, 15 minutes apart, where lateness is the only cost."""

    service: Literal["standard", "premium"] = "standard"
    """Standard is due in 45 minutes. Premium is due in 20, and travels alone."""
    requests: int = Field(default=200, ge=1, le=20_000)
    """The mean number of requests a day (μ)."""
    busy_share: float = Field(default=0.5, ge=0, le=1)
    """The share of requests on the 20 busy trips among the 600 possible (μ₁ / μ)."""
    vehicles: int | None = Field(default=None, ge=1, le=10_000)
    """The number of vehicles; by default 18 for each 100 requests."""
    travel: Literal["euclidean", "manhattan"] = "euclidean"
    history_days: int = Field(default=10, ge=0, le=60)

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        random = np.random.default_rng(seed)
        shares = np.full(len(TRIPS), (1 - self.busy_share) / (len(TRIPS) - BUSY_TRIPS))
        shares[random.choice(len(TRIPS), BUSY_TRIPS, replace=False)] = self.busy_share / BUSY_TRIPS
        today, *history = (self._day(random, shares, days_ago) for days_ago in range(self.history_days + 1))
        return Scenario(
            settings=Settings(
                name=f"Ghiani {self.service} {self.requests}, seed {seed}",
                travel=TravelSettings(model=self.travel, speed_kmh=SPEED_KMH),
                costs=Costs(per_km=0),
            ),
            requests=today,
            shifts=tuple(
                ShiftRow(
                    id=f"v{number}",
                    start_x=DEPOT[0],
                    start_y=DEPOT[1],
                    shift_start=at_minute(0),
                    capacity=1 if self.service == "premium" else None,
                )
                for number in range(self.vehicles or max(round(VEHICLES_PER_REQUEST * self.requests), 1))
            ),
            history=tuple(reversed(history)),
        )

    def _day(
        self, random: np.random.Generator, shares: NDArray[np.float64], days_ago: int
    ) -> tuple[RequestRow, ...]:
        count = random.poisson(self.requests)
        minutes = np.sort(random.uniform(0, DAY_MINUTES, count)).tolist()
        trips = [TRIPS[number] for number in random.choice(len(TRIPS), count, p=shares)]
        return tuple(
            RequestRow(
                id=f"r{number}",
                created_at=at_minute(minute, -days_ago),
                due_at=at_minute(minute + PROMISE_MINUTES[self.service], -days_ago),
                pickup_x=pickup[0],
                pickup_y=pickup[1],
                delivery_x=delivery[0],
                delivery_y=delivery[1],
                load=1,
            )
            for number, (minute, (pickup, delivery)) in enumerate(zip(minutes, trips, strict=True))
        )
