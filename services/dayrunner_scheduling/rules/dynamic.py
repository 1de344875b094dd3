"""Waiting between service zones (Mitrović-Minić 2001, sections 5.4 to 5.6)."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Literal

from dayrunner_core.rules.timetable import Timetable
from dayrunner_core.settings import Minutes, Strict
from dayrunner_core.travel.geometric import Geometric
from dayrunner_scheduling.rule import Round


class Dynamic(Strict):
    """Drives on among stops that are close together, and leaves each such zone at the last moment."""

    zone_minutes: Minutes = 10
    """The largest service zone: how long it takes to drive from corner to corner."""

    def departures(self, round: Round) -> list[int]:
        zones = service_zones(round, self.zone_minutes)
        return _wait_between(round, zones, lambda zone: 1)


class AdvancedDynamic(Dynamic):
    """Drives on among stops that are close together, and shares the spare time out among these zones."""

    share_by: Literal["time-span", "slack"] = "time-span"
    """Whether a zone's share follows the time spent in it, or the slack of its stops."""

    def departures(self, round: Round) -> list[int]:
        zones = service_zones(round, self.zone_minutes)
        weigh = _time_span_s if self.share_by == "time-span" else _slack_s
        weights = [weigh(round.timetable, zone) for zone in zones]
        # Each zone takes its share of what the zones before it have left.
        remaining = list(accumulate(reversed(weights)))[::-1]
        return _wait_between(
            round, zones, lambda at: weights[at] / remaining[at] if remaining[at] else 1 / (len(zones) - at)
        )


def service_zones(round: Round, zone_minutes: float) -> list[range]:
    """Consecutive places with a small bounding box. Place 0 is the origin; call `i` leaves place `i`."""
    geometry, table = Geometric(round.settings.travel), round.timetable
    firsts, low, high = [0], table.origin.place, table.origin.place
    for index, call in enumerate(table.calls):
        a, b = call.place
        low, high = (min(low[0], a), min(low[1], b)), (max(high[0], a), max(high[1], b))
        if geometry.hop(low, high, round.courier.shift).seconds > 60 * zone_minutes:
            firsts.append(index + 1)
            low = high = call.place
    return [range(*ends) for ends in pairwise([*firsts, len(table.calls) + 1])]


def _wait_between(round: Round, zones: list[range], share_after: Callable[[int], float]) -> list[int]:
    """`share_after(zone)` is the share of the remaining slack to wait before leaving that zone."""
    table = round.timetable
    zone_left_for = {zone[-1]: number for number, zone in enumerate(zones)}

    def departure(index: int, free_at: int) -> int:
        if index not in zone_left_for:
            return free_at
        if table.is_open_ended(index):
            return table.on_time_departure(index, free_at)
        return free_at + int(share_after(zone_left_for[index]) * (table.latest_departure(index) - free_at))

    return round.in_turn(departure)


def _time_span_s(table: Timetable, zone: range) -> int:
    begins_at = table.earliest_starts[zone[0] - 1] if zone[0] else table.origin.free_at
    return _earliest_end(table, zone[-1]) - begins_at


def _slack_s(table: Timetable, zone: range) -> int:
    bounded = (place for place in zone if place < len(table.calls) and not table.is_open_ended(place))
    return sum(table.latest_departure(place) - _earliest_end(table, place) for place in bounded)


def _earliest_end(table: Timetable, place: int) -> int:
    if place == 0:
        return table.origin.free_at
    return table.earliest_starts[place - 1] + table.calls[place - 1].service_s
