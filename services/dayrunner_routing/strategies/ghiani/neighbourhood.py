"""The part of a fleet, and of its demand, that one choice is simulated on."""

from collections.abc import Iterable
from dataclasses import replace
from heapq import nsmallest
from itertools import islice
from math import ceil
from typing import NamedTuple

from dayrunner_core.clock import second_of_day
from dayrunner_core.forecast import SLOT_S, SLOTS_PER_DAY, Forecast, Slot
from dayrunner_core.model import Place, Request
from dayrunner_core.state import Courier
from dayrunner_core.travel.geometric import Geometric
from dayrunner_routing import View
from dayrunner_routing.strategies.ghiani.timing import TimingOptions
from dayrunner_routing.strategies.papers import without_planned_depots


class Neighbourhood(NamedTuple):
    keys: list[str]
    forecast: Forecast
    options: TimingOptions  # With only the homes that lie within its demand.

    @staticmethod
    def around(
        view: View, place: Place, size: int, options: TimingOptions, including: Iterable[str]
    ) -> "Neighbourhood":
        """All who work within the horizon or, of a larger fleet, the nearest with their share of demand."""
        until = options.until
        on_shift = (key for key, courier in view.couriers.items() if works_between(courier, view.now, until))
        working = dict.fromkeys(without_planned_depots(view, on_shift))
        including = without_planned_depots(view, including)
        if len(working) <= size:
            return Neighbourhood(list(working | dict.fromkeys(including)), view.forecast, options)
        keys = dict.fromkeys(including)
        busy_share = sum(bool(view.couriers[key].route) for key in working) / len(working)
        rankings = view.fleet.ranked(Request(id="", created_at=view.now, pickup=place), view.now)
        for ranked, share in zip(rankings, (busy_share, 1 - busy_share), strict=True):
            keys |= dict.fromkeys(islice(filter(working.__contains__, ranked), ceil(share * size)))
        forecast = _nearest_demand(view, place, min(len(keys) / len(working), 1), until)
        metres = Geometric(view.settings.travel).metres
        reach_m = max((metres(place, r.first_place) for s in forecast.slots for r in s.examples), default=0)
        homes = tuple(home for home in options.homes if metres(place, home) <= reach_m)
        return Neighbourhood(list(keys), forecast, options._replace(homes=homes))


def works_between(courier: Courier, start: int, end: int) -> bool:
    shift = courier.shift
    return courier.duty == "on" and shift.starts_at <= end and courier.ends_at >= start


def _nearest_demand(view: View, place: Place, share: float, until: int) -> Forecast:
    geometry, slots = Geometric(view.settings.travel), [Slot()] * SLOTS_PER_DAY
    second = second_of_day(view.now, view.settings.zone)
    for number in range(second // SLOT_S, (second + until - view.now) // SLOT_S + 1):
        slot = view.forecast.slots[number % SLOTS_PER_DAY]
        nearest = nsmallest(
            ceil(share * len(slot.examples)),
            slot.examples,
            key=lambda example: geometry.metres(place, example.first_place),
        )
        slots[number % SLOTS_PER_DAY] = replace(slot.scaled(share), examples=tuple(nearest))
    return replace(view.forecast, slots=tuple(slots))
