from math import exp
from random import Random
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dayrunner
from dayrunner_core import fold
from dayrunner_core.model import Shift
from dayrunner_core.pace import Pace, ReportedTiming, vehicle_kind
from dayrunner_forecasting.pace import learn_pace
from tests.support.builders import minute, request, scenario, second, shift
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound

BIKE, CAR = Shift(vehicle_id="b", start=(0, 0), speed_kmh=15), Shift(vehicle_id="c", start=(0, 0))


def drives(count, factor=1.0, noise=0.0, at=0, vehicle=CAR, seed=0):
    random = Random(seed)
    times_s = (round(600 * factor * exp(random.gauss(0, noise))) for _ in range(count))
    return [ReportedTiming("drive", vehicle_kind(vehicle), second(at), 600, actual_s) for actual_s in times_s]


def learned(*batches):
    pace = Pace()
    for batch in batches:
        pace = learn_pace(pace, batch, batch[-1].at, ZoneInfo("UTC"))
    return pace


@pytest.mark.parametrize("seed", range(5))
def test_noise_alone_gives_a_spread_and_leaves_the_stated_times(seed):
    pace = learned(*(drives(40, noise=0.25, at=60 * hour, seed=9 * seed + hour) for hour in range(5)))
    assert pace.times == Pace().times
    assert pace.drive_spread == pytest.approx(0.25, abs=0.04)


def test_each_kind_of_vehicle_gets_its_own_factor():
    pace = learned(*(drives(9, 1.5, vehicle=BIKE) + drives(30, 0.9) for _ in range(12)))
    assert (pace.factor(BIKE), pace.factor(CAR)) == pytest.approx((1.5, 0.9), rel=0.06)


def test_a_rush_hour_is_slower_than_the_rest_of_the_day():
    pace = learned(*(drives(30, 1.6 if hour == 1 else 1, 0.1, 60 * hour, seed=hour) for hour in range(6)))
    by_hour = [pace.factor(CAR) * factor for factor in pace.hour_factors[8:11]]
    assert by_hour == pytest.approx([1, 1.6, 1], rel=0.07)


@given(st.sampled_from(["drive", "delivery"]), st.integers(1, 10**6), st.integers(0, 2))
def test_one_wild_report_changes_no_time(activity, actual_s, batch):
    batches = [drives(8) + [ReportedTiming("delivery", "", second(0), 600, 600)] * 6 for _ in range(3)]
    batches[batch].append(
        ReportedTiming(activity, vehicle_kind(CAR) * (activity == "drive"), second(0), 600, actual_s)
    )
    pace = learned(*batches)
    assert pace.times == Pace().times
    assert pace.drive_spread < 0.03
    assert pace.stop_spread_s < 10


def test_recent_days_outweigh_earlier_ones():
    assert learned(drives(100, 1.5), drives(100, at=35 * 1_440)).drive_factor < 1.03


def drive_slowly(live, count):
    """Each order is 10 km on; the drive takes 15 minutes, and the stop 4 where none is stated."""
    for number in range(count):
        live.accept(request(f"r{number}", 10 * number + 10))
        for step, at in (("departure", 0), ("arrival", 15), ("completion", 19)):
            live.tell(step, "v", f"+r{number}", now=20 * number + at)


@pytest.mark.parametrize(("learns", "minutes"), [(True, (15, 4)), (False, (10, 0))])
def test_itineraries_follow_what_live_reports_have_shown(learns, minutes):
    live = LiveOperation.dispatching(shift("v"), strategy="insertion", learn_pace=learns)
    drive_slowly(live, 8)
    live.accept(request("next", 90))
    (visit,) = live.courier("v").itinerary
    assert (visit.drive_s / 60, visit.service_s / 60) == pytest.approx(minutes, abs=0.15)
    assert fold.rebuild("test", live.entries).pace == live.state.pace


def test_a_drive_whose_departure_was_not_reported_teaches_nothing():
    live = LiveOperation.dispatching(shift("v"), strategy="insertion")
    live.accept(request("a", 10, 20))
    live.tell("arrival", "v", "+a", now=14)
    live.tell("completion", "v", "+a", now=16)
    live.tell("departure", "v", "-a")
    live.tell("completion", "v", "-a", now=28)
    assert [(t.activity, t.stated_s, t.actual_s) for t in live.state.timings] == [
        ("pickup", 0, 120),
        ("drive", 600, 720),
    ]


@pytest.mark.parametrize(("learns", "late"), [(True, 0), (False, 10)])
def test_couriers_who_are_slower_than_stated_leave_sooner_once_that_is_known(learns, late):
    times = range(0, 2_000, 100)
    requests = [request(f"r{at}", 30 * (at % 200 == 0), ready_at=at + 90, pickup_by=at + 92) for at in times]
    day = scenario(requests, [shift("v")], simulation={"travel_bias": 2}, learn_pace=learns)
    assert_sound(day, result := dayrunner.run(day, "insertion"))
    assert {stop.arrived_at - stop.set_off_at for stop in result.stops} == {60 * 60}
    assert sum(each.late_s > 0 for each in result.outcomes if minute(each.due_at) > 1_000) == late
