"""The fold is the judge of plans, itineraries and repeats."""

from dataclasses import replace

import pytest

from dayrunner_core import fold
from dayrunner_core.inputs import commands
from dayrunner_core.journal import events
from dayrunner_core.journal.codec import Snapshot, encode_snapshot
from tests.support.builders import request, shift
from tests.support.live_operation import BY_HAND, LiveOperation


@pytest.fixture
def live():
    """The van has parcel a aboard and is on its way to collect b; c waits."""
    live = LiveOperation(shift("van", capacity=3, skills="cold"), shift("bike", capacity=1))
    live.accept(*(request(id, 1, 9, load=1) for id in "ab"), request("c", 1, 9, load=2, skills="cold"))
    live.accept(request("d", 1, 9, load=1))
    live.assign(van="+a +b -a -b", bike="+d -d")
    live.tell("completion", "van", "+a", now=1)
    live.tell("departure", "van", "+b")
    return live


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
def test_a_plan_that_contradicts_the_facts_is_void_and_changes_nothing(live, routes, fault):
    before = fold.fork(live.state)
    (reason,) = live.decide(live.plan(**routes))
    assert fault in reason
    assert (live.state.jobs, live.state.couriers) == (before.jobs, before.couriers)
    assert live.state.tally.void_plans == 1


def test_an_overloaded_vehicle_may_still_take_what_weighs_nothing(live):
    live.accept(shift("van", capacity=0.5), request("letter", 1, 9, load=0))
    assert live.decide(live.plan(van="+letter -a -letter")) == []


def test_only_the_deployment_in_charge_plans(live):
    late = live.plan(van="-a -b +c -c")
    live.decide(events.Claimed(role="routing", deployment="newcomer", method="other"))
    assert live.decide(late) == ["by-hand is not in charge of routing"]


def test_a_request_that_leaves_a_route_and_joins_none_waits_again(live):
    live.assign(bike="")
    assert (live.job("d").status, list(live.state.waiting)) == ("waiting", ["c", "d"])


def test_only_a_move_that_a_courier_was_told_of_counts_as_a_reassignment(live):
    live.decide(live.plan(van="-a -b +d -d", bike=""))
    live.assign(van="-a -b", bike="+d -d")
    assert live.state.tally.reassignments == 0
    live.assign(van="-a -b +d -d", bike="")
    assert (live.state.tally.reassignments, live.job("d").reassignments) == (1, 1)


def test_news_that_came_during_a_search_is_still_owed_a_plan(live):
    plan = live.plan()
    live.accept(request("e", 1, 2))
    live.decide(plan)
    assert live.state.owes("routing")
    assert list(live.state.fresh_jobs) == ["e"]


def test_an_itinerary_for_a_courier_who_has_moved_on_is_ignored(live):
    bike = live.courier("bike")
    stale = events.Itinerary(courier=bike.key, revision=bike.revision, visits=())
    live.accept(commands.CancelRequest(id="d"))
    live.decide(events.ItinerariesIssued(deployment=BY_HAND, itineraries=(stale,)))
    assert bike.key in live.state.unscheduled


def test_a_diversion_ends_the_leg_where_the_courier_is():
    live = LiveOperation(shift("van"), diversion=True)
    live.accept(request("a", 10, 11), request("b", 1, 2))
    live.assign(van="+a -a")
    live.tell("departure", "van", "+a")
    live.wait_until(4)
    live.assign(van="+b -b +a -a", diverts=True)
    (turn,) = (leg.visit for leg in live.legs)
    assert (turn.kind, turn.place, turn.metres, live.courier("van").place) == (
        "reposition",
        (4, 0),
        4000,
        (4, 0),
    )


def test_repeated_entries_count_once(live):
    twice = [entry for index in range(len(live.entries)) for entry in live.entries[: index + 1]]
    assert fold.rebuild("test", twice) == live.state


def test_nothing_counts_before_the_opening_or_after_the_closing(live):
    assert fold.rebuild("test", live.entries[1:]).jobs == {}
    live.accept(commands.CloseOperation())
    assert fold.apply(live.state, replace(live.entries[1], sequence=99)).events == []


def test_folding_on_a_fork_leaves_the_original_alone(live):
    stored = encode_snapshot(Snapshot(offset=0, state=live.state))
    original, live.state = live.state, fold.fork(live.state)
    live.accept(shift("van", shift_start=600), commands.ReportBreakdown(vehicle_id="van"))
    live.decide(events.Resigned(role="routing", deployment=BY_HAND))
    live.wait_until(10_000)
    assert encode_snapshot(Snapshot(offset=0, state=original)) == stored
