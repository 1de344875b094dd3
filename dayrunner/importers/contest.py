"""Days of the EURO Meets NeurIPS 2022 dynamic contest, drawn from one of ORTEC's instances."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import count, islice
from pathlib import Path

import numpy as np
from pydantic import Field

from dayrunner.importers.contest_file import ContestInstance, read_instance
from dayrunner.importers.matrices import KM_PER_HOUR, matrix_of
from dayrunner.importers.vrplib import MIDNIGHT
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Rules, Settings, Strict, TravelSettings

WAVE_S, DRAWS_PER_WAVE = 3_600, 100
VANS = 150
"""The contest has no limit on the fleet."""
FIRST_HISTORY_SEED = 10_001
SERVICE_RADIUS_KM = 20_000
"""The coordinates are made up, so no place is refused as too far."""


class ContestDraw(Strict):
    seed: int = Field(default=0, ge=0)
    history_days: int = Field(default=20, ge=0, le=60)


def read(path: Path, options: Mapping[str, object] | None = None) -> Scenario:
    draw, instance = ContestDraw.model_validate(dict(options or {})), read_instance(path)
    if not (requests := _day(instance, draw.seed, days_ago=0)):
        raise InputError(f"{path}: none of the orders drawn can be delivered within its window")
    # History drawn with the day's own seed would give the day away.
    seeds = islice((seed for seed in count(FIRST_HISTORY_SEED) if seed != draw.seed), draw.history_days)
    return Scenario(
        settings=Settings(
            name=instance.name,
            travel=TravelSettings(model="matrix", speed_kmh=KM_PER_HOUR),
            rules=Rules(deadlines="hard", service_radius_km=SERVICE_RADIUS_KM),
        ),
        requests=requests,
        shifts=_fleet(instance),
        history=tuple(_day(instance, seed, days_ago) for days_ago, seed in enumerate(seeds, start=1)),
        matrix=matrix_of(instance.places, instance.drives_s),
    )


def _day(instance: ContestInstance, seed: int, days_ago: int) -> tuple[RequestRow, ...]:
    midnight, drives_s = MIDNIGHT - timedelta(days=days_ago), instance.drives_s
    rows: list[RequestRow] = []
    for wave_s, (place, window, load, service) in _draws(instance, seed):
        (opens_s, closes_s), service_s = instance.windows_s[window], instance.services_s[service]
        start_s = max(wave_s + drives_s[0][place], opens_s)
        if start_s > closes_s or start_s + service_s + drives_s[place][0] > instance.closes_s:
            continue
        lat, lon = instance.places[place]
        rows.append(
            RequestRow(
                id=f"r{len(rows) + 1}",
                created_at=midnight + timedelta(seconds=wave_s),
                delivery_lat=lat,
                delivery_lon=lon,
                deliver_after=midnight + timedelta(seconds=max(opens_s, wave_s)),
                due_at=midnight + timedelta(seconds=closes_s),
                delivery_minutes=service_s / 60,
                load=instance.loads[load],
            )
        )
    return tuple(rows)


def _draws(instance: ContestInstance, seed: int) -> Iterator[tuple[int, list[int]]]:
    """Each order's wave, and the four customers who lend it a place, a window, a load and a service time.

    The calls to the generator are the contest's own, in its order, so that a seed gives the same orders.
    """
    random, customers = np.random.default_rng(seed), len(instance.places) - 1
    waves = [max(int(opens_s // WAVE_S), 1) for opens_s, _ in instance.windows_s[1:]]
    for wave in range(min(waves), max(waves) + 1):
        columns = [1 + random.integers(customers, size=DRAWS_PER_WAVE) for _ in range(4)]
        for nodes in np.column_stack(columns).tolist():
            yield wave * WAVE_S, nodes


def _fleet(instance: ContestInstance) -> tuple[ShiftRow, ...]:
    lat, lon = instance.places[0]
    return tuple(
        ShiftRow(
            id=f"v{number}",
            start_lat=lat,
            start_lon=lon,
            end_lat=lat,
            end_lon=lon,
            shift_start=MIDNIGHT,
            shift_end=MIDNIGHT + timedelta(seconds=instance.closes_s),
            capacity=instance.capacity,
        )
        for number in range(VANS)
    )
