"""Repositions couriers who run out of work towards the sampled requests.

Repositioning never saves more distance than it drives, so it pays only where lateness or waiting has a price.
"""

import numpy as np

from dayrunner_core.model import Place
from dayrunner_core.travel.base import MICROSECONDS
from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import Floats, Integers
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.strategies.foresight.sampled_requests import LONGEST_HORIZON_S

MOST_SITES = 32  # The pickups of this many samples are tried as waiting places.
TAKEN_SHARE = 0.4
"""The chance that the best courier for a sample is taken by another request, leaving it to the next best."""
RUNNERS_UP = 4  # Other couriers considered for a sample. Further ones would weigh under 2%.
DRIVE_WEIGHT = 1.5
"""Multiplies the drive's cost. It is certain, while the gain ignores that a busy courier may pass by."""
STANDARD_ERRORS = 1
"""The mean gain is reduced by this many standard errors, so that couriers do not follow sampling noise."""


def choose_waiting_places(draft: Draft, per_s: float) -> dict[str, Place]:
    """`per_s` is the rate of requests. Couriers choose in turn, each knowing the choices before."""
    view, samples = draft.view, _Samples(draft)
    lengths = draft.routes.tours["length"]
    last = draft.routes.visits[np.arange(len(lengths)), lengths]
    places, free_in_s = last["place"], last["start"] + last["service_s"] - view.now
    soon = np.flatnonzero(free_in_s <= 1 / per_s).tolist()
    if not (soon and len(samples.places) > 1):
        return {}
    # A waiting place matters until its courier is needed: about one request for each idle courier.
    samples.made_in_s *= min(len(soon) / per_s, LONGEST_HORIZON_S) / samples.made_in_s.max()
    weight = per_s * samples.made_in_s.max()
    costs = np.vstack([samples.cost(v, places[v : v + 1], free_in_s[v : v + 1]) for v in range(len(lengths))])
    sites, chosen = np.unique(samples.places[:MOST_SITES]), {}
    for vehicle in soon:
        courier = view.couriers[draft.keys[vehicle]]
        if courier.duty != "on" or courier.shift.ends_at < view.now + LONGEST_HORIZON_S:
            continue
        metres, drive_s = samples.trips(vehicle, places[vehicle : vehicle + 1], sites)
        there = samples.cost(vehicle, sites, free_in_s[vehicle] + drive_s[0])
        others = np.sort(np.delete(costs, vehicle, axis=0), axis=0)[:RUNNERS_UP]
        gains = weight * (_expected(costs[vehicle : vehicle + 1], others) - _expected(there, others))
        # However many requests a site is best for, its courier takes only one.
        is_best = there < others.min(axis=0, initial=np.inf)
        gains /= np.maximum(weight * is_best.mean(axis=1, keepdims=True), 1)
        margin = STANDARD_ERRORS * gains.std(axis=1) / np.sqrt(gains.shape[1])
        net_gains = gains.mean(axis=1) - margin - DRIVE_WEIGHT * metres[0] * draft.prices.metre
        if net_gains.max() > (0 if lengths[vehicle] else draft.problem.vehicles["fixed_cost"][vehicle]):
            best = int(net_gains.argmax())
            chosen[courier.key], costs[vehicle] = draft.places[sites[best] - 1], there[best]
    return chosen


def _expected(own: Floats, others: Floats) -> Floats:
    """By site and sample: the expected cost if it goes to the cheapest courier who is not taken."""
    offers = np.concatenate([own[None], np.broadcast_to(others[:, None], (len(others), *own.shape))])
    chances = TAKEN_SHARE ** np.arange(len(offers))
    expected: Floats = np.tensordot(chances / chances.sum(), np.sort(offers, axis=0), 1)
    return expected


class _Samples:
    """The draft's sampled requests that have a pickup place."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        nodes = draft.problem.nodes[pickup_node(draft.real_jobs) :].reshape(-1, 2)
        pickups, deliveries = nodes[nodes["place"][:, 0] > 0].T
        self.places = pickups["place"]
        self.made_in_s = (pickups["known_at"] - draft.view.now).astype(np.float64)
        self._ready_s = pickups["opens"] - pickups["known_at"]
        self._pickup_within_s = pickups["due"] - pickups["known_at"]
        self._delivery_within_s = deliveries["due"] - pickups["known_at"] - pickups["service_s"]
        self._wait_cost = deliveries["wait_cost"]
        self._free_wait_s = deliveries["wait_from"] - pickups["known_at"] - pickups["service_s"]
        self._trip_effort = draft.problem.effort[0][self.places, deliveries["place"]]

    def trips(self, vehicle: int, origins: Integers, targets: Integers) -> tuple[Floats, Floats]:
        """Metres and seconds, by origin and target."""
        problem, pairs = self._draft.problem, (origins[:, None], targets)
        profile = problem.vehicles["profile"][vehicle]
        return problem.metres[profile][pairs] * 1.0, problem.effort[profile][pairs] * self._pace(vehicle)

    def cost(self, vehicle: int, origins: Integers, free_in_s: Floats) -> Floats:
        """By origin and sample: the drive to the pickup, and the lateness and wait that follow."""
        prices, (metres, drive_s) = self._draft.prices, self.trips(vehicle, origins, self.places)
        response_s = np.maximum(np.maximum(free_in_s[:, None] - self.made_in_s, 0) + drive_s, self._ready_s)
        trip_s = self._trip_effort * self._pace(vehicle)
        within_s = np.minimum(self._pickup_within_s, self._delivery_within_s - trip_s)
        late_cost = np.maximum(response_s - within_s, 0) * prices.late_second
        wait_cost = np.maximum(response_s + trip_s - self._free_wait_s, 0) * self._wait_cost
        cost: Floats = metres * prices.metre + late_cost + wait_cost
        return cost

    def _pace(self, vehicle: int) -> float:
        return float(self._draft.problem.vehicles["pace"][vehicle]) / MICROSECONDS
