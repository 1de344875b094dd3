import pytest

from dayrunner_core import fold, limits
from dayrunner_core.inputs import commands
from dayrunner_core.state import State
from dayrunner_intake import Intake
from tests.support.builders import minute, moment, request, second, settings, shift
from tests.support.live_operation import LiveOperation, report

LOCK_STEP = commands.OpenOperation(settings=settings(), clock="lockstep", starts_at=moment(0))


def admit(state, *said, more=False):
    message = commands.Message(operation="test", commands=said, more=more)
    entry = Intake().admit(state, message, "input", state.position, second(999))
    fold.apply(state, entry)
    return entry


def test_an_operation_must_be_opened_first():
    (refusal,) = admit(State(operation="test"), request("a", 1)).events
    assert (refusal.code, refusal.rejected_id) == ("unknown", "a")


def test_one_message_can_open_a_replay_and_move_its_clock():
    state = State(operation="test")
    admit(
        state,
        LOCK_STEP,
        shift("van"),
        commands.Tick(to=moment(5)),
        request("a", 1),
        commands.Tick(to=moment(2)),
    )
    assert (minute(state.now), minute(state.jobs["a"].request.created_at), len(state.couriers)) == (5, 5, 1)


def test_a_replay_needs_a_first_time():
    (refusal,) = admit(State(operation="test"), commands.OpenOperation(clock="paced")).events
    assert refusal.reason.startswith("starts_at:")


def test_opening_again_is_harmless_unless_the_settings_differ():
    live = LiveOperation()
    live.accept(commands.OpenOperation(settings=settings()))
    assert live.refuse(commands.OpenOperation(settings=settings(deadlines="hard"))).code == "conflict"


def test_a_closed_operation_takes_repeats_but_nothing_new():
    live = LiveOperation(shift("van"))
    (refusal,) = live.send(request("a", 1), commands.CloseOperation(), request("b", 1))
    assert (refusal.index, refusal.code) == (2, "conflict")
    live.accept(request("a", 1), commands.CloseOperation(), report("arrival", "van", "+a"))


def test_a_live_clock_follows_the_wall_alone_and_never_goes_back():
    state = LiveOperation().state
    assert admit(state, commands.Tick(to=moment(5))).events[1].code == "conflict"
    assert minute(state.now) == 999
    assert Intake().tick(state, second(998)) is None
    assert Intake().tick(state, second(1_000)).events[0].at == second(1_000)


def test_only_lock_step_waits_for_more_and_a_stray_report_does_not_end_the_wait():
    assert admit(LiveOperation().state, request("a", 1), more=True).more is None
    state = State(operation="test")
    admit(state, LOCK_STEP, shift("van"), request("a", 1), more=True)
    admit(state, report("arrival", "van", "+a"))
    assert not state.may_decide("forecasting")
    assert admit(state, request("a", 1)).events, "a host would drop an empty entry"
    assert state.may_decide("forecasting")


def test_a_repeated_shift_disturbs_nothing_and_new_terms_replace_the_old():
    live = LiveOperation(shift("van", capacity=1, fails_at=50))
    live.accept(shift("van", capacity=1, fails_at=50))
    assert live.entries[-1].events == ()
    live.accept(shift("van", capacity=2))
    assert [courier.shift.capacity for courier in live.state.couriers.values()] == [{"": 2}]


def test_a_courier_goes_off_shift_and_on_again():
    live = LiveOperation(shift("van"))
    live.accept(*[commands.EndShift(vehicle_id="van")] * 2)
    assert live.courier("van").duty == "off"
    live.accept(shift("van"))
    assert live.courier("van").duty == "on"


def test_shifts_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHIFTS", 2)
    (refusal,) = LiveOperation().send(shift("a"), shift("b"), shift("c"), shift("a", 5))
    assert (refusal.index, refusal.code) == (2, "limit")


@pytest.mark.parametrize("row", [request("h", 1), request("h", 1, created_at=60)])
def test_history_must_lie_in_the_past(row):
    assert "request 'h': created_at" in LiveOperation().refuse(commands.AddHistory(requests=(row,))).reason
