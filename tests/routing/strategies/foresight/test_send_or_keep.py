"""Depot orders that come during the day. The depot is at 0, and a km takes a minute."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core.forecast import moved_to
from dayrunner_core.inputs.commands import AddHistory
from dayrunner_routing.strategies.foresight import Foresight, pricing, voting
from dayrunner_routing.strategies.foresight.pricing import choose_by_price
from dayrunner_routing.strategies.foresight.shelf import Shelf
from tests.support.builders import DAY, minute, outcomes, request, scenario, shift
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of
from tests.support.rules import assert_sound

QUICK = {"iterations": 100, "vote_iterations": 500}
VANS = [shift(f"v{n}", 0, 0, shift_start=0, shift_end=600, capacity=10) for n in range(4)]


def wave(at, x, count=6, within=200, day=0, **terms):
    at, terms = at + day * DAY, {"load": 1} | terms
    return [
        request(f"{x}/{at}/{n}", None, (x, n / 5), created_at=at, due_at=at + within, **terms)
        for n in range(count)
    ]


HISTORY = [wave(60, 30, day=day) for day in range(-5, 0)]


def left_at(day):
    assert_sound(day, result := dayrunner.run(day, options=QUICK))
    assert result.summary.late == result.summary.unserved == 0
    return {key: minute(each.picked_up_at) for key, each in outcomes(result).items()}


def test_an_order_waits_for_the_wave_to_its_district_and_one_that_fills_a_van_leaves():
    today = wave(0, 30, count=1) + wave(0, -30, count=1, load=10) + wave(60, 30)
    times = left_at(scenario(today, VANS, HISTORY))
    assert (times["30/0/0"], times["-30/0/0"]) == (60, 0)


@pytest.mark.parametrize(
    "terms", [{"within": 80}, {"within": 95}, {"asap": True}], ids=["due too soon", "no reserve", "asap"]
)
def test_an_order_that_cannot_wait_leaves_now(terms):
    assert left_at(scenario(wave(0, 30, count=1, **terms) + wave(60, 30), VANS, HISTORY))["30/0/0"] == 0


def test_a_kept_order_leaves_when_the_wave_does_not_come():
    assert left_at(scenario(wave(0, 30, count=1), VANS, HISTORY)) == {"30/0/0": 60}


def test_a_kept_order_has_a_courier_and_an_urgent_one_takes_it_along():
    live = LiveOperation.dispatching(*VANS, options=QUICK)
    live.accept(AddHistory(requests=tuple(row for day in HISTORY for row in day)))
    live.accept(*wave(0, 30, count=1, within=115))
    assert minute(live.courier(live.holder("30/0/0")).itinerary[0].set_off_at) == 61
    live.wait_until(20)
    live.accept(*wave(20, 31, count=1, within=40))
    assert minute(live.courier(live.holder("31/20/0")).itinerary[0].set_off_at) == 20
    assert live.state.tally.fallbacks == 0


@pytest.mark.parametrize(
    ("arrivals", "vans", "has_history"),
    [("hourly", 8, True), ("trickle", 8, True), ("trickle", 2, True), ("hourly", 8, False)],
)
def test_keeping_drives_less_than_sending_at_once_and_serves_as_many(arrivals, vans, has_history):
    terms = {"orders": 50, "same_day": 1, "arrivals": arrivals, "vans": vans, "history_days": 5}
    saved_km = more_served = 0
    for seed in range(1, 6 if vans == 2 else 2):  # With two vans, either way loses orders on some days.
        day = generate("depot", seed, terms)
        day = day if has_history else replace(day, history=())
        assert_sound(day, kept := dayrunner.run(day, options=QUICK))
        at_once = dayrunner.run(day, "reoptimize", "drive-first", {"iterations": 200}).summary
        saved_km += at_once.distance_km - kept.summary.distance_km
        more_served += kept.summary.served - at_once.served
        assert kept.summary.late <= at_once.late
    assert saved_km > 0
    assert more_served >= 0


def test_a_quick_answer_does_not_release_a_kept_trip():
    live = LiveOperation.dispatching(VANS[0], options=QUICK)
    live.accept(AddHistory(requests=tuple(row for day in HISTORY for row in day)))
    live.accept(*wave(0, 30, count=1))
    live.wait_until(5)
    live.accept(*wave(5, 30, count=1), settle=False)
    (hints,) = Foresight().plan(view_of(live)).departures.values()
    assert list(map(minute, hints.values())) == [61]


def test_a_live_vote_and_its_pricing_take_no_more_cores_than_are_spare(monkeypatch):
    pools, chains = set(), set()
    monkeypatch.setattr("dayrunner_routing.view._spare_cores", lambda: 3)
    monkeypatch.setattr(
        voting, "ThreadPoolExecutor", lambda size: pools.add(size) or ThreadPoolExecutor(size)
    )
    monkeypatch.setattr(pricing, "search", lambda _, effort: chains.add(effort.chains))
    live = LiveOperation.dispatching(*VANS, options=QUICK | {"threads": 4})
    live.accept(AddHistory(requests=tuple(row for day in HISTORY for row in day)))
    live.accept(*wave(0, 30, count=1))
    assert pools == chains == {3}


def test_orders_that_come_while_no_van_is_on_shift_cause_no_fallback():
    day = scenario([*wave(700, 9, count=1), *wave(705, 9, count=1), *wave(710, 9, count=1)], VANS[:1])
    assert dayrunner.run(day, options=QUICK).fallbacks == ()


def test_a_kept_order_that_a_leaving_van_passes_is_sent_and_one_with_company_ahead_is_not():
    live = LiveOperation(deadlines="hard")
    live.send(*VANS, *wave(0, -30, count=1, within=40), *wave(0, -20, count=1), *wave(0, 30, count=1))
    view = view_of(live)
    urgent, passed, accompanied = orders = ["-30/0/0", "-20/0/0", "30/0/0"]
    shelf, voted = Shelf(view, orders, view.now + 3_600), {urgent: True, passed: False, accompanied: False}
    shelf.choose_vans([], 0)
    company = view.jobs[accompanied].request
    future = shelf.draft(voted, [moved_to(company, view.now + 3_600, "sampled")])
    chosen = choose_by_price(shelf, voted, [passed, accompanied], [future], threads=1)
    assert chosen == {urgent: True, passed: True, accompanied: False}
