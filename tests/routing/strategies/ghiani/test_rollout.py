"""The compiled rollout against a slow and obvious one, on a line where a km takes a minute."""

from dataclasses import dataclass, replace
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayrunner_core.model import Request
from dayrunner_routing import Routing
from dayrunner_routing.strategies.ghiani.futures import FutureSampler
from dayrunner_routing.strategies.ghiani.neighbourhood import Neighbourhood
from dayrunner_routing.strategies.ghiani.timing import Timing, TimingOptions
from tests.support.builders import request, second, shift
from tests.support.live_operation import LiveOperation, stop_of

CAPACITY = 2
places = st.integers(-15, 15)


@dataclass
class Van:
    """A stop is its place, its deadline, the change of load and the earliest departure for it."""

    place: int
    stops: tuple = ()
    home: int | None = None
    free_at: float = 0
    load: int = 0
    cost: float = 0

    def drive_until(self, now):
        while self.stops and (set_off_at := max(self.free_at, self.stops[0][3])) <= now:
            (place, due, change, _), *self.stops = self.stops
            self._go(place, set_off_at)
            self.load += change
            self.cost += max(self.free_at - due, 0) if self.load <= CAPACITY else inf
        if not self.stops and self.home is not None and self.free_at <= now:
            self._go(self.home, self.free_at)
            self.home = None
        self.free_at = max(self.free_at, now)

    def _go(self, place, set_off_at):
        km = abs(place - self.place)
        self.place, self.free_at, self.cost = place, set_off_at + km, self.cost + km

    def final_cost(self):
        van = replace(self)
        van.drive_until(inf)
        return van.cost

    def offers(self, pickup, delivery):
        stops = [(*stop[:3], 0) for stop in self.stops]
        before = replace(self, stops=stops, home=None).final_cost()
        for i in range(len(stops) + 1):
            for j in range(i, len(stops) + 1):
                van = replace(self, stops=[*stops[:i], pickup, *stops[i:j], delivery, *stops[j:]], home=None)
                yield van.final_cost() - before, van


def slow_cost(vans, future):
    for at, pickup, delivery, promise in future:
        for van in vans:
            van.drive_until(at)
        stops = (pickup, inf, 1, 0), (delivery, at + promise, -1, 0)
        offers = [(cost, index, new) for index, van in enumerate(vans) for cost, new in van.offers(*stops)]
        _, winner, vans[winner] = min(offers, key=lambda offer: offer[0])
    return sum(van.final_cost() for van in vans)


@settings(max_examples=40)
@given(
    starts=st.tuples(places, places, places),
    known=st.tuples(places, places),
    home=places,
    future=st.lists(st.tuples(st.integers(0, 60), places, places, st.integers(0, 30)), max_size=7).map(
        sorted
    ),
)
def test_each_candidate_costs_what_a_plain_simulation_finds(starts, known, home, future):
    fleet = [shift(str(number), start, capacity=CAPACITY) for number, start in enumerate(starts)]
    view = Routing.named("anticipatory").view(
        LiveOperation(*fleet, request("a", *known, load=1, due_at=100)).state
    )
    keys, route = list(view.couriers), (stop_of("+a"), stop_of("-a"))
    ways = [(van, hold, to) for van in (0, 1) for hold in (0, 25) for to in (None, home)]
    candidates = [
        Timing(keys[van], route, {route[1]: second(hold)}, None if to is None else (to, 0.0))
        for van, hold, to in ways
    ]

    def sample(random, start, end, name):
        terms = [(second(at), (x, 0.0), (y, 0.0), second(at + promise)) for at, x, y, promise in future]
        return [
            Request(id=f"{name}-{n}", created_at=at, pickup=x, delivery=y, due_at=due_at, load={"": 1})
            for n, (at, x, y, due_at) in enumerate(terms)
        ]

    def expected(van, hold, to):
        vans = [Van(start) for start in starts]
        vans[van] = Van(starts[van], ((known[0], inf, 1, 0), (known[1], 100, -1, hold)), to)
        return slow_cost(vans, future)

    district = Neighbourhood(keys, SimpleNamespace(sample=sample), TimingOptions(second(60), 600, 0, ()))
    futures = FutureSampler(view, district, [Timing(key, (), {}) for key in keys], candidates)
    for sample_no in (0, 1):
        assert futures.costs(np.arange(len(ways)), sample_no) == pytest.approx([expected(*w) for w in ways])
