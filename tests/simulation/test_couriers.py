import math
import statistics

import pytest

from dayrunner_core.inputs import commands
from dayrunner_simulation import Simulation
from dayrunner_simulation.service import RESEND_AFTER_CALLS
from tests.support.builders import label, minute, request, scenario, shift
from tests.support.days import mixed_day, plain_day
from tests.support.live_operation import LiveOperation
from tests.support.rules import assert_sound
from tests.support.stage import SIMULATION, Stage

NOISE = {"travel_noise": 0.3, "service_noise": 0.3}


def ready_to_go(simulated=True):
    live = LiveOperation(shift("van"), simulated=simulated)
    live.accept(request("a", 2, 5, ready_at=4, pickup_minutes=1))
    live.assign(van="+a -a")
    return live


def said(message):
    return [(report.type, label(report), minute(report.at.timestamp())) for report in message.commands]


def test_real_couriers_are_left_alone():
    state = ready_to_go(simulated=False).state
    assert (Simulation().decide(state), Simulation().next_action_at(state)) == (None, None)


def test_all_that_is_due_goes_in_one_message_with_its_exact_times():
    live, simulation = ready_to_go(), Simulation()
    live.wait_until(0.5)
    live.accept(*simulation.decide(live.state).commands)
    assert minute(simulation.next_action_at(live.state)) == 2
    live.wait_until(2.5)
    live.accept(*simulation.decide(live.state).commands)
    live.wait_until(5.5)
    message = simulation.decide(live.state)
    assert (said(message), message.topic) == ([("completion", "+a", 5), ("departure", "-a", 5)], "telemetry")


def test_nobody_sets_off_while_a_new_itinerary_is_owed():
    live, simulation = ready_to_go(), Simulation()
    assert minute(simulation.next_action_at(live.state)) == 0
    live.accept(request("b", 1, 2))
    live.decide(live.plan(van="+b -b +a -a"))
    assert simulation.decide(live.state) is None
    live.wait_until(0.5)
    live.issue()
    assert said(simulation.decide(live.state)) == [("departure", "+b", 0.5)]


def test_a_lost_report_is_sent_again_but_not_at_once():
    live, simulation = ready_to_go(), Simulation()
    lost = simulation.decide(live.state)
    assert [simulation.decide(live.state) for _ in range(2 * RESEND_AFTER_CALLS)] == [
        None
    ] * 2 * RESEND_AFTER_CALLS
    live.wait_until(0.25)
    assert simulation.decide(live.state) == lost


def test_reports_that_a_new_plan_overtook_move_no_parcel():
    live, simulation = LiveOperation(shift("van"), shift("bike"), simulated=True), Simulation()
    live.accept(request("a", 0, 5))
    live.assign(van="+a -a")
    in_the_post = simulation.decide(live.state)
    assert ("completion", "+a", 0) in said(in_the_post)
    live.assign(van="", bike="+a -a")
    live.accept(*in_the_post.commands)
    assert (live.holder("a"), live.legs) == ("bike", [])


def test_a_large_fleet_sets_off_in_messages_within_the_limit():
    live, simulation = LiveOperation(*(shift(f"v{n}") for n in range(600)), simulated=True), Simulation()
    live.accept(*(request(f"r{n}", 0, 5) for n in range(600)))
    live.assign(**{f"v{n}": f"+r{n} -r{n}" for n in range(600)})
    live.services.append(simulation)
    live.settle()
    assert {job.status for job in live.state.jobs.values()} == {"aboard"}


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_at_every_moment_changes_nothing(seed):
    day = mixed_day(seed, noisy=True)
    restarted = Stage(day)
    for _ in restarted.steps():
        restarted.services[SIMULATION] = Simulation()
    assert restarted.finish().stops == Stage(day).finish().stops


def test_noise_is_log_normal_and_follows_the_seed():
    rows = [request(f"r{n}", 10 * n + 10, created_at=30 * n) for n in range(120)]
    day = scenario(rows, [shift("van")], simulation=NOISE)
    first, second = (Stage(day, "insertion", seed=seed).finish().stops for seed in (1, 2))
    factors = [math.log((stop.arrived_at - stop.set_off_at) / 600) for stop in first]
    assert (statistics.mean(factors), statistics.stdev(factors)) == pytest.approx((0, 0.3), abs=0.07)
    assert first != second


@pytest.mark.parametrize("habit", ["skipped_reports", "repeated_reports", "reordered_reports"])
def test_couriers_who_report_badly_still_serve_everybody(habit):
    def steps_heard(stage):
        events = (event for entry in stage.entries() for event in entry.events)
        return [event.step for event in events if event.type == "courier_progressed"]

    day = plain_day(0, simulation={habit: 0.7})
    sloppy, careful = Stage(day), Stage(plain_day(0))
    result = sloppy.finish()
    assert_sound(day, result)
    assert result.summary.served == careful.finish().summary.served == len(day.requests)
    assert steps_heard(sloppy) != steps_heard(careful)
    assert sloppy.state.tally.dead_letters == 0


def test_a_courier_taken_off_shift_finishes_the_drive():
    live = ready_to_go()
    live.services.append(Simulation())
    live.wait_until(1)
    live.accept(commands.EndShift(vehicle_id="van"))
    live.wait_until(3)
    assert (live.courier("van").leg, live.courier("van").place) == (None, (2, 0))
