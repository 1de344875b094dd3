"""What happens at the door, with real routing and scheduling. The test plays the courier and the office."""

from dataclasses import replace

import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core.inputs import commands
from dayrunner_web.answers.operations import operation_status
from tests.support.builders import minute, outcomes, request, scenario, shift
from tests.support.live_operation import LiveOperation, report
from tests.support.rules import assert_sound

CANCEL = commands.CancelRequest(id="a")


def operation(order=None, until=600, **rules):
    live = LiveOperation.dispatching(shift("v", shift_end=until, capacity=5), strategy="insertion", **rules)
    live.accept(order or request("a", 2, 10, load=3))
    return live


def at_the_door(order=None, **rules):
    live = operation(order, **rules)
    live.tell("completion", "v", "+a", now=2)
    live.tell("departure", "v", "-a")
    live.tell("arrival", "v", "-a", now=10)
    return live


def outcome(live):
    return live.job("a").status, live.job("a").reason


def test_a_delivery_that_crosses_a_cancellation_is_served_and_says_so():
    live = at_the_door()
    live.accept(CANCEL)
    assert live.shown("v")[-1] == "<a"
    live.tell("completion", "v", "-a", now=11)
    assert (outcome(live), live.job("a").cancelled_late, live.shown("v")) == (("served", ""), True, [])
    assert live.state.tally.metres == 10_000


def test_a_return_is_a_stop_that_says_so_and_is_confirmed_as_one():
    live = at_the_door()
    assert "not on its way back" in live.refuse(report("completion", "v", "<a")).reason
    live.accept(CANCEL)
    live.follow_itinerary("v")
    assert (outcome(live), live.courier("v").place) == (("cancelled", "returned_to_sender"), (2, 0))


@pytest.mark.parametrize("numbered", [False, True])
def test_a_pickup_that_crosses_a_cancellation_is_taken_back(numbered):
    live = operation()
    number = {"itinerary_no": live.state.itinerary_no("v")} if numbered else {}
    live.accept(CANCEL)
    live.tell("completion", "v", "+a", now=3, **number)
    assert (live.job("a").status, live.shown("v")) == ("aboard", ["<a"])
    assert operation_status(live.state).totals.cancelled == 0
    live.follow_itinerary("v")
    assert outcome(live) == ("cancelled", "returned_to_sender")
    assert operation_status(live.state).totals.cancelled == 1
    assert live.notices("a") == ["assigned", "cancelled", "reopened", "picked_up", "cancelled"]


@pytest.mark.parametrize("on_breakdown", ["strand", "recover"])
@pytest.mark.parametrize("resumes", ["by its shift", "by the office", "by delivering"])
def test_a_courier_who_broke_down_resumes_and_delivers(on_breakdown, resumes):
    live = at_the_door(on_breakdown=on_breakdown)
    live.accept(commands.ReportBreakdown(vehicle_id="v"))
    live.wait_until(30)
    if resumes != "by delivering":
        again = shift("v", shift_end=600, capacity=5)
        live.accept(again if resumes == "by its shift" else commands.ResumeShift(vehicle_id="v"))
        assert live.shown("v")[-1] == "-a"
    live.tell("completion", "v", "-a", now=31)
    totals = operation_status(live.state).totals
    assert (outcome(live), totals.served, totals.unserved) == (("served", ""), 1, 0)


def test_a_delivery_from_before_a_breakdown_leaves_the_vehicle_broken_down():
    live = at_the_door()
    live.wait_until(20)
    live.accept(commands.ReportBreakdown(vehicle_id="v"))
    live.tell("completion", "v", "-a", now=25, at=11)
    assert (outcome(live), live.courier("v").duty) == (("served", ""), "failed")


def test_with_one_attempt_a_failed_delivery_goes_back():
    live = at_the_door()
    live.tell("failure", "v", "-a", now=12)
    live.tell("failure", "v", "-a")
    assert (live.job("a").status, live.shown("v"), len(live.job("a").attempts)) == ("aboard", ["<a"], 1)
    live.follow_itinerary("v")
    assert outcome(live) == ("unserved", "delivery_failed")
    assert live.notices("a") == ["assigned", "picked_up", "attempt_failed", "unserved"]
    assert (live.state.tally.metres, live.courier("v").load) == (18_000, {"": 0})


def test_another_attempt_follows_after_a_while_and_after_the_other_stops():
    live = at_the_door(attempts=2)
    live.accept(request("b", 11, 14))
    live.tell("failure", "v", "-a", now=12)
    live.tell("failure", "v", "-a", now=12.5)  # The same report again.
    assert live.shown("v") == ["+b", "-b", "-a"]
    live.follow_itinerary("v")
    assert (outcome(live), minute(live.job("a").delivered_at)) == (("served", ""), 42)


def test_after_the_last_attempt_the_parcel_goes_back():
    live = at_the_door(attempts=2)
    live.tell("failure", "v", "-a", now=12)
    live.tell("failure", "v", "-a", now=43)
    assert live.shown("v") == ["<a"]


@pytest.mark.parametrize(
    ("terms", "rules"),
    [({}, {"until": 30}), ({"due_at": 30}, {"deadlines": "hard"}), ({"max_ride_minutes": 20}, {})],
    ids=["shift", "hard deadline", "ride limit"],
)
def test_with_no_time_for_another_attempt_the_parcel_goes_back(terms, rules):
    live = at_the_door(request("a", 2, 10, **terms), attempts=3, **rules)
    live.tell("failure", "v", "-a", now=12)
    assert live.shown("v") == ["<a"]


def test_a_recipient_who_opens_after_all_is_served():
    live = at_the_door()
    live.tell("failure", "v", "-a", now=12)
    live.tell("completion", "v", "-a", now=20)
    assert (outcome(live), live.job("a").cancelled_late) == (("served", ""), False)


def test_a_sender_who_is_out_is_tried_until_the_parcel_is_back():
    live = at_the_door()
    live.tell("failure", "v", "-a", now=12)
    live.tell("failure", "v", "<a", now=20)
    live.follow_itinerary("v")
    assert (outcome(live), minute(live.job("a").closed_at)) == (("unserved", "delivery_failed"), 50)


@pytest.mark.parametrize(("attempts", "ends"), [(1, ("unserved", "pickup_failed")), (2, ("served", ""))])
def test_a_failed_pickup_is_tried_again_or_given_up(attempts, ends):
    live = operation(attempts=attempts)
    live.tell("failure", "v", "+a", now=2)
    live.follow_itinerary("v")
    assert outcome(live) == ends
    assert attempts == 1 or minute(live.job("a").picked_up_at) == 32


def test_a_change_during_the_wait_for_another_attempt_starts_from_what_was_booked():
    live = at_the_door(request("a", 2, 10, due_at=20), attempts=2)
    live.tell("failure", "v", "-a", now=12)
    live.accept(commands.ChangeRequest(id="a", delivery_x=12, delivery_y=0))
    live.follow_itinerary("v")
    assert (minute(live.job("a").delivered_at), live.job("a").late_s) == (14, 0)


@pytest.mark.parametrize("step", ["completion", "failure"])
@pytest.mark.parametrize("stop", ["+a", "-a"])
def test_a_mis_tap_can_be_taken_back(step, stop):
    live = at_the_door() if stop == "-a" else operation()
    before = (
        live.job("a").status,
        live.shown("v"),
        live.courier("v").aboard,
        live.courier("v").load.get("", 0),
    )
    live.tell(step, "v", stop, now=11)
    for _ in range(2):
        live.tell("undo", "v", stop, now=13)
        assert (
            live.job("a").status,
            live.shown("v"),
            live.courier("v").aboard,
            live.courier("v").load.get("", 0),
        ) == before
    live.follow_itinerary("v")
    totals = operation_status(live.state).totals
    assert (totals.served, totals.unserved, totals.distance_km, live.job("a").attempts) == (1, 0, 10, ())


def test_a_report_stands_after_a_few_minutes():
    live = at_the_door()
    live.tell("completion", "v", "-a", now=11)
    assert "not of a pickup" in live.refuse(report("undo", "v", "+a")).reason
    live.wait_until(17)
    assert "5 minutes" in live.refuse(report("undo", "v", "-a")).reason
    live.accept(report("undo", "v", "-a", at=12))  # It was tapped in time, without a connection.
    assert live.job("a").status == "aboard"


def test_taking_back_a_delivery_brings_back_the_cancellation_that_it_overruled():
    live = at_the_door()
    live.accept(CANCEL)
    live.tell("completion", "v", "-a", now=11)
    live.tell("undo", "v", "-a")
    assert (live.shown("v"), live.job("a").cancelled_late) == (["<a"], False)


def test_a_simulated_recipient_who_is_never_there_costs_every_attempt_and_a_return():
    day = scenario([request("a", None, 10)], [shift("v")], simulation={"failed_attempts": 1}, attempts=2)
    assert_sound(day, result := dayrunner.run(day))
    assert [(stop.kind, stop.note) for stop in result.stops] == [
        ("reposition", note) for note in ("failed", "failed", "return")
    ]
    assert (outcomes(result)["a"].reason, result.summary.failed_attempts) == ("delivery_failed", 2)


@pytest.mark.parametrize("deadlines", ["soft", "hard"])
@pytest.mark.parametrize(
    ("recipe", "terms"),
    [("city", {"orders": 60}), ("depot", {"orders": 40, "same_day": 0.5, "history_days": 2})],
)
def test_generated_days_with_failed_attempts_pass_verification(recipe, terms, deadlines):
    day = generate(recipe, 3, terms)
    rules = day.settings.rules.model_copy(update={"attempts": 2, "deadlines": deadlines})
    simulation = day.settings.simulation.model_copy(update={"failed_attempts": 0.3})
    day = replace(day, settings=day.settings.model_copy(update={"rules": rules, "simulation": simulation}))
    assert_sound(day, result := dayrunner.run(day, options={"iterations": 50, "vote_iterations": 100}))
    assert result.summary.failed_attempts > 5
    assert result.summary.unserved_by_reason["delivery_failed"] > 0


def test_an_undo_or_its_report_that_comes_again_much_later_changes_nothing():
    live = at_the_door()
    mis_tap, undo = report("completion", "v", "-a", at=11), report("undo", "v", "-a", at=12)
    live.wait_until(12)
    live.accept(mis_tap, undo, mis_tap)
    assert live.job("a").status == "aboard"
    live.tell("completion", "v", "-a", now=40)
    live.accept(undo)
    assert live.job("a").status == "served"


def test_an_undo_that_is_sent_twice_leaves_an_earlier_failure_standing():
    live = at_the_door(attempts=2)
    live.tell("failure", "v", "-a", now=11)
    live.tell("completion", "v", "-a", now=12)
    for _ in range(2):
        live.tell("undo", "v", "-a")
    assert (live.job("a").status, len(live.job("a").attempts)) == ("aboard", 1)


def test_a_cancellation_on_the_way_back_outlasts_an_undo_of_the_failure():
    live = at_the_door()
    live.tell("failure", "v", "-a", now=11)
    live.accept(CANCEL)
    live.tell("undo", "v", "-a")
    live.follow_itinerary("v")
    assert outcome(live) == ("cancelled", "returned_to_sender")


@pytest.mark.parametrize("attempts", [1, 2])
@pytest.mark.parametrize(
    "command", [commands.RetryRequest(id="a"), commands.ChangeRequest(id="a", delivery_x=11)]
)
def test_the_office_can_have_a_failed_delivery_tried_again_at_once(attempts, command):
    live = at_the_door(attempts=attempts)
    live.tell("failure", "v", "-a", now=12, reason="wrong_address")
    live.accept(command)
    live.follow_itinerary("v")
    assert (outcome(live), minute(live.job("a").delivered_at) <= 13) == (("served", ""), True)
