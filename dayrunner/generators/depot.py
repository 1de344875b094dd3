"""A depot's morning list."""

import math
from datetime import timedelta
from pathlib import Path

import numpy as np
from pydantic import Field

from dayrunner.generators.recipe import FIRST_DAY, Recipe
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Settings, TravelSettings

HALF_SIDE_KM = 12
ORDERS_PER_SUBURB, SUBURB_SPREAD_KM = 100, 1.5
ORDERS_PER_VAN, VAN_CAPACITY, LARGEST_LOAD = 30, 120, 5
LISTED_HOUR, FIRST_HOUR, LAST_HOUR = 7, 8, 17
SLOT_HOURS = 3


class MorningList(Recipe):
    """Drops from one depot, all known before the vans leave. Some have a three-hour window."""

    orders: int = Field(default=200, ge=1, le=100_000)
    vans: int | None = Field(default=None, ge=1, le=10_000)
    """The number of vans; by default one for every 30 orders, and a spare one."""
    windows: float = Field(default=0.3, ge=0, le=1)
    """Share of the orders that have a window."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        random = np.random.default_rng(seed)
        suburbs = random.uniform(-HALF_SIDE_KM, HALF_SIDE_KM, (3 + self.orders // ORDERS_PER_SUBURB, 2))
        homes = random.normal(random.choice(suburbs, self.orders), SUBURB_SPREAD_KM).round(3)
        requests = []
        for number, (x, y) in enumerate(homes.tolist(), start=1):
            slot_hour = int(random.choice(range(FIRST_HOUR, LAST_HOUR, SLOT_HOURS)))
            has_window = random.random() < self.windows
            requests.append(
                RequestRow(
                    id=f"o{number}",
                    created_at=FIRST_DAY + timedelta(hours=LISTED_HOUR),
                    delivery_x=x,
                    delivery_y=y,
                    deliver_after=FIRST_DAY + timedelta(hours=slot_hour) if has_window else None,
                    due_at=FIRST_DAY + timedelta(hours=slot_hour + SLOT_HOURS if has_window else LAST_HOUR),
                    delivery_minutes=4,
                    load=int(random.integers(1, LARGEST_LOAD, endpoint=True)),
                )
            )
        shifts = tuple(
            ShiftRow(
                id=f"van-{number + 1}",
                start_x=0,
                start_y=0,
                end_x=0,
                end_y=0,
                shift_start=FIRST_DAY + timedelta(hours=FIRST_HOUR),
                shift_end=FIRST_DAY + timedelta(hours=LAST_HOUR),
                capacity=VAN_CAPACITY,
            )
            for number in range(self.vans or math.ceil(self.orders / ORDERS_PER_VAN) + 1)
        )
        travel = TravelSettings(model="euclidean", speed_kmh=30, detour=1.3)
        settings = Settings(name=f"A depot with {self.orders} orders", travel=travel)
        return Scenario(settings=settings, requests=tuple(requests), shifts=shifts)
