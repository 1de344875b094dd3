"""Faults that users of other routing systems have met, under the default strategy and waiting rule."""

from datetime import datetime
from itertools import groupby

import pytest

import dayrunner
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Settings
from dayrunner_hosts.tasks import run_task
from tests.support.builders import minute, outcomes, request, scenario, shift, story
from tests.support.days import mixed_day
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound

DEADLINES = pytest.mark.parametrize("deadlines", ["soft", "hard"])


def run(requests, shifts, **rules):
    day = scenario(requests, shifts, **rules)
    result = dayrunner.run(day)
    assert_sound(day, result)
    return result


@DEADLINES
def test_an_overdue_parcel_aboard_is_delivered_and_flagged_and_then_the_next_is_served(deadlines):
    live = LiveOperation.dispatching(shift("van", capacity=7), deadlines=deadlines)
    live.accept(request("overdue", 1, 10, load=5, due_at=15))
    live.tell("completion", "van", "+overdue", now=1)
    live.wait_until(30)
    live.accept(request("new", 2, 12, load=4, due_at=120))
    assert live.route("van") == "-overdue +new -new"
    live.follow_itinerary("van")
    assert [(job.status, job.late_s > 0) for job in live.state.finished.values()] == [
        ("served", True),
        ("served", False),
    ]
    assert live.state.tally.fallbacks == 0


@DEADLINES
def test_a_courier_who_is_late_for_a_committed_stop_still_gets_an_easy_request(deadlines):
    live = LiveOperation.dispatching(shift("van"), deadlines=deadlines)
    live.accept(request("tight", 5, 10, pickup_by=5, due_at=10))
    live.tell("departure", "van", "+tight")
    live.wait_until(15)
    live.accept(request("easy", 10, 11, due_at=120))
    assert (live.holder("tight"), live.holder("easy"), live.state.tally.fallbacks) == ("van", "van", 0)


def test_a_parcel_stays_with_its_courier_though_another_stands_at_its_destination():
    live = LiveOperation.dispatching(shift("a"))
    live.accept(request("parcel", 0, 30, due_at=10))
    live.tell("completion", "a", "+parcel")
    live.accept(shift("b", 30), request("other", 29, 30))
    assert (live.holder("parcel"), live.job("parcel").status) == ("a", "aboard")
    assert "parcel" not in live.route("b")


@pytest.mark.parametrize("on_breakdown", ["strand", "recover"])
def test_a_breakdown_moves_the_uncollected_and_recovers_or_reports_the_parcel_aboard(on_breakdown):
    rows = [request("aboard", 1, 10, due_at=10), request("uncollected", 10, 12, due_at=12)]
    result = run(rows, [shift("van", fails_at=5), shift("spare", 30)], on_breakdown=on_breakdown)
    aboard, uncollected = outcomes(result).values()
    assert (uncollected.status, uncollected.vehicle_id, uncollected.reassignments) == ("served", "spare", 1)
    if on_breakdown == "strand":
        assert (aboard.status, aboard.reason) == ("unserved", reasons.STRANDED)
    else:
        assert (aboard.status, aboard.vehicle_id) == ("served", "spare")
        assert [stop.place for stop in result.stops if stop.note == "recovery"] == [(5, 0)]


@pytest.mark.parametrize(
    ("diversion", "first_stops"),
    [(False, [("pickup", (20, 0))]), (True, [("reposition", (3, 0)), ("pickup", (2, 0))])],
)
def test_a_leg_under_way_stands_unless_diversion_is_on(diversion, first_stops):
    rows = [request("ahead", 20, 21), request("behind", 2, 1, created_at=3, due_at=6)]
    stops = run(rows, [shift("van")], diversion=diversion).stops
    assert [(stop.kind, stop.place) for stop in stops[: len(first_stops)]] == first_stops


def test_no_news_changes_no_plan_and_one_more_request_moves_few():
    def errand(number):
        x, y = number * 7 % 20, number * 11 % 19
        return request(
            f"r{number}", (x, y), (x + 2, y + 1), ready_at=60 + 2 * number, due_at=110 + 2 * number
        )

    def holders():
        return {id: live.holder(id) for id in list(live.state.jobs)[:40]}

    live = LiveOperation.dispatching(*(shift(f"v{n}", (4 * n, 10), capacity=4) for n in range(6)))
    live.accept(*map(errand, range(40)))
    before, routes, counted = (
        holders(),
        [c.route for c in live.state.couriers.values()],
        live.state.tally.reassignments,
    )
    assert None not in before.values()
    for minutes in range(1, 30):
        live.wait_until(minutes)
    assert [courier.route for courier in live.state.couriers.values()] == routes
    live.accept(errand(40))
    moved = sum(before[id] != holder for id, holder in holders().items())
    assert moved <= 8
    assert live.state.tally.reassignments - counted == moved


def test_a_pin_holds_until_the_courier_refuses_and_the_request_never_returns_to_them():
    live = LiveOperation.dispatching(shift("near"), shift("far", 20))
    live.accept(request("a", 1, 2, ready_at=60), commands.PinRequest(id="a", vehicle_id="far"))
    live.accept(request("b", 1, 2, ready_at=60))
    assert live.holder("a") == "far"
    live.accept(commands.ReportRefusal(vehicle_id="far", request_id="a"))
    assert live.holder("a") == "near"
    live.accept(commands.EndShift(vehicle_id="near"))
    assert (live.holder("a"), live.holder("b")) == (None, "far")
    assert live.refuse(commands.PinRequest(id="a", vehicle_id="far")).code == "conflict"


def test_when_all_is_cancelled_even_during_a_search_no_cancelled_stop_is_issued():
    live = LiveOperation.dispatching(shift("van"), shift("bike", 9))
    routing = live.services[1]
    live.accept(request("a", 3, 4), request("b", 8, 7))
    live.accept(
        commands.CancelRequest(id="a"), commands.CancelRequest(id="b"), request("c", 5, 6), settle=False
    )
    search = routing.decide(live.state)
    outcome = run_task(search)
    assert outcome.result[0].plan.routes
    live.accept(commands.CancelRequest(id="c"), settle=False)
    since = len(live.changes)
    live.append(search.finish(live.state, *outcome))
    live.settle()
    couriers = [courier for change in live.changes[since:] for courier in change.couriers.values()]
    assert {(courier.route, courier.itinerary) for courier in couriers} == {((), ())}
    assert (live.state.jobs, live.state.tally.cancelled, live.state.tally.void_plans) == ({}, 3, 0)


def test_a_parcel_cancelled_after_its_pickup_goes_back_to_the_sender():
    result = run([request("a", 2, 10, cancelled_at=5)], [shift("van")])
    assert (outcomes(result)["a"].status, outcomes(result)["a"].reason) == ("cancelled", reasons.RETURNED)
    assert (result.stops[-1].note, result.stops[-1].place) == ("return", (2, 0))


def test_four_ways_to_go_unserved_have_four_reasons():
    rows = [
        request("kept", 10, 20, due_at=20, priority=1),
        request("heavy", 1, 2, load=9),
        request("frozen", 1, 2, skills="cold"),
        request("hasty", 1, 50, due_at=10),
        request("rival", -10, -20, due_at=20),
    ]
    found = {
        id: outcome.reason
        for id, outcome in outcomes(run(rows, [shift("van", capacity=5)], deadlines="hard")).items()
    }
    assert found == {
        "kept": "",
        "heavy": reasons.TOO_HEAVY,
        "frozen": reasons.MISSING_SKILL,
        "hasty": reasons.IMPOSSIBLE_WINDOW,
        "rival": reasons.CROWDED_OUT,
    }


def test_under_a_ride_limit_the_courier_waits_empty_before_the_pickup():
    pickup, delivery = run([request("a", 1, 7, deliver_after=120, max_ride_minutes=10)], [shift("van")]).stops
    assert 110 <= minute(pickup.service_start) <= 114
    assert minute(delivery.service_start) == 120


@pytest.mark.parametrize("times", [(0, 0, 0), (0, 1, 2)], ids=["together", "one by one"])
def test_three_requests_at_a_shop_that_the_route_could_pass_twice_take_one_visit(times):
    rows = [
        request(id, 5, delivery, created_at=at, ready_at=10, pickup_minutes=1)
        for id, delivery, at in zip("abc", (9, 2, -3), times, strict=True)
    ]
    places = [place for place, _ in groupby(stop.place for stop in run(rows, [shift("van")]).stops)]
    assert places == [(5, 0), (9, 0), (2, 0), (-3, 0)]


def test_a_courier_a_pickup_and_a_delivery_at_one_spot():
    assert story(run([request("a", 3, 3)], [shift("van", 3, 3)])) == ["+a", "-a", "end"]


def test_two_requests_sharing_a_pickup_are_served_in_order():
    told = story(run([request("a", 3, 5), request("b", 3, 8)], [shift("van")]))
    assert (sorted(told[:2]), told[2:]) == (["+a", "+b"], ["-a", "-b"])


@pytest.mark.parametrize(("lat", "lon", "hint"), [(-75.69, 4.81, "swapped"), (0, 0, "0, 0")])
def test_swapped_or_null_coordinates_are_rejected_as_far_outside_the_service_area(lat, lon, hint):
    place = {"created_at": "2026-03-16T08:00", "pickup_lat": 4.81, "pickup_lon": -75.69}
    rows = (
        commands.SubmitRequest(id="good", **place),
        commands.SubmitRequest(id="bad", **place, delivery_lat=lat, delivery_lon=lon),
    )
    fleet = (commands.PutShift(id="van", start_lat=4.8, start_lon=-75.7),)
    good, bad = dayrunner.run(Scenario(settings=Settings(), requests=rows, shifts=fleet)).outcomes
    assert (good.status, bad.status) == ("served", "rejected")
    assert "far outside the service area" in bad.reason
    assert hint in bad.reason


@pytest.mark.parametrize(
    ("ready_at", "due_at", "window_minutes"),
    [
        ("2026-03-16T23:30", "2026-03-17T00:30", 60),
        ("2026-03-29T01:30", "2026-03-29T03:30", 60),
        ("2026-10-25T01:30", "2026-10-25T03:30", 180),
    ],
    ids=["midnight", "clocks go forward", "clocks go back"],
)
def test_windows_have_their_true_length(ready_at, due_at, window_minutes):
    opens, closes = datetime.fromisoformat(ready_at), datetime.fromisoformat(due_at)
    row = request("a", 0, 200, created_at=opens, ready_at=opens, due_at=closes)
    assert run([row], [shift("van")], timezone="Europe/Madrid").summary.lateness_min == 200 - window_minutes


def test_a_recovered_depot_parcel_that_is_cancelled_goes_back_to_its_own_depot():
    fleet = [shift("van", 0, fails_at=5), shift("rescuer", 12, shift_start=2)]
    day = scenario([request("a", None, -40, cancelled_at=20)], fleet, on_breakdown="recover")
    result = dayrunner.run(day, "insertion", "drive-first")
    assert_sound(day, result)
    assert [stop.place for stop in result.stops if stop.note == "return"] == [(0, 0)]


def test_a_parcel_whose_pickup_was_changed_goes_back_to_where_it_was_collected():
    live = LiveOperation.dispatching(shift("van"), strategy="insertion")
    live.accept(request("a", 1, 9), commands.ChangeRequest(id="a", pickup_x=3))
    live.tell("completion", "van", "+a", now=3)
    live.accept(commands.CancelRequest(id="a"))
    assert live.state.jobs["a"].request.delivery == (3, 0)


def test_a_pickup_under_way_is_given_up_if_the_new_plan_needs_it_later():
    day = mixed_day(368)
    assert day.settings.rules.diversion
    assert_sound(day, dayrunner.run(day, "insertion"))
