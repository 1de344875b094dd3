"""The greedy baseline for the meal days: `python -m benchmarks.yardstick`.

Each order, when it is placed, is appended to the route of the courier for whom it adds the least cost, in km
plus late minutes. Couriers carry one order at a time and never return to a depot. Legs are not rounded, and
no service is involved, so the baseline stays the same when dispatch changes.
"""

from typing import NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

from benchmarks.common.data import MEAL_DAYS, PublicData, data_option
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Place
from dayrunner_core.settings import TravelSettings
from dayrunner_core.travel.geometric import EARTH_RADIUS_KM


class YardstickTotals(NamedTuple):
    served: int
    distance_km: float
    lateness_min: float

    @property
    def cost(self) -> float:
        return self.distance_km + self.lateness_min


def yardstick(day: Scenario) -> YardstickTotals:
    """An order is unserved if no courier can begin its pickup before their shift ends."""
    settings, travel = day.settings, day.settings.travel
    shifts = [row.resolve(settings) for row in day.shifts]
    requests = sorted((row.resolve(settings, now=0) for row in day.requests), key=lambda r: r.created_at)
    pace_s_per_km = np.array([3_600 / (shift.speed_kmh or travel.speed_kmh) for shift in shifts])
    shift_ends_at = np.array([shift.ends_at for shift in shifts])
    # Where and when each courier's route ends so far.
    places = np.array([shift.start for shift in shifts], float)
    free_at = np.array([shift.starts_at for shift in shifts], float)
    served, distance_km, lateness_min = 0, 0.0, 0.0
    for request in requests:
        if request.pickup is None or request.delivery is None:
            raise ValueError(f"request {request.id}: the yardstick needs a pickup and a delivery")
        empty_km = _distances_km(places, request.pickup, travel)
        loaded_km = _distances_km(np.array([request.pickup]), request.delivery, travel)[0]
        arrives_at = np.maximum(free_at, request.created_at) + empty_km * pace_s_per_km
        picks_up_at = np.maximum(arrives_at, request.ready_at)
        delivers_at = picks_up_at + request.pickup_s + loaded_km * pace_s_per_km
        late_min = np.maximum(delivers_at - request.due_at, 0) / 60
        costs = np.where(picks_up_at <= shift_ends_at, empty_km + loaded_km + late_min, np.inf)
        courier = costs.argmin()
        if np.isfinite(costs[courier]):
            served += 1
            distance_km += float(empty_km[courier] + loaded_km)
            lateness_min += float(late_min[courier])
            places[courier], free_at[courier] = request.delivery, delivers_at[courier] + request.delivery_s
    return YardstickTotals(served, distance_km, lateness_min)


def _distances_km(origins: NDArray[np.float64], to: Place, travel: TravelSettings) -> NDArray[np.float64]:
    if travel.model == "euclidean":
        return np.asarray(travel.detour * np.linalg.norm(origins - to, axis=1))
    if travel.model != "haversine":
        raise ValueError(f"the yardstick measures straight lines, not the travel model {travel.model!r}")
    (lats, lons), (lat, lon) = np.radians(origins).T, np.radians(to)
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lats) * np.cos(lat) * np.sin((lons - lon) / 2) ** 2
    return np.asarray(travel.detour * 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)))


@click.command()
@data_option
@click.option("--only", type=click.Choice(MEAL_DAYS), multiple=True, help="One day. Repeatable.")
def main(data: PublicData, only: tuple[str, ...]) -> None:
    """Print the greedy baseline's totals on each meal day."""
    click.echo("| day | orders | shifts | served | km | late minutes | cost |\n|---" + "|--:" * 6 + "|")
    for name in only or MEAL_DAYS:
        day = data.scenario(name)
        totals = yardstick(day)
        figures = (len(day.requests), len(day.shifts), *totals, totals.cost)
        click.echo(f"| {name} | {' | '.join(f'{figure:,.0f}' for figure in figures)} |")


if __name__ == "__main__":
    main()
