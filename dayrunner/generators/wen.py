"""Fodder for farms, after the figures that Wen et al. (2009, section 4.1) give for Lantmännen's orders."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayrunner.generators.recipe import Recipe
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Costs, Rules, Settings, TravelSettings

FIRST_DAY = datetime(2026, 3, 16)
SPEED_KMH = 45
CAPACITY_KG = 40_000
MEAN_LOAD_KG = 6_306
MOST_SERVICE_DAYS = 15

# The paper gives none of the rest. The map is sized so that an order takes about its 65 minutes of driving.
NOTICE_SHARES = (0.15, 0.35, 0.30, 0.10, 0.05, 0.03, 0.02)
"""Of the orders that are placed one day before their first service day, two days before, and so on."""
PLAINS, PLAIN_WIDTH_KM, NEAREST_KM, FARTHEST_KM = 16, 18, 20, 150
FARMS_PER_DAILY_ORDER = 10
UNLOADING_MINUTES = 15
OPENS_HOUR, CLOSES_HOUR = 6, 20
OFFICE_HOURS = (7, 17)
RUN_UP_DAYS = 3


class Wen(Recipe):
    """Truckloads from one terminal to farms, each order with a window of one or several days."""

    orders: int = Field(default=80, ge=1, le=5_000)
    """Each day, on average."""
    days: int = Field(default=10, ge=1, le=31)
    """Days to dispatch. Windows are cut to them."""
    service_days: float = Field(default=2.5, ge=1, le=10)
    """The mean length of a window."""
    trucks: int | None = Field(default=None, ge=1, le=2_000)
    """Each day; by default two for every five orders, which is ample."""
    history_days: int = Field(default=5, ge=0, le=60)
    """Earlier days for the forecast."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        farms = self._farms(np.random.default_rng([seed, 0]))
        orders = [
            row
            for day in range(self.days)
            for row in self._orders(np.random.default_rng([seed, 1, day]), farms, day)
        ]
        history = [self._past_day(seed, farms, age) for age in range(1, self.history_days + 1)]
        return Scenario(
            settings=Settings(
                name=f"Fodder, {self.orders} orders a day",
                travel=TravelSettings(model="euclidean", speed_kmh=SPEED_KMH),
                rules=Rules(deadlines="hard"),
                costs=Costs(per_reassignment=0),
            ),
            requests=tuple(map(_in_the_run_up, sorted(orders, key=lambda row: row.created_at or FIRST_DAY))),
            shifts=tuple(
                ShiftRow(
                    id=f"truck-{number}",
                    start_x=0,
                    start_y=0,
                    end_x=0,
                    end_y=0,
                    shift_start=_at(day, OPENS_HOUR),
                    shift_end=_at(day, CLOSES_HOUR),
                    capacity=CAPACITY_KG,
                )
                for number in range(1, (self.trucks or 2 * self.orders // 5 + 2) + 1)
                for day in range(self.days)
            ),
            history=tuple(history),
        )

    def _farms(self, random: np.random.Generator) -> NDArray[np.float64]:
        bearings, km = random.uniform(0, 2 * np.pi, PLAINS), random.uniform(NEAREST_KM, FARTHEST_KM, PLAINS)
        plains = np.column_stack([km * np.cos(bearings), km * np.sin(bearings)])
        return random.normal(
            random.choice(plains, FARMS_PER_DAILY_ORDER * self.orders), PLAIN_WIDTH_KM
        ).round(2)

    def _orders(self, random: np.random.Generator, farms: NDArray[np.float64], day: int) -> list[RequestRow]:
        """What a firm in full swing delivered on a day, with windows cut to the scenario's days."""
        rows = []
        for number in range(random.poisson(self.orders)):
            length = self._window_days(random)
            first = day - int(random.integers(length))
            days = range(max(first, 0), min(first + length, self.days))
            rows.append(_order(random, farms, f"{day + 1}-{number + 1}", days[0] - _notice(random), days))
        return rows

    def _past_day(self, seed: int, farms: NDArray[np.float64], age: int) -> tuple[RequestRow, ...]:
        """Orders placed on one day, from before any of the scenario's own were."""
        random, day = np.random.default_rng([seed, 2, age]), -len(NOTICE_SHARES) - age
        rows = []
        for number in range(random.poisson(self.orders)):
            first = day + _notice(random)
            days = range(first, first + self._window_days(random))
            rows.append(_order(random, farms, f"past-{age}-{number + 1}", day, days))
        return tuple(rows)

    def _window_days(self, random: np.random.Generator) -> int:
        return min(int(random.geometric(1 / self.service_days)), MOST_SERVICE_DAYS)


def _order(
    random: np.random.Generator, farms: NDArray[np.float64], id: str, placed_on: int, days: range
) -> RequestRow:
    x, y = random.choice(farms).tolist()
    return RequestRow(
        id=id,
        created_at=_at(placed_on, random.uniform(*OFFICE_HOURS)),
        delivery_x=x,
        delivery_y=y,
        deliver_after=_at(days[0], OPENS_HOUR),
        due_at=_at(days[-1], CLOSES_HOUR),
        delivery_minutes=UNLOADING_MINUTES,
        load=min(round(random.gamma(2, MEAN_LOAD_KG / 2)) + 1, CAPACITY_KG),
    )


def _in_the_run_up(row: RequestRow) -> RequestRow:
    """Move the few earliest orders to one night, or the forecast would learn their days as quiet ones."""
    begins_at = _at(-RUN_UP_DAYS, 0)
    if row.created_at is None or row.created_at >= begins_at:
        return row
    age_s = int((begins_at - row.created_at).total_seconds())
    return row.model_copy(update={"created_at": begins_at + timedelta(hours=6, seconds=-age_s // 24)})


def _notice(random: np.random.Generator) -> int:
    return 1 + int(random.choice(len(NOTICE_SHARES), p=NOTICE_SHARES))


def _at(day: int, hour: float) -> datetime:
    return FIRST_DAY + timedelta(days=day, seconds=int(3600 * hour))
