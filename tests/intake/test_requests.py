import pytest

from dayrunner_core import fold, limits
from dayrunner_core.inputs import commands
from dayrunner_core.settings import Settings
from dayrunner_intake import Intake
from tests.support.builders import columns, minute, moment, request, second, shift
from tests.support.live_operation import LiveOperation, report

PEREIRA = {"pickup_lat": 4.81, "pickup_lon": -75.69}


@pytest.fixture
def live():
    """The van has parcel `aboard`, and has served `served`."""
    live = LiveOperation(shift("van"), shift("bike"))
    live.accept(request("served", 1, 2), request("aboard", 2, 9, load=1))
    live.assign(van="+served -served +aboard -aboard")
    live.tell("completion", "van", "-served", now=2)
    live.tell("completion", "van", "+aboard")
    return live


def change(id, places=None, **given):
    return commands.ChangeRequest(id=id, **columns(places, **given))


def in_pereira(**settings):
    return LiveOperation(
        commands.PutShift(id="van", start_lat=4.8, start_lon=-75.7), settings=Settings(**settings)
    )


@pytest.mark.parametrize(
    "row",
    [request("a", 1, 2), request("a", 1, 2, created_at=1), request("a", 1, created_at=60, cancelled_at=70)],
    ids=["undated", "dated", "dated ahead"],
)
def test_a_repeat_counts_once_whenever_it_comes(live, row):
    live.accept(row, row)
    for minutes in (5, 65, 75):
        live.wait_until(minutes)
        live.accept(row)
    assert (live.state.tally.requests, live.state.deferred) == (3, [])


def test_a_repeat_is_harmless_after_a_change_and_after_the_end(live):
    live.accept(change("aboard", due_at=50))
    live.accept(request("aboard", 2, 9, load=1), request("served", 1, 2))
    assert minute(live.job("aboard").request.due_at) == 50


@pytest.mark.parametrize("other", [request("a", 1, 3), request("a", 1, 2, created_at=-30)])
def test_the_same_id_with_other_content_is_a_conflict_that_rejects_nothing(live, other):
    (refusal,) = live.send(request("a", 1, 2), other)
    assert (refusal.index, refusal.code, refusal.rejected_id) == (1, "conflict", None)
    assert live.refuse(other).code == "conflict"


def test_a_bad_request_is_rejected_by_name_and_blocks_no_other(live):
    (refusal,) = live.send(request("a", 1), request("b", 1, ready_at=9, pickup_by=5), request("c", 1))
    assert (refusal.index, refusal.code, refusal.rejected_id) == (1, "invalid", "b")
    assert refusal.reason.startswith("pickup_by:")
    assert list(live.state.waiting) == ["a", "c"]
    live.accept(request("b", 1))


def test_an_unreadable_row_gets_an_outcome(live):
    refusal = live.refuse(commands.RejectRow(id="x", reason="row 3: due_at: not a time"))
    assert (refusal.rejected_id, refusal.reason) == ("x", "row 3: due_at: not a time")


def test_later_commands_see_earlier_ones_and_the_state_is_left_alone(live):
    before = fold.fork(live.state)
    said = (
        shift("new"),
        request("a", 1, 2),
        commands.PinRequest(id="a", vehicle_id="new"),
        report("completion", "van", "-aboard"),
        commands.CancelRequest(id="aboard"),
    )
    entry = Intake().admit(live.state, commands.Message(operation="test", commands=said), "s", 0, second(9))
    assert live.state == before
    assert [event.type for event in entry.events] == [
        *("clock_ticked", "shift_declared", "request_received"),
        *("request_pinned", "courier_progressed", "courier_heard", "input_refused"),
    ]


def test_nothing_knows_of_input_dated_ahead_until_its_time(live):
    live.accept(request("a", 1, 2, created_at=10, cancelled_at=20), shift("car", fails_at=30))
    seen = []
    for minutes in (9, 10, 20, 30):
        live.wait_until(minutes)
        seen.append(("a" in live.state.jobs, live.courier("car").duty))
    assert seen == [(False, "on"), (True, "on"), (False, "on"), (False, "failed")]


def test_a_clock_that_is_a_second_fast_delays_nothing(live):
    row = request("a", 1, 2, created_at=2 + 1 / 60)
    live.accept(row)
    live.accept(row)
    assert live.job("a").request.created_at == live.state.now


def test_a_request_dated_ahead_can_be_cancelled_but_not_changed(live):
    live.accept(request("a", 1, 2, created_at=10))
    assert live.refuse(change("a", load=2)).code == "conflict"
    live.accept(commands.CancelRequest(id="a"))
    live.wait_until(10)
    assert live.job("a").status == "cancelled"


def test_a_change_replaces_the_fields_that_it_names_and_null_clears_one(live):
    kept = {"load_litres": 3, "skills": "cold", "pickup_minutes": 0.5, "max_ride_minutes": 20, "priority": 2}
    live.accept(request("a", 1, 2, due_at=40, ready_at=5, load=1, **kept))
    live.accept(change("a", {"delivery": 7}, due_at=None, load=2))
    expected = request("a", 1, 7, ready_at=5, load=2, **kept)
    assert live.job("a").request == expected.resolve(live.state.settings, second(2))


@pytest.mark.parametrize(
    ("command", "code", "cause"),
    [
        (commands.CancelRequest(id="x"), "unknown", "request 'x'"),
        (change("x", load=1), "unknown", "request 'x'"),
        (commands.PinRequest(id="aboard", vehicle_id="x"), "unknown", "vehicle 'x'"),
        (commands.CancelRequest(id="served"), "conflict", "already served"),
        (change("served", load=1), "conflict", "already served"),
        (commands.PinRequest(id="served", vehicle_id="bike"), "conflict", "already served"),
        (commands.PinRequest(id="aboard", vehicle_id="bike"), "conflict", "aboard vehicle 'van'"),
        (change("aboard", load=2), "conflict", "only its delivery can change"),
        (change("aboard", {"pickup": 5}), "conflict", "only its delivery can change"),
        (change("aboard", delivery_x=None), "invalid", "delivery_x: missing"),
        (change("aboard", created_at=1), "invalid", "created_at"),
        (commands.ReportRefusal(vehicle_id="van", request_id="aboard"), "conflict", "already aboard"),
    ],
)
def test_the_caller_hears_why_a_command_cannot_be(live, command, code, cause):
    jobs = dict(live.state.jobs)
    refusal = live.refuse(command)
    assert (refusal.code, refusal.rejected_id, live.state.jobs) == (code, None, jobs)
    assert cause in refusal.reason


def test_cancelling_twice_is_harmless(live):
    live.accept(request("a", 1, 2))
    live.accept(*(commands.CancelRequest(id=id) for id in ("a", "a", "aboard", "aboard")))
    assert (live.state.tally.cancelled, live.route("van")) == (1, "-aboard")


def test_open_requests_are_limited(live, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OPEN_REQUESTS", 3)
    live.accept(request("a", 1, created_at=moment(600)))
    (refusal,) = live.send(request("b", 1), request("c", 1))
    assert (refusal.code, refusal.rejected_id) == ("limit", "c")


def test_the_service_area_is_a_setting_and_grows_with_the_fleet():
    lima = commands.SubmitRequest(id="lima", pickup_lat=-12.05, pickup_lon=-77.04)
    in_pereira(rules={"service_radius_km": 2_000}).accept(lima)
    live = in_pereira()
    assert "service_radius_km is 500" in live.refuse(lima).reason
    live.accept(commands.PutShift(id="taxi", start_lat=-12, start_lon=-77), lima)


def test_with_no_fleet_only_the_null_island_is_outside_the_area():
    live = LiveOperation(settings=Settings())
    live.accept(commands.SubmitRequest(id="a", **PEREIRA))
    assert live.refuse(commands.SubmitRequest(id="b", pickup_lat=0, pickup_lon=0)).rejected_id == "b"


@pytest.mark.parametrize(
    "command",
    [
        commands.PutShift(id="bike", start_lat=-75.7, start_lon=4.8),
        commands.PutShift(id="bike", start_lat=0, start_lon=0),
        commands.PutShift(id="bike", start_lat=4.8, start_lon=-75.7, end_lat=0, end_lon=0),
        commands.ReportPosition(vehicle_id="van", lat=0, lon=0),
        commands.ReportBreakdown(vehicle_id="van", lat=-75.7, lon=4.8),
    ],
)
def test_a_vehicle_cannot_be_far_outside_the_area_either(command):
    assert "far outside the service area" in in_pereira().refuse(command).reason
