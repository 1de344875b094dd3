from dataclasses import replace

import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core.forecast import Forecast, Slot
from dayrunner_core.model import Request
from dayrunner_core.settings import TravelSettings
from dayrunner_routing import Routing
from dayrunner_routing.strategies.ghiani.homes import medians
from dayrunner_routing.strategies.ghiani.neighbourhood import Neighbourhood
from dayrunner_routing.strategies.ghiani.timing import TimingOptions, timings
from tests.support.builders import DAY, minute, request, scenario, second, shift, story
from tests.support.days import mixed_day, plain_day
from tests.support.live_operation import LiveOperation, stop_of
from tests.support.rules import assert_sound

ONLY_LATENESS = {"per_km": 0}


def yesterday(pickup, delivery, minutes, promise):
    return [
        request(f"h{at}", pickup, delivery, created_at=at - DAY, due_at=at - DAY + promise) for at in minutes
    ]


def run(day, **options):
    result = dayrunner.run(day, "anticipatory", options=options)
    assert_sound(day, result)
    return result


def ways_to_time(labels, until=1_000, homes=(), **terms):
    live = LiveOperation(shift("v"), request("a", 1, 2, **terms), request("b", 3, 4))
    view = Routing.named("anticipatory").view(live.state)
    options = TimingOptions(second(until), wait_s=600, most_waits=2, homes=homes)
    found = timings(view, live.courier("v").key, tuple(map(stop_of, labels.split())), options)
    return [([minute(at) for at in timing.departures.values()], timing.home) for timing in found]


def test_four_stops_can_share_two_waits_in_the_fifteen_ways_of_the_papers_table():
    ways = ways_to_time("+a -a +b -b", homes=((8.0, 0.0), (9.0, 0.0)))
    assert len({tuple(departures) for departures, _ in ways}) == 15
    assert ways[:3] == [([0, 1, 2, 3], home) for home in (None, (8, 0), (9, 0))]
    assert len(ways) == 15 * 3


def test_no_wait_makes_a_stop_late():
    assert [departures for departures, _ in ways_to_time("+a -a", due_at=12)] == [[0, 1], [10, 11], [0, 11]]


def test_what_differs_only_beyond_the_horizon_is_tried_once():
    ways = ways_to_time("+a -a", until=1, homes=((9.0, 0.0),))
    assert ways == [([0, 1], None), ([10, 11], None), ([20, 21], None)]


def test_the_courier_beside_a_busy_shop_is_kept_for_it():
    day = scenario(
        [request("a", 14, 60, due_at=46)],
        [shift("beside", 0, shift_start=0), shift("farther", 30, shift_start=0)],
        history=[yesterday(0, -1, range(0, 60, 10), promise=2)],
        costs=ONLY_LATENESS,
    )
    assert story(dayrunner.run(day, "insertion"), "beside") == ["+a", "-a"]
    assert story(run(day, homes=0), "farther") == ["+a", "-a"]


def test_a_courier_waits_at_a_shop_that_will_soon_have_more_for_the_same_trip():
    day = scenario(
        [request("a", 0, 40, due_at=70), request("b", 0, 40, created_at=8, due_at=78)],
        [shift("v", 0, shift_start=0)],
        history=[yesterday(0, 40, range(0, 30, 5), promise=70)],
    )
    result = run(day, homes=0, horizon_minutes=20)
    assert (result.summary.distance_km, result.summary.late) == (40, 0)
    assert run(day, homes=0, horizon_minutes=20, max_wait_minutes=0).summary.distance_km == 120


def test_a_courier_who_runs_out_of_work_goes_to_where_requests_begin():
    day = scenario(
        [request("a", 50, 20, due_at=60)],
        [shift("v", 50, shift_start=0)],
        history=[yesterday(0, 1, range(0, 120, 10), promise=2)],
        costs=ONLY_LATENESS,
    )
    *_, last = run(day).stops
    assert (last.kind, last.place, minute(last.set_off_at)) == ("reposition", (0, 0), 30)
    assert story(run(day, homes=0)) == ["+a", "-a"]


def test_timers_stop_once_everyone_has_been_idle_for_the_longest_wait():
    live = LiveOperation.dispatching(shift("v", 5), strategy="anticipatory", options={"max_wait_minutes": 20})
    example = Request(id="h", created_at=second(-DAY), pickup=(0.0, 0.0))
    live.state.forecast = Forecast(days=1, slots=(Slot(per_day=0.01, examples=(example,)),) * 48)
    live.accept(request("a", 6, 7))
    live.follow_itinerary("v")
    idle_at, wakes = minute(live.state.now), []
    while live.state.wake_at and len(wakes) < 9:
        wakes.append(minute(live.state.wake_at) - idle_at)
        live.wait_until(minute(live.state.wake_at))
    assert wakes == [10, 20]


@pytest.mark.parametrize(("local_search", "holder"), [(False, "west"), (True, "east")])
def test_the_local_search_moves_a_request_that_a_new_one_has_made_dear(local_search, holder):
    """Only `west` can take b, which leads away from a."""
    live = LiveOperation.dispatching(
        shift("west", 0, skills="cold"),
        shift("east", 20),
        strategy="anticipatory",
        options={"local_search": local_search},
    )
    live.accept(request("a", 8, 9, ready_at=100))
    assert live.holder("a") == "west"
    live.accept(request("b", -30, -31, skills="cold", due_at=31))
    assert live.holder("a") == holder


def test_without_history_it_is_cheapest_insertion():
    day = replace(plain_day(1), history=())
    assert run(day).summary.cost == dayrunner.run(day, "insertion", "drive-first").summary.cost


def test_homes_are_medians_even_where_the_greedy_choice_is_not():
    """The best single place is in the middle, and the best two are at the ends."""
    examples = tuple(Request(id="h", created_at=0, pickup=(x, 0.0)) for x in (0.0, 0.0, 5.0, 10.0, 10.0))
    forecast, plane = Forecast(slots=(Slot(per_day=5, examples=examples),)), TravelSettings(model="euclidean")
    assert medians(forecast, plane, 1) == ((5, 0),)
    assert set(medians(forecast, plane, 2)) == {(0, 0), (10, 0)}
    assert medians(forecast, plane, 0) == ()


def test_a_large_fleet_is_simulated_by_its_nearest_part_with_that_share_of_the_demand():
    live = LiveOperation(*(shift(f"v{x}", x) for x in range(20)))
    examples = tuple(Request(id="h", created_at=0, pickup=(float(x), 0.0)) for x in range(20))
    live.state.forecast = Forecast(days=1, slots=(Slot(per_day=8, examples=examples),) * 48)
    view = Routing.named("anticipatory").view(live.state)
    options = TimingOptions(second(30), wait_s=600, most_waits=2, homes=((3.0, 0.0), (16.0, 0.0)))
    district = Neighbourhood.around(view, (19.0, 0.0), size=5, options=options, including=())
    assert district.options.homes == ((16, 0),)
    assert {view.couriers[key].place[0] for key in district.keys} == {15, 16, 17, 18, 19}
    assert district.forecast.expected(second(0), second(30)) == 2
    assert min(r.pickup[0] for r in district.forecast.sample(view.random, second(0), second(DAY))) >= 15


@pytest.mark.parametrize("seed", [2, 5])
def test_local_search_and_districts_keep_every_rule(seed):
    assert run(mixed_day(seed), local_search=True, couriers=2).summary.served


def test_the_recipe_follows_the_paper():
    day = generate("ghiani", 0, {"service": "premium", "busy_share": 1, "history_days": 2})
    rows = [*day.requests, *day.history[0], *day.history[1]]
    assert len({(r.pickup_x, r.pickup_y, r.delivery_x, r.delivery_y) for r in rows}) == 20
    assert {(r.due_at - r.created_at).total_seconds() for r in rows} == {20 * 60}
    assert len(rows) == pytest.approx(600, abs=75)
    assert [row.capacity for row in day.shifts] == [1] * 36
    assert max(row.created_at for row in day.history[1]) < day.shifts[0].shift_start
