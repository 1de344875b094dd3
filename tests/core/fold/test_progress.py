"""Couriers who run late, and skip, repeat and reorder their reports."""

from copy import deepcopy
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_core.inputs import commands
from dayrunner_intake import Intake
from tests.support.builders import DAY, label, minute, request, shift
from tests.support.live_operation import LiveOperation, report

PUNCTUAL = [
    ("departure", "+a", 0),
    ("arrival", "+a", 2),
    ("completion", "+a", 3),
    ("departure", "-a", 3),
    ("arrival", "-a", 6),
    ("completion", "-a", 7),
    ("departure", "+b", 7),
    ("arrival", "+b", 9),
    ("completion", "+b", 10),
    ("departure", "-b", 10),
    ("arrival", "-b", 13),
    ("completion", "-b", 14),
]


def round_of_two():
    live = LiveOperation(shift("van"), shift("bike", 20))
    stops = {"pickup_minutes": 1, "delivery_minutes": 1, "load": 1}
    live.accept(request("a", 2, 5, due_at=8, **stops), request("b", 7, 10, **stops))
    live.assign(van="+a -a +b -b")
    return live


def play(live, reports):
    for step, stop, at in reports:
        live.tell(step, "van", stop, now=at)
        live.issue()


def times(live):
    visits = (leg.visit for leg in live.legs)
    return [(label(v), *map(minute, (v.set_off_at, v.arrived_at, v.service_end))) for v in visits]


def test_a_punctual_round_is_recorded_as_planned():
    live = round_of_two()
    play(live, PUNCTUAL)
    assert times(live) == [("+a", 0, 2, 3), ("-a", 3, 6, 7), ("+b", 7, 9, 10), ("-b", 10, 13, 14)]
    tally = live.state.tally
    assert (tally.served, tally.late, tally.metres, tally.empty_metres) == (2, 0, 10_000, 4_000)


def test_completions_alone_tell_the_same_story():
    full, terse = round_of_two(), round_of_two()
    play(full, PUNCTUAL)
    play(terse, [line for line in PUNCTUAL if line[0] == "completion"])
    assert times(terse) == times(full)


def test_a_delivery_implies_its_pickup():
    live = round_of_two()
    live.tell("completion", "van", "-a", now=7)
    assert times(live) == [("+a", 0, 2, 3), ("-a", 3, 6, 7)]
    assert live.job("a").status == "served"


def test_an_inferred_pickup_does_not_begin_before_the_request_existed():
    live = LiveOperation(shift("van"))
    live.wait_until(30)
    live.accept(request("a", 2, 5))
    live.assign(van="+a -a")
    live.tell("completion", "van", "-a", now=35)
    assert times(live) == [("+a", 30, 32, 32), ("-a", 32, 35, 35)]


def test_a_delivery_that_is_never_confirmed_stays_on_the_route():
    live = round_of_two()
    play(live, [line for line in PUNCTUAL[:7] if line[:2] != ("completion", "-a")])
    assert (live.job("a").status, live.route("van")) == ("aboard", "+b -a -b")


def test_a_completion_overtaken_by_the_next_departure_leaves_that_leg_under_way():
    live = round_of_two()
    play(live, [*PUNCTUAL[:5], PUNCTUAL[6]])
    live.tell("completion", "van", "-a", now=8, at=7)
    assert live.job("a").status == "served"
    assert (label(live.courier("van").leg), minute(live.courier("van").leg.arrived_at)) == ("+b", 9)
    assert live.state.tally.metres == 5_000


@pytest.mark.parametrize(
    "order", list(permutations(PUNCTUAL[:3])), ids=lambda order: "".join(r[0][0] for r in order)
)
def test_the_reports_of_one_visit_may_come_in_any_order(order):
    live = round_of_two()
    live.wall_clock += 180
    live.accept(*(report(step, "van", stop, at) for step, stop, at in order))
    assert times(live) == [("+a", 0, 2, 3)]
    assert live.route("van") == "-a +b -b"


@given(st.lists(st.sampled_from(PUNCTUAL), max_size=20), st.randoms(use_true_random=False))
def test_whatever_is_skipped_repeated_or_reordered_each_parcel_is_served_once(others, random):
    live = round_of_two()
    heard = [*others, PUNCTUAL[5], PUNCTUAL[11]]
    random.shuffle(heard)
    live.wait_until(15)
    for step, stop, at in heard:
        live.tell(step, "van", stop, at=at)
        live.issue()
    courier = live.courier("van")
    assert sorted(label(leg.visit) for leg in live.legs if leg.visit.stop) == ["+a", "+b", "-a", "-b"]
    assert (live.state.tally.served, courier.aboard, courier.load, live.route("van")) == (2, (), {"": 0}, "")
    moments = [at for _, *row in times(live) for at in row]
    assert moments == sorted(moments)


def test_a_late_arrival_moves_the_estimates_and_is_news_for_routing():
    live = round_of_two()
    live.tell("departure", "van", "+a")
    live.tell("arrival", "van", "+a", now=12)
    assert live.state.owes("routing")
    live.issue()
    assert [minute(visit.service_start) for visit in live.courier("van").itinerary] == [16, 19, 23]
    live.follow_itinerary("van")
    assert (live.job("a").status, live.job("a").late_s) == ("served", 8 * 60)


def test_a_few_seconds_of_delay_trouble_nobody():
    live = round_of_two()
    live.tell("departure", "van", "+a", now=0.25)
    assert not live.state.owes("routing")
    assert not live.state.owes("scheduling")


def test_silence_moves_the_estimates_too():
    live = round_of_two()
    live.tell("departure", "van", "+a")
    live.wait_until(9)
    assert minute(live.courier("van").leg.arrived_at) == 9
    assert live.state.owes("scheduling")


def test_a_departure_under_an_old_itinerary_is_void():
    live = round_of_two()
    old = live.courier("van").itinerary_no
    live.assign(van="+b -b +a -a")
    live.tell("departure", "van", "+a", itinerary_no=old)
    assert live.courier("van").leg is None


def test_a_departure_counts_although_intake_has_not_yet_read_its_itinerary():
    live = round_of_two()
    lagging = deepcopy(live.state)
    live.assign(van="+b -b +a -a")
    departure = report("departure", "van", "+b", itinerary_no=live.state.itinerary_no("van"))
    message = commands.Message(operation="test", commands=[departure])
    live.append(Intake().admit(lagging, message, "input", live.state.position, live.wall_clock))
    assert label(live.courier("van").leg) == "+b"


def test_a_parcel_in_hand_outranks_a_newer_plan():
    live = round_of_two()
    live.assign(van="+b -b", bike="+a -a")
    live.tell("completion", "van", "+a", now=3)
    assert (live.holder("a"), live.route("van"), live.route("bike")) == ("van", "-a +b -b", "")


def test_a_pickup_out_of_turn_frees_the_request_that_no_longer_fits():
    live = LiveOperation(shift("van", capacity=1))
    live.accept(request("a", 2, 5, load=1), request("b", 2, 9, load=1))
    live.assign(van="+a -a +b -b")
    live.tell("completion", "van", "+b", now=2)
    assert (live.route("van"), live.job("a").status, live.state.owes("routing")) == ("-b", "waiting", True)


def test_a_repeated_report_of_one_plain_drive_does_not_end_the_next():
    live = round_of_two()
    live.tell("departure", "van", "+a")
    live.accept(commands.CancelRequest(id="a"))
    live.tell("completion", "van", "reposition", now=2)
    live.issue()
    live.tell("departure", "van", "+b")
    live.accept(commands.CancelRequest(id="b"))
    live.tell("completion", "van", "reposition", now=3, at=2)
    assert live.courier("van").leg.place == (7, 0)


def test_a_drive_that_is_never_reported_does_not_hide_the_next_shift():
    live = LiveOperation(shift("van", shift_start=0, shift_end=60), shift("van", shift_start=DAY))
    live.accept(request("a", 2, 5))
    live.assign(van="+a -a")
    live.tell("departure", "van", "+a")
    live.accept(commands.CancelRequest(id="a"))
    live.wait_until(DAY + 1)
    assert minute(live.courier("van").shift.starts_at) == DAY
