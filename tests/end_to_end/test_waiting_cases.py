"""Ordinary days on which waiting can go wrong, with default settings, and what a dispatcher expects."""

import pytest

import dayrunner
from tests.support.builders import DAY, depot, minute, outcomes, request, scenario, shift, story
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound

RULES = ("patient", "drive-first", "wait-first", "dynamic", "advanced-dynamic", "hybrid")
BUSY_YESTERDAY = [
    [request(f"h{at}", 3, 4, created_at=at - DAY, due_at=at + 90 - DAY) for at in range(0, 500, 9)]
]


def run(day, strategy=None, waiting=None):
    assert_sound(day, result := dayrunner.run(day, strategy, waiting))
    return result


def van(name, day=0, minutes=540, **terms):
    return shift(name, 0, 0, shift_start=day * DAY, shift_end=day * DAY + minutes, **terms)


def served_at(result):
    return {key: minute(each.delivered_at or each.picked_up_at) for key, each in outcomes(result).items()}


def test_a_morning_list_leaves_at_once_so_that_the_vans_are_free_for_late_orders():
    morning = [request(f"m{n}", None, (20, n), delivery_minutes=4) for n in range(3)]
    late = [request(f"p{x}", None, (x, 9), created_at=430, delivery_minutes=10) for x in (-45, 45)]
    result = run(scenario(morning + late, [van("a"), van("b")]))
    assert result.summary.served == 5
    assert max(served_at(result)[f"m{n}"] for n in range(3)) < 35


def test_an_empty_van_is_back_at_the_depot_for_the_next_order():
    orders = [request("a", None, 15), request("b", None, 16, created_at=200, due_at=220)]
    summary = run(scenario(orders, [van("v")])).summary
    assert (summary.late, summary.distance_km) == (0, 62)


def test_a_van_waits_for_its_next_load_at_the_depot():
    result = run(
        scenario([request("a", None, 15, due_at=20), request("b", None, -5, ready_at=200)], [van("v")])
    )
    assert story(result) == ["-a", "reposition", "-b", "end"]
    assert minute(result.stops[1].arrived_at) == 30


def test_the_wait_for_a_window_comes_before_the_pickup():
    result = run(scenario([request("a", 2, 9, deliver_after=180, due_at=190)], [van("v")]))
    assert [minute(stop.service_start) for stop in result.stops[:2]] == [173, 180]


@pytest.mark.parametrize("history", [(), BUSY_YESTERDAY], ids=["alone", "expecting more"])
def test_a_stop_that_is_open_is_served_on_the_way_out(history):
    requests = [request("far", 30, ready_at=300, pickup_by=310), request("near", 20, pickup_by=480)]
    assert story(run(scenario(requests, [van("v")], history)))[:2] == ["+near", "+far"]


def test_a_round_trip_begins_with_the_side_that_serves_more_sooner():
    near = [request(f"n{y}", None, (y, 2)) for y in (1, 2, 3)]
    for orders in ([request("far", None, (30, -9)), *near], [*near, request("far", None, (30, -9))]):
        assert story(run(scenario(orders, [van("v")])))[-2] == "-far"


def test_of_two_equal_vans_the_one_that_starts_sooner_goes():
    fleet = [shift("afternoon", 0, 0, shift_start=300), shift("morning", 0, 0, shift_start=10)]
    orders = [request(f"o{n}", None, (9, n), due_at=600) for n in range(25)]
    assert {stop.vehicle_id for stop in run(scenario(orders, fleet)).stops} == {"morning"}


@pytest.mark.parametrize("waiting", RULES)
def test_no_rule_holds_an_asap_request_or_the_stops_before_it(waiting):
    requests = [request("slow", 5, 10, due_at=400), request("now", 12, 20, asap=True)]
    fleet = [shift("v", shift_end=540), *(shift(f"far{n}", 400) for n in range(3))]
    assert served_at(run(scenario(requests, fleet, BUSY_YESTERDAY), "insertion", waiting)) == {
        "slow": 10,
        "now": 20,
    }


@pytest.mark.parametrize(("price", "vans"), [(0, 1), (2, 2)])
def test_a_second_van_goes_if_the_minutes_that_it_saves_pay_for_its_km(price, vans):
    orders = [
        request(name, None, (10, y), asap=True, delivery_minutes=15) for name, y in (("a", 0), ("b", 1))
    ]
    summary = run(scenario(orders, [van("v"), van("w")], costs={"per_wait_minute": price})).summary
    assert summary.vehicles_used == vans
    assert summary.cost == pytest.approx(summary.distance_km + price * 2 * summary.door_min_mean, abs=0.05)


@pytest.mark.parametrize("strategy", [None, "insertion"])
@pytest.mark.parametrize(
    "fleet", [[van("v"), van("v", day=1)], [shift("v", 0, 0)]], ids=["two shifts", "one"]
)
def test_an_order_without_a_deadline_does_not_wait_for_tomorrows_booking_next_door(fleet, strategy):
    booking = request("booked", None, 30, deliver_after=DAY + 60, due_at=DAY + 120)
    assert served_at(run(scenario([booking, request("a", None, 31)], fleet), strategy))["a"] == 31


def test_a_short_shift_today_takes_what_fits_although_tomorrow_could_take_all():
    orders = [request(f"o{n}", None, (10, n / 10), delivery_minutes=10) for n in range(8)]
    times = served_at(run(scenario(orders, [van("v", minutes=65), van("v", day=1)])))
    assert sum(at < DAY for at in times.values()) == 4


@pytest.mark.parametrize(
    ("starts_at", "terms", "asap"),
    [
        (-60, {}, True),
        (0, {}, False),
        (60, {}, False),
        (-60, {"due_at": 90}, False),
        (-60, {"asap": False}, False),
    ],
)
def test_a_request_with_no_time_is_asap_once_the_day_is_under_way(starts_at, terms, asap):
    live = LiveOperation(shift("v", shift_start=starts_at, shift_end=500))
    live.accept(request("a", 1, 2, **terms))
    live.wait_until(100)
    live.accept(request("a", 1, 2, **terms))  # Sent again, it is the same request.
    assert live.job("a").request.asap == asap


def test_live_a_courier_sets_off_at_once_for_an_order_with_no_deadline():
    live = LiveOperation.dispatching(*(shift(name, 0, 0, shift_start=-60) for name in "abcd"))
    live.accept(request("booked", 10, 12, ready_at=DAY, due_at=DAY + 90))
    live.accept(request("now", 10, 12))
    first = live.courier(live.holder("now")).itinerary[0]
    assert (first.request_id, minute(first.set_off_at)) == ("now", 0)


def test_a_window_too_late_to_get_home_from_is_not_waited_for():
    order = request("a", None, 20, delivery_windows=[(0, 15), (240, 360)])
    assert outcomes(run(scenario([order], [van("v", minutes=255)])))["a"].late_s == 300


def test_a_night_shift_loads_when_the_depot_opens_again():
    hub, order = depot("hub", opens_at="04:00", closes_at="23:00"), request("a", None, 9, ready_at=1_200)
    night = shift("v", 0, 0, shift_start=840, shift_end=1_380)
    assert served_at(run(scenario([order], [night], depots=[hub]))) == {"a": 1_209}


def test_a_booking_for_tomorrow_is_no_reason_to_expect_company_today():
    booking = request("booked", 8, 9, created_at=10, ready_at=DAY + 120, due_at=DAY + 240)
    shifts = [shift(key, 0, 0, shift_start=at, shift_end=at + 600) for key in "vw" for at in (0, DAY)]
    day = scenario([booking, request("free", 8, 9, created_at=120, asap=False)], shifts)
    assert min(minute(stop.set_off_at) for stop in dayrunner.run(day).stops) == 120


def test_couriers_stop_waiting_once_todays_requests_have_stopped_coming():
    orders = [request(f"r{at}", 3, 5, created_at=at, due_at=at + 300) for at in range(0, 121, 2)]
    homebound = [shift(key, 0, 0, shift_start=0, shift_end=600) for key in "vwxy"]
    last_at = max(minute(stop.service_end) for stop in run(scenario(orders, homebound)).stops)
    assert 120 + 15 < last_at < 120 + 15 + 15


def test_on_the_first_day_a_kept_trip_survives_slower_roads():
    orders = [request(f"r{at}", None, (30, at / 20), created_at=at, due_at=130) for at in range(0, 80, 15)]
    slow = {"simulation": {"travel_bias": 1.15}}
    summary = run(scenario(orders, [van("a"), van("b")], **slow)).summary
    assert (summary.served, summary.late) == (6, 0)
