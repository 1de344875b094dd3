import pytest

from dayrunner_core.inputs import commands
from tests.support.builders import DAY, minute, moment, request, shift
from tests.support.live_operation import LiveOperation, report


@pytest.fixture
def live():
    """The van has just set off on the 10 km to its pickup."""
    live = LiveOperation(shift("van"), shift("bike"))
    live.accept(request("a", 10, 12))
    live.assign(van="+a -a")
    live.tell("departure", "van", "+a")
    return live


def ping(vehicle_id, x, **fields):
    return commands.ReportPosition(vehicle_id=vehicle_id, x=x, y=0, **fields)


def facts(live):
    return [event.type for event in live.entries[-1].events]


def test_a_position_that_changes_no_estimate_stays_out_of_the_journal(live):
    live.wait_until(4)
    live.accept(ping("van", 3.5), ping("bike", 0.1))
    assert facts(live) == ["courier_heard"] * 2
    live.wait_until(4.5)
    live.accept(ping("van", 4), ping("bike", 0.1))
    assert facts(live) == []


def test_a_courier_who_is_behind_arrives_later(live):
    live.wait_until(6)
    live.accept(ping("van", 2), ping("van", 2))
    assert facts(live) == ["courier_located", "courier_heard"]
    assert minute(live.courier("van").leg.arrived_at) == 14


def test_an_idle_courier_is_where_they_last_said(live):
    live.wait_until(6)
    live.accept(ping("bike", 3))
    live.accept(ping("bike", 1, at=moment(2)))
    assert live.courier("bike").place == (3, 0)


def test_a_report_from_a_fast_clock_is_of_now(live):
    live.tell("arrival", "van", "+a", now=9, at=500)
    assert minute(live.courier("van").leg.arrived_at) == 9


def test_stale_and_repeated_reports_are_no_dead_letters(live):
    live.follow_itinerary("van")
    live.accept(
        *(report(step, "van", "+a") for step in ("departure", "arrival", "completion")),
        report("completion", "van", "break"),
        commands.ReportRefusal(vehicle_id="van", request_id="a"),
        *[commands.ReportBreakdown(vehicle_id="van")] * 2,
        ping("van", 30),
    )
    assert (live.state.tally.served, len(live.legs)) == (1, 2)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (report("arrival", "x", "+a"), "unknown"),
        (report("arrival", "van", "+x"), "unknown"),
        (report("arrival", "van", "+a", shift_start=moment(5)), "unknown"),
        (ping("x", 1), "unknown"),
        (commands.ReportBreakdown(vehicle_id="x"), "unknown"),
        (commands.ReportRefusal(vehicle_id="van", request_id="x"), "unknown"),
        (commands.ReportArrival(vehicle_id="van", kind="pickup"), "invalid"),
        (commands.ReportArrival(vehicle_id="van", kind="break", request_id="a"), "invalid"),
        (commands.ReportPosition(vehicle_id="van"), "invalid"),
        (commands.ReportPosition(vehicle_id="van", lat=1, lon=1), "invalid"),
    ],
)
def test_a_report_that_makes_no_sense_is_refused(live, command, code):
    assert live.refuse(command).code == code


def test_a_courier_cannot_collect_a_cancelled_parcel_that_was_never_theirs(live):
    live.accept(commands.CancelRequest(id="a"))
    assert "already cancelled" in live.refuse(report("completion", "bike", "+a")).reason


def test_a_courier_cannot_deliver_what_another_holds(live):
    live.tell("completion", "van", "+a", now=10)
    assert "aboard another vehicle" in live.refuse(report("completion", "bike", "-a")).reason


def test_a_repeated_breakdown_does_not_ground_tomorrows_shift():
    live = LiveOperation(shift("van", shift_start=0, shift_end=60), shift("van", shift_start=DAY))
    for _ in range(2):
        live.accept(commands.ReportBreakdown(vehicle_id="van"))
    assert [courier.duty for courier in live.state.couriers.values()] == ["failed", "on"]
