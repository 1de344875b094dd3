import pytest

from dayrunner_core import fold, limits
from dayrunner_intake import Intake, parse
from dayrunner_routing.strategy import Plan
from dayrunner_simulation import Replay
from tests.support.builders import DAY, minute, outcomes, request, scenario, second, shift
from tests.support.days import mixed_day, until
from tests.support.rules import assert_sound
from tests.support.stage import Stage


class Restless:
    def plan(self, view):
        return Plan(postponed=view.waiting, wake_at=view.now + 4 * 3_600)


def test_cancellations_and_breakdowns_are_told_only_when_they_happen():
    stage = Stage(scenario([request("a", 30, 40, cancelled_at=5)], [shift("van", fails_at=9)]))
    stage.finish()
    told = {command.type: (message, command) for message in stage.sent for command in message.commands}
    assert (told["request"][1].cancelled_at, told["shift"][1].fails_at) == (None, None)
    assert [minute(told[kind][0].commands[0].to.timestamp()) for kind in ("cancel", "breakdown")] == [5, 9]


def test_a_cancellation_that_comes_too_late_is_not_sent():
    stage = Stage(scenario([request("a", 1, 2, cancelled_at=50)], [shift("van")]))
    assert (stage.finish().summary.served, stage.state.tally.dead_letters) == (1, 0)


def test_a_breakdown_hits_the_shift_of_its_own_row():
    shifts = [shift("van", shift_start=0, shift_end=60, fails_at=90), shift("van", shift_start=DAY)]
    result = Stage(scenario([request("a", 1, 2, created_at=DAY + 5)], shifts)).finish()
    assert outcomes(result)["a"].status == "served"


def test_the_clock_waits_for_decisions_and_for_reports():
    stage = Stage(scenario([request("a", 1, 2)], [shift("van")]))
    state = stage.state
    fold.apply(state, Intake().admit(state, stage.replay.next_message(state), "control", 0, 0))
    couriers = stage.services.pop()
    assert stage.replay.next_message(state) is None
    stage.host.settle()
    assert (state.jobs["a"].status, stage.replay.next_message(state)) == ("assigned", None)
    stage.services.append(couriers)
    stage.host.settle()
    assert minute(stage.replay.next_message(state).commands[0].to.timestamp()) == 1


def test_a_crowded_moment_is_split_to_fit_and_decided_as_one():
    skills = [f"{number:0>190}" for number in range(8)]
    rows = [request(f"r{number}", 1, 2, skills=skills * (number < 700)) for number in range(2_200)]
    stage = Stage(scenario(rows, [], history=[rows[:900]]))
    messages = list(iter(lambda: stage.replay.next_message(stage.state), None))
    assert [message.more for message in messages] == [True] * (len(messages) - 1) + [False]
    for message in messages:
        data = message.model_dump_json().encode()
        assert len(data) <= limits.MAX_MESSAGE_BYTES
        assert parse("control", data).topic == "control"
    assert sum(command.type == "request" for message in messages for command in message.commands) == 2_200


@pytest.mark.parametrize("seed", range(3))
def test_what_is_sent_before_a_time_does_not_depend_on_later_requests(seed):
    def sent_before_minute_90(day):
        stage = Stage(day).play_until(90)
        return stage.sent[:-1]

    day = mixed_day(seed)
    assert sent_before_minute_90(day) == sent_before_minute_90(until(day, 90))


def test_a_strategy_that_never_rests_cannot_keep_a_replay_going():
    result = Stage(scenario([request("a", 1, 2)], [shift("van")]), Restless()).finish()
    assert outcomes(result)["a"].status == "unserved"


def test_an_empty_scenario_opens_and_closes():
    assert Stage(scenario([], [])).finish().summary.requests == 0


def test_the_day_starts_with_its_first_shift_or_request():
    day = scenario([request("a", 1, created_at=30)], [shift("van", shift_start=10), shift("bike")])
    assert Replay(day, "test").starts_at == second(10)


@pytest.mark.parametrize("leap_s", [45, 600])
def test_a_paced_replay_ends_by_itself_however_far_its_clock_leaps(leap_s):
    rows = [
        request(f"r{n}", n, n + 5, created_at=7 * n, cancelled_at=15 if n == 2 else None) for n in range(6)
    ]
    day = scenario(rows, [shift("van", end=0), shift("bike", 9)])
    stage = Stage(day, clock="paced")
    for at in range(second(0), second(300), leap_s):
        for message in stage.replay.messages_until(stage.state, at):
            stage.host.send(message)
    assert stage.state.closed
    result = stage.finish()
    assert_sound(day, result)
    assert (result.summary.served, result.summary.cancelled) == (5, 1)
