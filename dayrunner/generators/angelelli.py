"""Collections due today or tomorrow, at Solomon's customer locations (Angelelli et al. 2009, section 4)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from dayrunner.generators.recipe import Recipe, at_hour, daily_shifts
from dayrunner.importers import solomon
from dayrunner.importers.nodes import Node
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Costs, Rules, Settings, TravelSettings

OPENS_HOUR, CUT_OFF_HOUR, CLOSES_HOUR = 8, 13, 18
SPEED_KMH = 40


class Angelelli(Recipe):
    """Days of collections that are due the same evening or the next, at the places of a Solomon file."""

    base_file = "required"

    requests: int = Field(default=300, ge=1, le=5_000)
    """The mean number of requests a day."""
    days: int = Field(default=10, ge=1, le=30)
    """Days on which requests come. The fleet works one more, to finish them."""
    vehicles: int = Field(default=3, ge=1, le=1_000)
    """The number of vehicles. Each works from 08:00 to 18:00."""
    unpostponable: float = Field(default=1 / 3, ge=0, le=1)
    """Share of the requests made before 13:00 that are due the same day."""
    second_file: Path | None = None
    """Another Solomon file, whose places are drawn from as well."""
    history_days: int = Field(default=5, ge=0, le=60)
    """Days of history for the forecast."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        assert base_file is not None
        instances = [solomon.parse(path) for path in (base_file, self.second_file) if path is not None]
        depot, places = instances[0].depot, [node for instance in instances for node in instance.customers]
        hours = OPENS_HOUR, CLOSES_HOUR
        return Scenario(
            settings=Settings(
                name=f"{self.requests} collections a day on {' and '.join(each.name for each in instances)}",
                travel=TravelSettings(model="euclidean", speed_kmh=SPEED_KMH),
                rules=Rules(deadlines="hard", diversion=True),
                costs=Costs(per_reassignment=0),
            ),
            requests=tuple(row for day in range(self.days) for row in self._requests(seed, places, day)),
            shifts=daily_shifts("van", self.vehicles, self.days + 1, (depot.x, depot.y), hours),
            history=tuple(
                tuple(self._requests(seed, places, -age)) for age in range(1, self.history_days + 1)
            ),
        )

    def _requests(self, seed: int, places: Sequence[Node], day: int) -> list[RequestRow]:
        random = np.random.default_rng([seed, day < 0, abs(day)])
        hours = np.sort(random.uniform(OPENS_HOUR, CLOSES_HOUR, random.poisson(self.requests)))
        rows = []
        for number, hour in enumerate(hours.tolist(), start=1):
            place = places[int(random.integers(len(places)))]
            due_today = random.random() < self.unpostponable and hour < CUT_OFF_HOUR
            rows.append(
                RequestRow(
                    id=f"{at_hour(day, 0):%m%d}-{number}",
                    created_at=at_hour(day, hour),
                    pickup_x=place.x,
                    pickup_y=place.y,
                    pickup_by=at_hour(day if due_today else day + 1, CLOSES_HOUR),
                )
            )
        return rows
