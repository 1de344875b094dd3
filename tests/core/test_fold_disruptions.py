"""Cancellations, changes, breakdowns, ends of shifts, and what time does by itself."""

from dataclasses import replace

import pytest

from dayrunner_core import commands, reasons
from tests.support.builders import DAY, columns, request, shift
from tests.support.desk import Desk


def carrying_a(route="+a -a +b -b", capacity=2, **rules):
    desk = Desk(shift("van", capacity=capacity), shift("bike", 20), **rules)
    desk.accept(request("a", 2, 12, load=1), request("b", 14, 16, load=1))
    desk.assign(van=route)
    desk.tell("completion", "van", "+a", now=2)
    desk.tell("departure", "van", "-a")
    return desk


def test_a_drive_towards_a_cancelled_stop_goes_on_with_nothing_to_do_there():
    desk = Desk(shift("van"))
    desk.accept(request("a", 5, 9, pickup_minutes=3))
    desk.assign(van="+a -a")
    desk.tell("departure", "van", "+a")
    desk.accept(commands.CancelRequest(id="a"))
    leg = desk.courier("van").leg
    assert (leg.kind, leg.place, leg.service_s, desk.route("van")) == ("reposition", (5, 0), 0, "")
    assert (desk.job("a").status, desk.job("a").reason) == ("cancelled", reasons.CANCELLED)


@pytest.mark.parametrize(("capacity", "route"), [(2, "+b -b -a"), (1, "-a +b -b")])
def test_a_return_waits_behind_the_other_stops_while_there_is_room(capacity, route):
    desk = carrying_a(capacity=capacity)
    desk.accept(commands.CancelRequest(id="a"))
    assert (desk.route("van"), desk.job("a").request.delivery) == (route, (2, 0))


def test_a_new_address_for_a_parcel_aboard_is_driven_to():
    desk = carrying_a()
    desk.accept(commands.ChangeRequest(id="a", **columns({"delivery": 13})))
    desk.issue()
    desk.follow_itinerary("van")
    assert [leg.visit.place for leg in desk.legs if leg.visit.stop == ("a", "delivery")] == [(13, 0)]


def test_a_breakdown_strands_what_is_aboard_and_frees_the_rest():
    desk = carrying_a()
    desk.wait_until(6)
    desk.accept(commands.ReportBreakdown(vehicle_id="van"))
    assert (desk.job("a").reason, desk.job("b").status) == (reasons.STRANDED, "waiting")
    assert (desk.courier("van").place, desk.state.tally.metres) == ((6, 0), 6_000)


def test_recovery_collects_from_the_place_that_the_courier_names():
    desk = carrying_a(on_breakdown="recover")
    desk.accept(commands.ReportBreakdown(vehicle_id="van", x=3, y=1))
    assert (desk.job("a").status, desk.job("a").request.pickup) == ("waiting", (3, 1))


def test_a_parcel_that_nobody_recovers_ends_as_stranded():
    desk = carrying_a(on_breakdown="recover")
    desk.accept(commands.ReportBreakdown(vehicle_id="van"))
    desk.decide(replace(desk.plan(), waiting={"a": reasons.NO_COURIER}))
    desk.accept(commands.CloseOperation())
    assert desk.job("a").reason == reasons.STRANDED


def test_a_courier_off_shift_delivers_what_is_aboard_and_gets_no_more():
    desk = carrying_a()
    desk.accept(commands.EndShift(vehicle_id="van"))
    assert (desk.route("van"), desk.job("b").status) == ("-a", "waiting")
    assert "may not take" in desk.decide(desk.plan(van="+b -b"))[0]


def test_closing_gives_every_request_an_outcome_even_one_dated_ahead():
    desk = carrying_a()
    desk.accept(request("later", 1, 2, created_at=500), commands.CloseOperation())
    assert {id: job.reason for id, job in desk.state.finished.items()} == dict.fromkeys(
        ("a", "b", "later"), reasons.OPERATION_CLOSED
    )


@pytest.mark.parametrize(("deadlines", "last_minute"), [("hard", 30), ("soft", 90)])
def test_a_request_that_nobody_can_take_is_given_up_in_the_end(deadlines, last_minute):
    desk = Desk(deadlines=deadlines, give_up_minutes=60)
    desk.accept(request("a", 1, 2, due_at=30))
    desk.decide(replace(desk.plan(), waiting={"a": reasons.NO_COURIER}))
    desk.wait_until(last_minute)
    assert desk.job("a").status == "waiting"
    desk.wait_until(last_minute + 1)
    assert (desk.job("a").status, desk.job("a").reason) == ("unserved", reasons.NO_COURIER)


def test_a_new_shift_gives_a_hopeless_request_another_chance():
    desk = Desk()
    desk.accept(request("a", 1, 2))
    desk.decide(replace(desk.plan(), waiting={"a": reasons.NO_COURIER}))
    desk.accept(shift("van"))
    assert (desk.job("a").reason, desk.state.owes("routing")) == ("", True)


def test_finished_requests_and_shifts_are_forgotten_after_two_days_but_open_work_never():
    desk = Desk(shift("van", shift_end=60), shift("bike", shift_end=60))
    desk.accept(request("a", 1, 2), request("b", 1, 2), commands.CancelRequest(id="b"))
    desk.assign(van="+a -a")
    desk.wait_until(2 * DAY)
    assert (list(desk.state.finished), list(desk.state.shifts_of)) == (["b"], ["van", "bike"])
    desk.wait_until(3 * DAY)
    assert (list(desk.state.finished), list(desk.state.shifts_of), desk.route("van")) == (
        [],
        ["van"],
        "+a -a",
    )
