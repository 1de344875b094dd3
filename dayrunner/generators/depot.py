"""A depot's morning list, and the orders that follow it during the day."""

import math
from datetime import timedelta
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayrunner.generators.recipe import FIRST_DAY, Recipe, at_hour
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Settings, TravelSettings

HALF_SIDE_KM = 12
ORDERS_PER_SUBURB, SUBURB_SPREAD_KM = 100, 1.5
ORDERS_PER_VAN, VAN_CAPACITY, LARGEST_LOAD = 30, 120, 5
LISTED_HOUR, FIRST_HOUR, LAST_HOUR = 7, 8, 17
SLOT_HOURS = 3
SLOT_STARTS = range(FIRST_HOUR, LAST_HOUR, SLOT_HOURS)
CUT_OFF_HOUR = SLOT_STARTS[-1]
"""No order comes later, so each has a whole window ahead of it."""


class MorningList(Recipe):
    """Drops from one depot, known in the morning or placed during the day. Some have a three-hour window."""

    orders: int = Field(default=200, ge=1, le=100_000)
    vans: int | None = Field(default=None, ge=1, le=10_000)
    """The number of vans; by default one for every 30 orders, and a spare one."""
    windows: float = Field(default=0.3, ge=0, le=1)
    """Share of the orders that have a window."""
    same_day: float = Field(default=0, ge=0, le=1)
    """Share of the orders that come during the day, between 08:00 and 14:00."""
    arrivals: Literal["trickle", "hourly"] = "trickle"
    """How those come: trickle, one by one, or hourly, in a wave on each hour."""
    promise_minutes: int = Field(default=240, ge=1, le=1_440)
    """Those without a window are due this long after they come, and by 17:00."""
    history_days: int = Field(default=0, ge=0, le=60)
    """Days of history for the forecast."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        random = np.random.default_rng(seed)
        suburbs = random.uniform(-HALF_SIDE_KM, HALF_SIDE_KM, (3 + self.orders // ORDERS_PER_SUBURB, 2))
        history = tuple(
            self._day(np.random.default_rng([seed, age]), suburbs, -age)
            for age in range(1, self.history_days + 1)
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
        return Scenario(
            settings=settings, requests=self._day(random, suburbs, 0), shifts=shifts, history=history
        )

    def _day(
        self, random: np.random.Generator, suburbs: NDArray[np.float64], day: int
    ) -> tuple[RequestRow, ...]:
        homes = random.normal(random.choice(suburbs, self.orders), SUBURB_SPREAD_KM).round(3)
        requests = []
        for number, (x, y) in enumerate(homes.tolist(), start=1):
            slot_hour = int(random.choice(SLOT_STARTS))
            has_window = random.random() < self.windows
            requests.append(
                RequestRow(
                    id=f"o{number}",
                    created_at=at_hour(day, LISTED_HOUR),
                    delivery_x=x,
                    delivery_y=y,
                    deliver_after=at_hour(day, slot_hour) if has_window else None,
                    due_at=at_hour(day, slot_hour + SLOT_HOURS if has_window else LAST_HOUR),
                    delivery_minutes=4,
                    load=int(random.integers(1, LARGEST_LOAD, endpoint=True)),
                )
            )
        # Drawn last, so that places and loads are the same however the orders come.
        listed = self.orders - round(self.same_day * self.orders)
        hours = np.sort(random.uniform(FIRST_HOUR, CUT_OFF_HOUR, self.orders - listed))
        hours = np.ceil(hours) if self.arrivals == "hourly" else hours
        later = zip(requests[listed:], hours.tolist(), strict=True)
        return (*requests[:listed], *(self._placed_at(random, row, day, hour) for row, hour in later))

    def _placed_at(self, random: np.random.Generator, row: RequestRow, day: int, hour: float) -> RequestRow:
        created_at = at_hour(day, hour)
        if row.deliver_after is None:
            promised_at = created_at + timedelta(minutes=self.promise_minutes)
            times = {"due_at": min(promised_at, at_hour(day, LAST_HOUR))}
        else:
            slot_hour = int(random.choice([start for start in SLOT_STARTS if start >= hour]))
            times = {"deliver_after": at_hour(day, slot_hour), "due_at": at_hour(day, slot_hour + SLOT_HOURS)}
        return row.model_copy(update={"created_at": created_at, **times})
