"""What a live operation notices by itself, and what a dispatcher can do about it."""

from itertools import pairwise

import pytest

from dayrunner_core.inputs import commands
from dayrunner_core.itinerary import itinerary_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_hosts.kafka.inputs import encode_message
from dayrunner_intake import parse
from dayrunner_web.answers.waits import wait_of
from tests.support.builders import DAY, minute, moment, request, second, shift
from tests.support.live_operation import LiveOperation

QUICK = {"options": {"iterations": 50}}
TWO_DAYS = [shift("v", shift_start=at, shift_end=at + 600) for at in (0, DAY)]


def pass_time(live, until):
    for minutes in range(int(minute(live.wall_clock)) + 1, until + 1):
        live.wait_until(minutes)


def estimate(live, request_id):
    return Estimates(live.state).of(live.job(request_id))


@pytest.mark.parametrize("strategy", ["foresight", "insertion", "nearest"])
def test_a_courier_who_never_reports_is_flagged_and_passed_over(strategy):
    live = LiveOperation.dispatching(shift("mute"), shift("far", 20), strategy=strategy)
    live.accept(request("a", 1, 2, asap=True))
    pass_time(live, 9)
    assert (live.holder("a"), live.courier("mute").silent) == ("mute", False)
    assert estimate(live, "a").pickup_at > live.state.now
    pass_time(live, 11)
    live.accept(request("b", 0, 1, asap=True))
    assert (live.holder("a"), live.holder("b"), live.courier("mute").silent) == ("far", "far", True)

    live.accept(commands.ReportHeartbeat(vehicle_id="mute"), request("c", -1, -2, asap=True))
    assert (live.holder("c"), live.courier("mute").silent) == ("mute", False)
    assert live.state.presence["mute"].heard_at == second(11)


def test_a_silent_courier_keeps_what_nobody_else_can_take():
    live = LiveOperation.dispatching(shift("mute", skills="cold"), shift("other"), **QUICK)
    live.accept(request("a", 1, 2, skills="cold", asap=True))
    pass_time(live, 12)
    assert (live.holder("a"), live.courier("mute").silent) == ("mute", True)


def test_nobody_is_silent_who_owes_no_report():
    live = LiveOperation.dispatching(shift("idle", -50), shift("waits", 100), shift("drives"), **QUICK)
    live.accept(request("far", 40, 41, asap=True), request("later", 100, 101, ready_at=60))
    live.tell("departure", "drives", "+far")
    pass_time(live, 49)
    assert not any(courier.silent for courier in live.state.couriers.values())
    pass_time(live, 51)
    assert [each.shift.vehicle_id for each in live.state.couriers.values() if each.silent] == ["drives"]


def test_an_app_that_reports_only_completions_is_given_the_time_for_its_drive():
    live = LiveOperation.dispatching(shift("v"), **QUICK)
    live.accept(request("a", 1, 31, asap=True))
    live.tell("completion", "v", "+a", now=1)
    pass_time(live, 40)
    assert not live.courier("v").silent
    pass_time(live, 42)
    assert live.courier("v").silent


def test_no_estimate_is_in_the_past():
    live = LiveOperation(shift("v"))  # With no scheduling, nothing times the stops anew.
    live.accept(request("a", 1, 3))
    live.assign(v="+a -a")
    live.wait_until(5)
    assert [stop.service_start for stop in itinerary_of(live.state, "v").stops] == [moment(6), moment(8)]
    assert estimate(live, "a")[:2] == (second(6), second(8))


def test_a_request_that_turns_late_is_announced_once():
    live = LiveOperation.dispatching(shift("v"), **QUICK)
    live.accept(request("a", 1, 2, due_at=6))
    pass_time(live, 3)
    assert "at_risk" not in live.notices("a")
    pass_time(live, 30)
    assert live.notices("a").count("at_risk") == 1


def test_a_parcel_aboard_passes_to_the_next_shift_in_one_itinerary():
    live = LiveOperation.dispatching(shift("v", shift_start=0, shift_end=20, capacity=3), **QUICK)
    live.accept(request("a", 1, 10, load=3, asap=True))
    live.tell("completion", "v", "+a", now=1)
    seen = [itinerary_of(live.state, "v")]
    live.accept(
        shift("v", shift_start=20, shift_end=200, capacity=3), request("b", 2, 3, load=3, ready_at=21)
    )
    for minutes in range(2, 26):
        live.wait_until(minutes)
        live.accept(commands.ReportHeartbeat(vehicle_id="v"))
        seen.append(itinerary_of(live.state, "v"))
    for before, after in pairwise(seen):
        assert all(one.service_end <= other.set_off_at for one, other in pairwise(after.stops))
        is_same = [stop.request_id for stop in before.stops] == [stop.request_id for stop in after.stops]
        assert after.itinerary_no >= before.itinerary_no + (not is_same)
    assert (live.shown("v"), seen[-1].aboard) == (["-a", "+b", "-b"], ("a",))
    assert seen[-1].stops[1].distance_km == 8
    live.tell("departure", "v", "-a", itinerary_no=seen[-1].itinerary_no)
    assert live.courier("v").leg.request_id == "a"
    live.follow_itinerary("v")
    assert live.state.tally.served == 2


def test_a_clock_that_ran_a_day_ahead_can_be_set_back():
    live = LiveOperation.dispatching(*TWO_DAYS, deadlines="hard", **QUICK)
    live.accept(request("aboard", 1, 9, asap=True), request("today", 2, 3, ready_at=100, due_at=200))
    live.tell("completion", "v", "+aboard", now=1)
    live.tell("departure", "v", "-aboard")
    pass_time(live, 2)
    for minutes in range(DAY + 2, DAY + 6):
        live.wait_until(minutes)
    live.accept(request("meanwhile", 4, 5))
    assert live.job("today").status == "unserved"
    live.wait_until(6)
    assert minute(live.state.now) == DAY + 5

    live.accept(commands.ResetClock())
    live.wait_until(7)
    assert minute(live.state.now) == 7
    live.follow_itinerary("v")
    assert all(live.job(key).delivered_at <= second(200) for key in ("aboard", "today", "meanwhile"))


def test_tomorrows_booking_is_shown_apart_until_it_matters():
    live = LiveOperation.dispatching(shift("v", shift_start=0, shift_end=600), **QUICK)
    live.accept(request("a", 1, 2, ready_at=DAY + 60, due_at=DAY + 180))
    live.accept(request("b", None, 2, deliver_after=DAY + 60, due_at=DAY + 180))
    live.wait_until(DAY - 70)
    assert [estimate(live, key)[3:] for key in "ab"] == [(False, True)] * 2
    live.wait_until(DAY - 50)
    assert [estimate(live, key)[3:] for key in "ab"] == [(True, False)] * 2
    live.accept(shift("v", shift_start=DAY, shift_end=DAY + 600))
    assert [estimate(live, key)[3:] for key in "ab"] == [(False, False)] * 2


@pytest.mark.parametrize("pickup", [5, None], ids=["pickup", "depot order"])
def test_a_courier_who_waits_for_company_can_be_sent_now(pickup):
    history = [
        request(f"h{at}", pickup, 9, created_at=at - DAY, due_at=at + 240 - DAY) for at in range(0, 400, 5)
    ]
    vans = [shift(key, shift_end=600) for key in "vwxyz"]
    live = LiveOperation.dispatching(*vans, options={"iterations": 50, "vote_iterations": 200})
    live.accept(commands.AddHistory(requests=tuple(history)))
    live.accept(request("a", pickup, 9, due_at=240))
    holder = live.holder("a")
    assert wait_of(live.state, live.courier(holder)).reason == "company"
    live.accept(commands.SendCourier(vehicle_id=holder))
    live.accept(request("b", pickup, 8, due_at=240))
    assert (live.holder("a"), wait_of(live.state, live.courier(holder))) == (holder, None)
    assert minute(estimate(live, "a").delivery_at) == 9
    assert live.state.tally.fallbacks == 0


def test_a_wait_for_a_window_is_explained_as_one():
    live = LiveOperation.dispatching(shift("v"), shift("late", 99, shift_start=30), **QUICK)
    live.accept(request("a", 1, 2, deliver_after=60), request("b", 99, 98))
    assert [wait_of(live.state, live.courier(key)).reason for key in ("v", "late")] == ["window", "shift"]
    assert live.refuse(commands.SendCourier(vehicle_id="late")).code == "conflict"


def test_changed_prices_and_rules_hold_from_then_on():
    live = LiveOperation.dispatching(shift("v"), deadlines="hard", **QUICK)
    opening = commands.OpenOperation(settings=live.state.settings)
    live.accept(request("a", 10, 20, due_at=5))
    assert live.job("a").reason == "impossible_window"
    live.accept(
        commands.ChangeSettings(rules={"deadlines": "soft"}), commands.ChangeSettings(costs={"per_km": 2})
    )
    settings = live.state.settings
    assert (live.holder("a"), settings.costs.per_km, settings.rules.deadlines) == ("v", 2, "soft")
    live.accept(opening)  # A start-up script may send its first settings again.
    assert live.state.settings == settings


@pytest.mark.parametrize(
    ("command", "duty"),
    [(commands.EndShift(vehicle_id="v"), "off"), (commands.ReportBreakdown(vehicle_id="v"), "failed")],
)
def test_when_todays_shift_stops_tomorrows_stands_and_an_asap_order_is_at_risk(command, duty):
    live = LiveOperation.dispatching(*TWO_DAYS, **QUICK)
    live.accept(request("a", 1, 2, asap=True))
    live.accept(command, command)
    assert [each.duty for each in live.state.couriers_of("v")] == [duty, "on"]
    assert (itinerary_of(live.state, "v").duty, live.holder("a"), estimate(live, "a").at_risk) == (
        duty,
        "v",
        True,
    )


def test_a_request_that_once_had_no_courier_is_announced_again_when_it_turns_late():
    live = LiveOperation.dispatching(**QUICK)
    live.accept(request("a", 1, 2, due_at=30))
    pass_time(live, 2)
    assert estimate(live, "a")[3:] == (True, False)
    live.accept(shift("v"))
    pass_time(live, 60)
    assert live.notices("a").count("at_risk") == 2


def test_a_booking_that_needs_a_van_whose_day_is_not_entered_awaits_shifts():
    live = LiveOperation.dispatching(shift("bike", shift_start=0, shift_end=600), **QUICK)
    live.accept(request("a", 1, 2, ready_at=DAY + 60, skills="cold"))
    assert estimate(live, "a")[3:] == (False, True)
    live.accept(shift("bike", shift_start=DAY, shift_end=DAY + 600))
    assert estimate(live, "a")[3:] == (True, False)


def test_setting_the_clock_back_brings_another_attempt_back_too():
    live = LiveOperation.dispatching(shift("v"), attempts=2, **QUICK)
    live.accept(request("a", 1, 2))
    live.tell("failure", "v", "-a", now=DAY)
    live.wait_until(10)
    live.accept(commands.ResetClock())
    assert minute(estimate(live, "a").delivery_at) == 10


def test_a_change_of_settings_names_no_others_on_its_way_through_kafka():
    live = LiveOperation(deadlines="hard")
    sent = commands.Message(operation="test", commands=[commands.ChangeSettings(rules={"attempts": 3})])
    live.accept(*parse("control", encode_message(sent)).commands)
    assert (live.state.settings.rules.attempts, live.state.settings.rules.deadlines) == (3, "hard")
