"""Home positions: the medians of where requests begin."""

from collections import defaultdict
from heapq import nlargest

import numpy as np
from scipy.spatial.distance import cdist

from dayrunner_core.forecast import Forecast
from dayrunner_core.model import Place
from dayrunner_core.settings import TravelSettings
from dayrunner_core.travel.geometric import Geometric

MOST_SITES = 300  # The busiest pickups are the candidates. This bounds the table of distances.


def medians(forecast: Forecast, travel: TravelSettings, count: int) -> tuple[Place, ...]:
    """The p-medians of the forecast's pickups, by greedy addition and then interchange."""
    demand: dict[Place, float] = defaultdict(float)
    for slot in forecast.slots:
        for example in slot.examples:
            if example.pickup is not None:
                demand[example.pickup] += slot.per_day / len(slot.examples)
    sites = nlargest(MOST_SITES, demand, key=demand.__getitem__)
    if len(sites) <= count:
        return tuple(sites)
    point, metric = Geometric(travel).point, "cityblock" if travel.model == "manhattan" else "euclidean"
    weighted_km = cdist([*map(point, sites)], [*map(point, demand)], metric) * [*demand.values()]

    def totals_with(others: list[int]) -> np.ndarray:
        """By site: the total distance if it is opened along with these others."""
        nearest_km = np.minimum(weighted_km, weighted_km[others].min(axis=0, initial=np.inf))
        totals: np.ndarray = nearest_km.sum(axis=1)
        return totals

    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int(totals_with(chosen).argmin()))
    unchanged = 0
    while unchanged < count:
        oldest = chosen.pop(0)
        totals = totals_with(chosen)
        chosen.append(int(totals.argmin()) if totals.min() < totals[oldest] else oldest)
        unchanged = unchanged + 1 if chosen[-1] == oldest else 0
    return tuple(sites[site] for site in chosen)
