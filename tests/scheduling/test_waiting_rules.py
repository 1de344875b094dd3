"""The four rules of the thesis's fifth chapter, on routes along a line where a km takes a minute."""

import pytest

from dayrunner_scheduling import Scheduling
from tests.support.builders import minute, request, settings, shift
from tests.support.live_operation import LiveOperation


def set_off(rule, requests, route, fleet=None, options=None, **rules):
    """The minutes at which the courier leaves for each visit."""
    live = LiveOperation(fleet or shift("van", 0), **rules)
    live.accept(*requests)
    assert live.decide(live.plan(van=route)) == []
    live.services.append(Scheduling.named(rule, options))
    live.settle()
    assert live.state.tally.fallbacks == 0
    return [minute(visit.set_off_at) for visit in live.courier("van").itinerary]


# Zones: 0, 2 and 4; then 30 and 34; then 60 and 64. Driving takes 64 minutes, which leaves 120 to spare.
THREE_ZONES = (
    [request("a", 2, 4), request("b", 30, 34), request("c", 60, 64, due_at=184)],
    "+a -a +b -b +c -c",
)
SMALL = {"zone_minutes": 5}


@pytest.mark.parametrize(
    ("rule", "options", "expected"),
    [
        ("drive-first", {}, [0, 2, 4, 30, 34, 60]),
        ("wait-first", {}, [120, 122, 124, 150, 154, 180]),
        ("dynamic", SMALL, [0, 2, 124, 150, 154, 180]),
        # Each zone takes 4 minutes, so each gets 40 of the 120.
        ("advanced-dynamic", SMALL, [0, 2, 44, 70, 114, 140]),
        # Slack is 120 before each of six drives: three leave the first zone, two the second.
        ("advanced-dynamic", SMALL | {"share_by": "slack"}, [0, 2, 64, 90, 134, 160]),
        ("dynamic", {"zone_minutes": 64}, [0, 2, 4, 30, 34, 60]),
        ("dynamic", {"zone_minutes": 0}, [120, 122, 124, 150, 154, 180]),
    ],
)
def test_departures(rule, options, expected):
    assert set_off(rule, *THREE_ZONES, options=options) == expected


def test_a_zone_where_more_time_is_spent_gets_a_longer_wait():
    requests = [request("a", 2, 4, pickup_minutes=8), request("b", 30, 34, due_at=142)]
    # Spans of 12 and 4 minutes share 100 minutes.
    assert set_off("advanced-dynamic", requests, "+a -a +b -b", options=SMALL) == [0, 10, 87, 113]


def test_zones_that_take_no_time_share_alike():
    # The courier's place, the pickup and the delivery are three zones, with 90 minutes to spare.
    requests = [request("a", 20, 40, due_at=130)]
    assert set_off("advanced-dynamic", requests, "+a -a", options=SMALL) == [30, 80]


def test_an_early_deadline_limits_only_the_waits_before_it():
    requests = [request("a", 20, 22, due_at=32), request("b", 50, 52, due_at=200)]
    assert set_off("dynamic", requests, "+a -a +b -b", options=SMALL) == [10, 30, 170, 198]


def test_a_zone_is_bounded_by_its_diagonal_not_by_its_legs():
    requests = [request("a", (3, 0), (3, 4)), request("b", (3, 5), (3, 6), due_at=100)]
    assert set_off("dynamic", requests, "+a -a +b -b", options=SMALL) == [0, 3, 98, 99]


def test_zones_follow_the_couriers_speed_on_the_globe():
    north = {"pickup_lat": 5.01, "pickup_lon": 5, "delivery_lat": 5.02, "delivery_lon": 5}
    requests = [request("a", due_at=200, **north)]

    def first_departure(speed_kmh):
        van = shift("van", None, start_lat=5, start_lon=5, speed_kmh=speed_kmh)
        return set_off("dynamic", requests, "+a -a", van, SMALL, settings=settings({"model": "haversine"}))[0]

    assert first_departure(60) == 0
    assert first_departure(6) > 170


@pytest.mark.parametrize("rule", ["wait-first", "dynamic", "advanced-dynamic"])
class TestRulesThatWait:
    def test_without_a_deadline_the_courier_arrives_as_the_stop_opens(self, rule):
        assert set_off(rule, [request("a", 20, 40, ready_at=50)], "+a -a") == [30, 50]

    def test_a_late_courier_does_not_wait(self, rule):
        assert set_off(rule, [request("a", 20, 40, due_at=10)], "+a -a") == [0, 20]
