"""The days of Zou and Dessouky (section 4.1), who build them on Solomon's RC201."""

from pathlib import Path

import numpy as np
from pydantic import Field

from dayrunner.generators.recipe import Recipe
from dayrunner.importers import solomon
from dayrunner.importers.lines import at_minute
from dayrunner.importers.nodes import depot_fleet
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Rules, Settings, TravelSettings


class ZouDessouky(Recipe):
    """Collections from the customers in a Solomon file, some booked ahead and some called in on the day."""

    base_file = "required"

    advance_share: float = Field(default=0.25, ge=0, le=1)
    """The share of customers who have asked when the day begins."""
    request_probability: float = Field(default=0.75, ge=0, le=1)
    """The chance that one of the others asks, at some time before their window opens."""
    peak_share: float = Field(default=0.5, ge=0, le=1)
    """The mode of the triangular call time, as a share of the time until the window opens."""
    history_days: int = Field(default=30, ge=0, le=60)

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        assert base_file is not None
        instance, random = solomon.parse(base_file), np.random.default_rng(seed)
        today, *history = (self._day(random, instance, days_ago) for days_ago in range(self.history_days + 1))
        return Scenario(
            settings=Settings(
                name=f"Zou and Dessouky {instance.name}, seed {seed}",
                travel=TravelSettings(model="euclidean", speed_kmh=60),
                rules=Rules(deadlines="hard"),
            ),
            requests=today,
            shifts=depot_fleet(instance.depot, instance.vehicles, instance.capacity, ("x", "y")),
            history=tuple(reversed(history)),
        )

    def _day(
        self, random: np.random.Generator, instance: solomon.SolomonInstance, days_ago: int
    ) -> tuple[RequestRow, ...]:
        count = len(instance.customers)
        in_advance = random.permutation(count) < round(self.advance_share * count)
        asks = in_advance | (random.random(count) < self.request_probability)
        shares = np.where(in_advance, 0, random.triangular(0, self.peak_share, 1, count))
        rows = [
            RequestRow(
                id=f"r{customer.number}",
                created_at=at_minute(share * customer.earliest, -days_ago),
                pickup_x=customer.x,
                pickup_y=customer.y,
                ready_at=at_minute(customer.earliest, -days_ago),
                pickup_by=at_minute(customer.latest, -days_ago),
                pickup_minutes=customer.service_minutes,
                load=customer.demand,
            )
            for customer, share in zip(instance.customers, shares.tolist(), strict=True)
        ]
        return tuple(rows[index] for index in np.flatnonzero(asks))
