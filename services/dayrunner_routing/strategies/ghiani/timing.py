"""The ways to time one route: where to wait, for how long, and where to go afterwards."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple

from dayrunner_core.model import Place, Route, Stop
from dayrunner_core.rules.timetable import Timetable
from dayrunner_routing import View

MOST_WAITING_PLACES = 6  # Waits are tried before only the first stops, since their combinations multiply.


class Timing(NamedTuple):
    """One courier's route, its departure times and where to wait afterwards."""

    key: str
    route: Route
    departures: Mapping[Stop, int]
    home: Place | None = None

    @staticmethod
    def current(view: View, key: str) -> "Timing":
        courier = view.couriers[key]
        departures = {visit.stop: visit.set_off_at for visit in courier.itinerary if visit.stop}
        return Timing(key, view.route(key), departures, courier.rest_at)


class TimingOptions(NamedTuple):
    """The waits and homes to try. Timings that differ only after `until` cost the same, so one is tried."""

    until: int
    wait_s: int
    most_waits: int
    homes: tuple[Place, ...]


def timings(view: View, key: str, route: Route, options: TimingOptions) -> Iterator[Timing]:
    """Yield timings from the least waiting to the most. No wait makes a stop later than it has to be."""
    table = view.timetable(key, route)
    indexes = [index for index, call in enumerate(table.calls) if call.request_id is not None]
    here = table.calls[indexes[-1]].place if route else table.origin.place
    for count in range(options.most_waits + 1):
        for waits in combinations_with_replacement(indexes[:MOST_WAITING_PLACES], count):
            if (timed := _time(table, Counter(waits), options)) is None:
                continue
            departures = {stop: timed[0][index] for stop, index in zip(route, indexes, strict=True)}
            yield Timing(key, route, departures)
            if timed[1] < options.until:
                yield from (Timing(key, route, departures, home) for home in options.homes if home != here)


def _time(table: Timetable, waits: Counter[int], options: TimingOptions) -> tuple[list[int], int] | None:
    """The departures and when the last stop is done, or None if a wait is too long or beyond the horizon."""
    departures, free_at = [], table.origin.free_at
    done_at = free_at
    for index, call in enumerate(table.calls):
        ready_at = table.on_time_departure(index, free_at)
        departures.append(ready_at + waits[index] * options.wait_s)
        if waits[index] and (ready_at >= options.until or departures[-1] > table.latest_departure(index)):
            return None
        free_at = table.service_end(index, departures[-1])
        done_at = done_at if call.request_id is None else free_at
    return departures, done_at
