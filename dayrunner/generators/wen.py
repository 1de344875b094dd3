"""Fodder for farms, after the figures that Wen et al. (2009, section 4.1) give for Lantmännen's orders."""

from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dayrunner.generators.recipe import FIRST_DAY, Recipe, at_hour, daily_shifts
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Costs, Rules, Settings, TravelSettings

SPEED_KMH = 45
CAPACITY_KG = 40_000
MEAN_LOAD_KG = 6_306
MAX_SERVICE_DAYS = 15

# The rest is not from the paper. The map is sized to give about its 65 minutes of driving for each order.
NOTICE_SHARES = (0.15, 0.35, 0.30, 0.10, 0.05, 0.03, 0.02)
"""The shares of orders placed one day before their first service day, two days before, and so on."""
CLUSTERS, CLUSTER_WIDTH_KM, NEAREST_KM, FARTHEST_KM = 16, 18, 20, 150
FARMS_PER_DAILY_ORDER = 10
UNLOADING_MINUTES = 15
OPENS_HOUR, CLOSES_HOUR = 6, 20
OFFICE_HOURS = (7, 17)
LEAD_IN_DAYS = 3


class Wen(Recipe):
    """Truckloads from one terminal to farms, each order with a window of one or several days."""

    orders: int = Field(default=80, ge=1, le=5_000)
    """The mean number of orders a day."""
    days: int = Field(default=10, ge=1, le=31)
    """Days to dispatch. Windows are cut to them."""
    service_days: float = Field(default=2.5, ge=1, le=10)
    """The mean length of a delivery window, in days."""
    trucks: int | None = Field(default=None, ge=1, le=2_000)
    """The number of trucks; by default two for every five daily orders, which is ample."""
    history_days: int = Field(default=5, ge=0, le=60)
    """Days of history for the forecast."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        farms = self._farms(np.random.default_rng([seed, 0]))
        orders = [row for day in range(self.days) for row in self._orders(seed, farms, day)]
        orders.sort(key=lambda row: row.created_at or FIRST_DAY)
        history = [self._past_day(seed, farms, age) for age in range(1, self.history_days + 1)]
        trucks, hours = self.trucks or 2 * self.orders // 5 + 2, (OPENS_HOUR, CLOSES_HOUR)
        return Scenario(
            settings=Settings(
                name=f"Fodder, {self.orders} orders a day",
                travel=TravelSettings(model="euclidean", speed_kmh=SPEED_KMH),
                rules=Rules(deadlines="hard"),
                costs=Costs(per_reassignment=0),
            ),
            requests=tuple(map(_compress_early_orders, orders)),
            shifts=daily_shifts("truck", trucks, self.days, (0, 0), hours, capacity=CAPACITY_KG),
            history=tuple(history),
        )

    def _farms(self, random: np.random.Generator) -> NDArray[np.float64]:
        bearings = random.uniform(0, 2 * np.pi, CLUSTERS)
        km = random.uniform(NEAREST_KM, FARTHEST_KM, CLUSTERS)
        centres = np.column_stack([km * np.cos(bearings), km * np.sin(bearings)])
        centre_of_farm = random.choice(centres, FARMS_PER_DAILY_ORDER * self.orders)
        return random.normal(centre_of_farm, CLUSTER_WIDTH_KM).round(2)

    def _orders(self, seed: int, farms: NDArray[np.float64], day: int) -> list[RequestRow]:
        """One day's deliveries in steady state, with their windows cut to the scenario's days."""
        random, rows = np.random.default_rng([seed, 1, day]), []
        for number in range(random.poisson(self.orders)):
            length = self._window_days(random)
            first = day - int(random.integers(length))
            days = range(max(first, 0), min(first + length, self.days))
            rows.append(
                _order(random, farms, f"{day + 1}-{number + 1}", days[0] - _notice_days(random), days)
            )
        return rows

    def _past_day(self, seed: int, farms: NDArray[np.float64], age: int) -> tuple[RequestRow, ...]:
        """The orders placed on one day of history, which lies before all of the scenario's own orders."""
        random, day = np.random.default_rng([seed, 2, age]), -len(NOTICE_SHARES) - age
        rows = []
        for number in range(random.poisson(self.orders)):
            first = day + _notice_days(random)
            days = range(first, first + self._window_days(random))
            rows.append(_order(random, farms, f"past-{age}-{number + 1}", day, days))
        return tuple(rows)

    def _window_days(self, random: np.random.Generator) -> int:
        return min(int(random.geometric(1 / self.service_days)), MAX_SERVICE_DAYS)


def _order(
    random: np.random.Generator, farms: NDArray[np.float64], id: str, placed_on: int, days: range
) -> RequestRow:
    x, y = random.choice(farms).tolist()
    return RequestRow(
        id=id,
        created_at=at_hour(placed_on, random.uniform(*OFFICE_HOURS)),
        delivery_x=x,
        delivery_y=y,
        deliver_after=at_hour(days[0], OPENS_HOUR),
        due_at=at_hour(days[-1], CLOSES_HOUR),
        delivery_minutes=UNLOADING_MINUTES,
        load=min(round(random.gamma(2, MEAN_LOAD_KG / 2)) + 1, CAPACITY_KG),
    )


def _compress_early_orders(row: RequestRow) -> RequestRow:
    """Move the few earliest orders to one night, or the forecast would learn their days as quiet ones."""
    begins_at = at_hour(-LEAD_IN_DAYS, 0)
    if row.created_at is None or row.created_at >= begins_at:
        return row
    age_s = int((begins_at - row.created_at).total_seconds())
    return row.model_copy(update={"created_at": begins_at + timedelta(hours=6, seconds=-age_s // 24)})


def _notice_days(random: np.random.Generator) -> int:
    return 1 + int(random.choice(len(NOTICE_SHARES), p=NOTICE_SHARES))
