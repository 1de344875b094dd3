"""Cancellations, changes, breakdowns, ends of shifts, and what time does by itself."""

from dataclasses import replace

import pytest

from dayrunner_core.inputs import commands
from dayrunner_core.rules import reasons
from tests.support.builders import DAY, columns, request, shift
from tests.support.live_operation import LiveOperation


def carrying_a(route="+a -a +b -b", capacity=2, **rules):
    live = LiveOperation(shift("van", capacity=capacity), shift("bike", 20), **rules)
    live.accept(request("a", 2, 12, load=1), request("b", 14, 16, load=1))
    live.assign(van=route)
    live.tell("completion", "van", "+a", now=2)
    live.tell("departure", "van", "-a")
    return live


def test_a_drive_towards_a_cancelled_stop_goes_on_with_nothing_to_do_there():
    live = LiveOperation(shift("van"))
    live.accept(request("a", 5, 9, pickup_minutes=3))
    live.assign(van="+a -a")
    live.tell("departure", "van", "+a")
    live.accept(commands.CancelRequest(id="a"))
    leg = live.courier("van").leg
    assert (leg.kind, leg.place, leg.service_s, live.route("van")) == ("reposition", (5, 0), 0, "")
    assert (live.job("a").status, live.job("a").reason) == ("cancelled", reasons.CANCELLED)


@pytest.mark.parametrize(("capacity", "route"), [(2, "+b -b -a"), (1, "-a +b -b")])
def test_a_return_waits_behind_the_other_stops_while_there_is_room(capacity, route):
    live = carrying_a(capacity=capacity)
    live.accept(commands.CancelRequest(id="a"))
    assert (live.route("van"), live.job("a").request.delivery) == (route, (2, 0))


def test_a_new_address_for_a_parcel_aboard_is_driven_to():
    live = carrying_a()
    live.accept(commands.ChangeRequest(id="a", **columns({"delivery": 13})))
    live.issue()
    live.follow_itinerary("van")
    assert [leg.visit.place for leg in live.legs if leg.visit.stop == ("a", "delivery")] == [(13, 0)]


def test_a_breakdown_strands_what_is_aboard_and_frees_the_rest():
    live = carrying_a()
    live.wait_until(6)
    live.accept(commands.ReportBreakdown(vehicle_id="van"))
    assert (live.job("a").reason, live.job("b").status) == (reasons.STRANDED, "waiting")
    assert (live.courier("van").place, live.state.tally.metres) == ((6, 0), 6_000)


def test_recovery_collects_from_the_place_that_the_courier_names():
    live = carrying_a(on_breakdown="recover")
    live.accept(commands.ReportBreakdown(vehicle_id="van", x=3, y=1))
    assert (live.job("a").status, live.job("a").request.pickup) == ("waiting", (3, 1))


def test_a_parcel_that_nobody_recovers_ends_as_stranded():
    live = carrying_a(on_breakdown="recover")
    live.accept(commands.ReportBreakdown(vehicle_id="van"))
    live.decide(replace(live.plan(), waiting={"a": reasons.NO_COURIER}))
    live.accept(commands.CloseOperation())
    assert live.job("a").reason == reasons.STRANDED


def test_a_courier_off_shift_delivers_what_is_aboard_and_gets_no_more():
    live = carrying_a()
    live.accept(commands.EndShift(vehicle_id="van"))
    assert (live.route("van"), live.job("b").status) == ("-a", "waiting")
    assert "may not take" in live.decide(live.plan(van="+b -b"))[0]


def test_closing_gives_every_request_an_outcome_even_one_dated_ahead():
    live = carrying_a()
    live.accept(request("later", 1, 2, created_at=500), commands.CloseOperation())
    assert {id: job.reason for id, job in live.state.finished.items()} == dict.fromkeys(
        ("a", "b", "later"), reasons.OPERATION_CLOSED
    )


@pytest.mark.parametrize(("deadlines", "last_minute"), [("hard", 30), ("soft", 90)])
def test_a_request_that_nobody_can_take_is_given_up_in_the_end(deadlines, last_minute):
    live = LiveOperation(deadlines=deadlines, give_up_minutes=60)
    live.accept(request("a", 1, 2, due_at=30))
    live.decide(replace(live.plan(), waiting={"a": reasons.NO_COURIER}))
    live.wait_until(last_minute)
    assert live.job("a").status == "waiting"
    live.wait_until(last_minute + 1)
    assert (live.job("a").status, live.job("a").reason) == ("unserved", reasons.NO_COURIER)


def test_a_new_shift_gives_a_hopeless_request_another_chance():
    live = LiveOperation()
    live.accept(request("a", 1, 2))
    live.decide(replace(live.plan(), waiting={"a": reasons.NO_COURIER}))
    live.accept(shift("van"))
    assert (live.job("a").reason, live.state.owes("routing")) == ("", True)


def test_finished_requests_and_shifts_are_forgotten_after_two_days_but_open_work_never():
    live = LiveOperation(shift("van", shift_end=60), shift("bike", shift_end=60), silent_minutes=0)
    live.accept(request("a", 1, 2), request("b", 1, 2), commands.CancelRequest(id="b"))
    live.assign(van="+a -a")
    live.wait_until(2 * DAY)
    assert (list(live.state.finished), list(live.state.shifts_of)) == (["b"], ["van", "bike"])
    live.wait_until(3 * DAY)
    assert (list(live.state.finished), list(live.state.shifts_of), live.route("van")) == (
        [],
        ["van"],
        "+a -a",
    )
