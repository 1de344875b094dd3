"""Collections for today or tomorrow, at Solomon's places (Angelelli et al. 2009, section 4)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dayrunner.generators.recipe import Recipe
from dayrunner.importers import solomon
from dayrunner.importers.nodes import Node
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Costs, Rules, Settings, TravelSettings

FIRST_DAY = datetime(2026, 3, 16)
OPENS_HOUR, CUT_OFF_HOUR, CLOSES_HOUR = 8, 13, 18
SPEED_KMH = 40


class Angelelli(Recipe):
    """Days of collections that are due the same evening or the next, at the places of a Solomon file."""

    base_file: ClassVar[Literal["none", "optional", "required"]] = "required"

    requests: int = Field(default=300, ge=1, le=5_000)
    """Each day, on average."""
    days: int = Field(default=10, ge=1, le=30)
    """Days on which requests come. The fleet works one more, to finish them."""
    vehicles: int = Field(default=3, ge=1, le=1_000)
    """Each day, from 08:00 to 18:00."""
    unpostponable: float = Field(default=1 / 3, ge=0, le=1)
    """Share of the requests made before 13:00 that are due the same day."""
    second_file: Path | None = None
    """Another Solomon file, whose places are drawn from as well."""
    history_days: int = Field(default=5, ge=0, le=60)
    """Earlier days for the forecast."""

    def build(self, seed: int, base_file: Path | None) -> Scenario:
        assert base_file is not None
        instances = [solomon.parse(path) for path in (base_file, self.second_file) if path is not None]
        depot, places = instances[0].depot, [node for instance in instances for node in instance.customers]
        return Scenario(
            settings=Settings(
                name=f"{self.requests} collections a day on {' and '.join(each.name for each in instances)}",
                travel=TravelSettings(model="euclidean", speed_kmh=SPEED_KMH),
                rules=Rules(deadlines="hard", diversion=True),
                costs=Costs(per_reassignment=0),
            ),
            requests=tuple(row for day in range(self.days) for row in self._requests(seed, places, day)),
            shifts=tuple(
                ShiftRow(
                    id=f"van-{number}",
                    start_x=depot.x,
                    start_y=depot.y,
                    end_x=depot.x,
                    end_y=depot.y,
                    shift_start=_at(day, OPENS_HOUR),
                    shift_end=_at(day, CLOSES_HOUR),
                )
                for number in range(1, self.vehicles + 1)
                for day in range(self.days + 1)
            ),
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
                    id=f"{_at(day, 0):%m%d}-{number}",
                    created_at=_at(day, hour),
                    pickup_x=place.x,
                    pickup_y=place.y,
                    pickup_by=_at(day if due_today else day + 1, CLOSES_HOUR),
                )
            )
        return rows


def _at(day: int, hour: float) -> datetime:
    return FIRST_DAY + timedelta(days=day, seconds=int(3600 * hour))
