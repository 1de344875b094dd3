"""The fold is the judge of plans, itineraries and repeats."""

from dataclasses import replace

import pytest

from dayrunner_core import commands, events, fold
from dayrunner_core.codec import Snapshot, encode_snapshot
from tests.support.builders import request, shift
from tests.support.desk import BY_HAND, Desk


@pytest.fixture
def desk():
    """The van has parcel a aboard and is on its way to collect b; c waits."""
    desk = Desk(shift("van", capacity=3, skills="cold"), shift("bike", capacity=1))
    desk.accept(*(request(id, 1, 9, load=1) for id in "ab"), request("c", 1, 9, load=2, skills="cold"))
    desk.accept(request("d", 1, 9, load=1))
    desk.assign(van="+a +b -a -b", bike="+d -d")
    desk.tell("completion", "van", "+a", now=1)
    desk.tell("departure", "van", "+b")
    return desk


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ({"van": "-b", "bike": "-a +d -d"}, "never delivers request 'a'"),
        ({"bike": "-a +d -d"}, "delivers request 'a' without holding it"),
        ({"bike": "+a -a +d -d"}, "has no pickup left to do"),
        ({"bike": "+b -b +d -d", "van": "-a -b"}, "already on the way to request 'b'"),
        ({"van": "+c -a -b -c"}, "has no room for request 'c'"),
        ({"bike": "+d -d +c -c"}, "may not take request 'c'"),
        ({"van": "-a -b +d -d"}, "still on the route of"),
        ({"van": "-a -b +d -d", "bike": "+d -d"}, "planned twice"),
        ({"van": "-a -b -c +c"}, "without holding it"),
        ({"van": "-a -b +x -x"}, "request 'x' is not open"),
        ({"van": "-a", "diverts": True}, "cannot be turned round"),
    ],
)
def test_a_plan_that_contradicts_the_facts_is_void_and_changes_nothing(desk, routes, fault):
    before = fold.fork(desk.state)
    (reason,) = desk.decide(desk.plan(**routes))
    assert fault in reason
    assert (desk.state.jobs, desk.state.couriers) == (before.jobs, before.couriers)
    assert desk.state.tally.void_plans == 1


def test_an_overloaded_vehicle_may_still_take_what_weighs_nothing(desk):
    desk.accept(shift("van", capacity=0.5), request("letter", 1, 9, load=0))
    assert desk.decide(desk.plan(van="+letter -a -letter")) == []


def test_only_the_deployment_in_charge_plans(desk):
    late = desk.plan(van="-a -b +c -c")
    desk.decide(events.Claimed(role="routing", deployment="newcomer", method="other"))
    assert desk.decide(late) == ["by-hand is not in charge of routing"]


def test_a_request_that_leaves_a_route_and_joins_none_waits_again(desk):
    desk.assign(bike="")
    assert (desk.job("d").status, list(desk.state.waiting)) == ("waiting", ["c", "d"])


def test_only_a_move_that_a_courier_was_told_of_counts_as_a_reassignment(desk):
    desk.decide(desk.plan(van="-a -b +d -d", bike=""))
    desk.assign(van="-a -b", bike="+d -d")
    assert desk.state.tally.reassignments == 0
    desk.assign(van="-a -b +d -d", bike="")
    assert (desk.state.tally.reassignments, desk.job("d").reassignments) == (1, 1)


def test_news_that_came_during_a_search_is_still_owed_a_plan(desk):
    plan = desk.plan()
    desk.accept(request("e", 1, 2))
    desk.decide(plan)
    assert desk.state.owes("routing")
    assert list(desk.state.fresh_jobs) == ["e"]


def test_an_itinerary_for_a_courier_who_has_moved_on_is_ignored(desk):
    bike = desk.courier("bike")
    stale = events.Itinerary(courier=bike.key, revision=bike.revision, visits=())
    desk.accept(commands.CancelRequest(id="d"))
    desk.decide(events.ItinerariesIssued(deployment=BY_HAND, itineraries=(stale,)))
    assert bike.key in desk.state.unscheduled


def test_a_diversion_ends_the_leg_where_the_courier_is():
    desk = Desk(shift("van"), diversion=True)
    desk.accept(request("a", 10, 11), request("b", 1, 2))
    desk.assign(van="+a -a")
    desk.tell("departure", "van", "+a")
    desk.wait_until(4)
    desk.assign(van="+b -b +a -a", diverts=True)
    (turn,) = (leg.visit for leg in desk.legs)
    assert (turn.kind, turn.place, turn.metres, desk.courier("van").place) == (
        "reposition",
        (4, 0),
        4000,
        (4, 0),
    )


def test_repeated_entries_count_once(desk):
    twice = [entry for index in range(len(desk.entries)) for entry in desk.entries[: index + 1]]
    assert fold.rebuild("test", twice) == desk.state


def test_nothing_counts_before_the_opening_or_after_the_closing(desk):
    assert fold.rebuild("test", desk.entries[1:]).jobs == {}
    desk.accept(commands.CloseOperation())
    assert fold.apply(desk.state, replace(desk.entries[1], sequence=99)).events == []


def test_folding_on_a_fork_leaves_the_original_alone(desk):
    stored = encode_snapshot(Snapshot(offset=0, state=desk.state))
    original, desk.state = desk.state, fold.fork(desk.state)
    desk.accept(shift("van", shift_start=600), commands.ReportBreakdown(vehicle_id="van"))
    desk.decide(events.Resigned(role="routing", deployment=BY_HAND))
    desk.wait_until(10_000)
    assert encode_snapshot(Snapshot(offset=0, state=original)) == stored
