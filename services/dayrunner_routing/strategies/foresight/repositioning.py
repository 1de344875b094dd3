"""Sends couriers who run out of work to where the guesses say that they will be needed.

A drive to a post can never save more distance than it takes, so this pays only where lateness costs.
"""

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.model import Place
from dayrunner_core.travel.base import MICROSECONDS
from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.engine.nodes import pickup_node
from dayrunner_routing.strategies.foresight.sampled_requests import LONGEST_HORIZON_S

MOST_POSTS = 32
TAKEN_SHARE = 0.3
"""How often the best courier for a guess will have gone to another request, leaving it to the next best."""
RIVALS = 4
MARK_UP = 4
"""The drive is certain, while the gain leaves out that a busy courier might take the request in passing."""
SURE_ERRORS = 1.5
"""A move must gain this many standard errors, or couriers would chase the luck of each sample."""


def choose_waiting_places(draft: Draft, per_s: float) -> dict[str, Place]:
    """`per_s` is the rate of requests. Couriers choose in turn, each knowing the choices before."""
    view, guesses = draft.view, _Guesses(draft)
    lengths = draft.routes.tours["length"]
    last = draft.routes.visits[np.arange(len(lengths)), lengths]
    places, free_in_s = last["place"], last["start"] + last["service_s"] - view.now
    soon = np.flatnonzero(free_in_s <= 1 / per_s).tolist()
    if not (soon and len(guesses.places) > 1):
        return {}
    # A post matters until its courier is needed, which takes as long as the idle take to be used up.
    guesses.made_in_s *= min(len(soon) / per_s, LONGEST_HORIZON_S) / guesses.made_in_s.max()
    weight = per_s * guesses.made_in_s.max()
    costs = np.vstack([guesses.cost(v, places[v : v + 1], free_in_s[v : v + 1]) for v in range(len(lengths))])
    posts, chosen = np.unique(guesses.places[:MOST_POSTS]), {}
    for vehicle in soon:
        courier = view.couriers[draft.keys[vehicle]]
        if courier.duty != "on" or courier.shift.ends_at < view.now + LONGEST_HORIZON_S:
            continue
        metres, drive_s = guesses.trips(vehicle, places[vehicle : vehicle + 1], posts)
        there = guesses.cost(vehicle, posts, free_in_s[vehicle] + drive_s[0])
        rivals = np.sort(np.delete(costs, vehicle, axis=0), axis=0)[:RIVALS]
        gains = weight * (_expected(costs[vehicle : vehicle + 1], rivals) - _expected(there, rivals))
        doubt = SURE_ERRORS * gains.std(axis=1) / np.sqrt(gains.shape[1])
        sure_gains = gains.mean(axis=1) - doubt - MARK_UP * metres[0] * draft.prices.metre
        if sure_gains.max() > (0 if lengths[vehicle] else draft.problem.vehicles["fixed_cost"][vehicle]):
            best = int(sure_gains.argmax())
            chosen[courier.key], costs[vehicle] = draft.places[posts[best] - 1], there[best]
    return chosen


def _expected(own: Floats, rivals: Floats) -> Floats:
    """By choice and guess: the cost when each courier in order of price takes it unless already taken."""
    offers = np.concatenate([own[None], np.broadcast_to(rivals[:, None], (len(rivals), *own.shape))])
    chances = TAKEN_SHARE ** np.arange(len(offers))
    expected: Floats = np.tensordot(chances / chances.sum(), np.sort(offers, axis=0), 1)
    return expected


class _Guesses:
    """The draft's imagined requests that have a place to be collected at."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        nodes = draft.problem.nodes[pickup_node(draft.real_jobs) :].reshape(-1, 2)
        pickups, deliveries = nodes[nodes["place"][:, 0] > 0].T
        self.places = pickups["place"]
        self.made_in_s = (pickups["known_at"] - draft.view.now).astype(np.float64)
        self._ready_s = pickups["opens"] - pickups["known_at"]
        self._pickup_within_s = pickups["due"] - pickups["known_at"]
        self._delivery_within_s = deliveries["due"] - pickups["known_at"] - pickups["service_s"]
        self._trip_effort = draft.problem.effort[0][self.places, deliveries["place"]]

    def trips(
        self, vehicle: int, origins: NDArray[np.int64], targets: NDArray[np.int64]
    ) -> tuple[Floats, Floats]:
        """Metres and seconds, by origin and target."""
        problem, pairs = self._draft.problem, (origins[:, None], targets)
        profile = problem.vehicles["profile"][vehicle]
        return problem.metres[profile][pairs] * 1.0, problem.effort[profile][pairs] * self._pace(vehicle)

    def cost(self, vehicle: int, origins: NDArray[np.int64], free_in_s: Floats) -> Floats:
        """By origin and guess: the drive to the pickup, and the lateness that follows."""
        prices, (metres, drive_s) = self._draft.prices, self.trips(vehicle, origins, self.places)
        response_s = np.maximum(np.maximum(free_in_s[:, None] - self.made_in_s, 0) + drive_s, self._ready_s)
        within_s = np.minimum(
            self._pickup_within_s, self._delivery_within_s - self._trip_effort * self._pace(vehicle)
        )
        cost: Floats = metres * prices.metre + np.maximum(response_s - within_s, 0) * prices.late_second
        return cost

    def _pace(self, vehicle: int) -> float:
        return float(self._draft.problem.vehicles["pace"][vehicle]) / MICROSECONDS
